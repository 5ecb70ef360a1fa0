//! The errors of all the crates, as one.

use std::path::PathBuf;

use equigrid_lattice::Coordinates;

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
    #[error(
        "{}: the model was trained with {name} = {trained}, which is not given now: give that, or \
         the value that you mean",
        path.display()
    )]
    UnstatedParameter { path: PathBuf, name: &'static str, trained: String },
    #[error("{} and {} are the same gauge field, which an average must count only once", first.display(), second.display())]
    SameField { first: PathBuf, second: PathBuf },
    #[error(
        "{} has a {} lattice and {} a {} one, which cannot be averaged",
        first.0.display(), size(first.1), second.0.display(), size(second.1)
    )]
    MixedLattices { first: Box<(PathBuf, Coordinates)>, second: Box<(PathBuf, Coordinates)> },
    #[error("there is no point source {0}: they are numbered from 0 to 11")]
    PointSource(usize),
    #[error(transparent)]
    Dirac(#[from] equigrid_dirac::Error),
    #[error(transparent)]
    Gauge(#[from] equigrid_gauge::Error),
    #[error(transparent)]
    Hadrons(equigrid_hadrons::Error),
    #[error(transparent)]
    Io(#[from] equigrid_io::Error),
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error(transparent)]
    Multigrid(#[from] equigrid_multigrid::Error),
    #[error(transparent)]
    Operator(#[from] equigrid_linear::Error),
    #[error(transparent)]
    Solver(#[from] equigrid_solvers::Error),
}

impl From<equigrid_hadrons::Error> for Error {
    fn from(error: equigrid_hadrons::Error) -> Self {
        match error {
            equigrid_hadrons::Error::PointSource(component) => Self::PointSource(component),
            error => Self::Hadrons(error),
        }
    }
}

/// A size as users write it.
pub fn size(dims: Coordinates) -> String {
    dims.map(|extent| extent.to_string()).join("x")
}
