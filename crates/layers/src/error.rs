//! Why a layer could not be built.

/// Why a layer could not be built.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("a layer needs at least one {0}")]
    Empty(&'static str),
    #[error("links of size {0} do not act on a spinor: the size must be 3 or 12")]
    LinkSize(usize),
    #[error("{what} needs a multiple of {multiple} vectors, not {found}")]
    VectorCount { what: &'static str, multiple: usize, found: usize },
    #[error("the vectors are linearly dependent within a block: use fewer, or larger blocks")]
    Dependent,
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error(transparent)]
    Gauge(#[from] equigrid_gauge::Error),
    #[error(transparent)]
    Operator(#[from] equigrid_linear::Error),
    #[error(transparent)]
    Autodiff(#[from] equigrid_autodiff::Error),
    #[error("a transfer needs a multiple of 12 components on a fine site, not {0}")]
    Width(usize),
}
