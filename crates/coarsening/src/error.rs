//! Why a transfer or a coarse operator could not be built.

use equigrid_lattice::SiteLayout;

/// Why a transfer or a coarse operator could not be built.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("a split by chirality needs a multiple of 6 vectors, not {0}")]
    VectorCount(usize),
    #[error("a split by chirality needs a gamma_5 with equal halves, and sites have {0:?}")]
    NoChirality(SiteLayout),
    #[error("the vectors are linearly dependent within a block: use fewer, or larger blocks")]
    Dependent,
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error(transparent)]
    Gauge(#[from] equigrid_gauge::Error),
    #[error(transparent)]
    Operator(#[from] equigrid_linear::Error),
}
