//! Why a fermion or its preconditioner could not be made.

/// Why a fermion or its preconditioner could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("the action has no domain walls")]
    NoWalls,
    #[error("the learned preconditioner {0}")]
    Model(String),
    #[error("in the training: {0}")]
    Training(#[from] equigrid_autodiff::Error),
    #[error(transparent)]
    Dirac(#[from] equigrid_dirac::Error),
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error(transparent)]
    Operator(#[from] equigrid_linear::Error),
}
