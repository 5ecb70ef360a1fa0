//! Why a layer could not be built.

/// Why a layer could not be built.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("a layer needs at least one {0}")]
    Empty(&'static str),
    #[error("{what} needs a multiple of {multiple} vectors, not {found}")]
    VectorCount { what: &'static str, multiple: usize, found: usize },
    #[error(transparent)]
    Coarsening(#[from] equigrid_coarsening::Error),
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error(transparent)]
    Gauge(#[from] equigrid_gauge::Error),
    #[error(transparent)]
    Operator(#[from] equigrid_linear::Error),
    #[error(transparent)]
    Autodiff(#[from] equigrid_autodiff::Error),
}
