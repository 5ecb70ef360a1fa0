//! Why a chain cannot go on.

/// Why a chain cannot start or go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("{0}")]
    Setting(String),
    #[error("in the term `{term}`: {source}")]
    InTerm { term: String, source: Box<Error> },
    #[error("the strange quark's spectrum has left the range {0:?} of its approximation")]
    Range([f64; 2]),
    #[error(transparent)]
    Solve(#[from] equigrid_solvers::Error),
    #[error(transparent)]
    Checked(#[from] equigrid_checked::Error),
    #[error(transparent)]
    Multigrid(#[from] equigrid_classical::Error),
    #[error(transparent)]
    Dirac(#[from] equigrid_dirac::Error),
    #[error(transparent)]
    Gauge(#[from] equigrid_gauge::Error),
    #[error(transparent)]
    Gpu(#[from] equigrid_gpu::Error),
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error(transparent)]
    Operator(#[from] equigrid_linear::Error),
    #[error(transparent)]
    Memory(#[from] equigrid_memory::Error),
}

/// Succeeds if something `holds`, and otherwise tells `why` a setting is wrong.
pub(crate) fn require(holds: bool, why: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Setting(why())) }
}
