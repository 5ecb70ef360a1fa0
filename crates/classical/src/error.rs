//! Why a multigrid could not be set up.

/// Why a multigrid could not be set up.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("invalid plan: {0}")]
    Plan(String),
    #[error(transparent)]
    Coarsening(#[from] equigrid_coarsening::Error),
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error(transparent)]
    Memory(#[from] equigrid_memory::Error),
    #[error(transparent)]
    Operator(#[from] equigrid_linear::Error),
    #[error(transparent)]
    Solver(#[from] equigrid_solvers::Error),
}
