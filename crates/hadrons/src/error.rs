//! Why a source or a correlator could not be made.

/// Why a source or a correlator could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("there is no point source {0}: they are numbered from 0 to 11")]
    PointSource(usize),
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
}
