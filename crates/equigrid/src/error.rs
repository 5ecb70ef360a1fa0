//! The errors of all the crates, as one.

use std::path::PathBuf;

use crate::lattice::Coordinates;

/// Any failure of this crate or of those beneath it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("{}: not a usable model: {reason}", path.display())]
    ModelFile { path: PathBuf, reason: String },
    #[error(
        "{}: the model is for a {} lattice, not {}: only a model of PTC layers fits any size",
        path.display(), size(*trained), size(*found)
    )]
    ModelSize { path: PathBuf, trained: Coordinates, found: Coordinates },
    #[error("there is no point source {0}: they are numbered from 0 to 11")]
    PointSource(usize),
    #[error(transparent)]
    Dirac(#[from] crate::dirac::Error),
    #[error(transparent)]
    Gauge(#[from] crate::gauge::Error),
    #[error(transparent)]
    Io(#[from] crate::io::Error),
    #[error(transparent)]
    Lattice(#[from] crate::lattice::Error),
    #[error(transparent)]
    Multigrid(#[from] crate::multigrid::Error),
    #[error(transparent)]
    Operator(#[from] crate::linear::Error),
    #[error(transparent)]
    Solver(#[from] crate::solvers::Error),
}

/// A size as users write it.
pub(crate) fn size(dims: Coordinates) -> String {
    dims.map(|extent| extent.to_string()).join("x")
}
