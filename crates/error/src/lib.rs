//! The errors of all the crates, as one. The crates that join several others return it.

use std::path::PathBuf;

use equigrid_lattice::{Coordinates, size_text};
use equigrid_linear::Error::Other;
use equigrid_multigrid as multigrid;

/// Any failure of equigrid.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("{}: not a usable model: {reason}", path.display())]
    ModelFile { path: PathBuf, reason: String },
    #[error(
        "{}: the model is for a {} lattice, not {}: only a model of PTC layers fits any size",
        path.display(), size_text(*trained), size_text(*found)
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
        first.0.display(), size_text(first.1), second.0.display(), size_text(second.1)
    )]
    MixedLattices { first: Box<(PathBuf, Coordinates)>, second: Box<(PathBuf, Coordinates)> },
    #[error("{0}")]
    Spectroscopy(String),
    #[error(transparent)]
    Dirac(#[from] equigrid_dirac::Error),
    #[error(transparent)]
    DomainWall(equigrid_domain_wall::Error),
    #[error(transparent)]
    Gauge(#[from] equigrid_gauge::Error),
    #[error(transparent)]
    Gpu(#[from] equigrid_gpu::Error),
    #[error(transparent)]
    Hadrons(#[from] equigrid_hadrons::Error),
    #[error(transparent)]
    Io(#[from] equigrid_io::Error),
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error(transparent)]
    Memory(#[from] equigrid_memory::Error),
    #[error(transparent)]
    Multigrid(multigrid::Error),
    #[error(transparent)]
    Operator(#[from] equigrid_linear::Error),
    #[error(transparent)]
    Solve(equigrid_checked::Error),
    #[error(transparent)]
    Solver(#[from] equigrid_solvers::Error),
}

impl Error {
    /// The failure of a GPU behind it, also where that came through an operator or a solver.
    pub fn of_gpu(&self) -> Option<&equigrid_gpu::Error> {
        use multigrid::classical::coarsening;
        match self {
            Self::Gpu(error) => Some(error),
            Self::Solve(equigrid_checked::Error::Model(cause))
            | Self::Operator(Other(cause))
            | Self::Solve(equigrid_checked::Error::Operator(Other(cause)))
            | Self::Solver(equigrid_solvers::Error::Linear(Other(cause)))
            | Self::Multigrid(
                multigrid::Error::Operator(Other(cause))
                | multigrid::Error::Coarsening(coarsening::Error::Operator(Other(cause))),
            ) => cause.downcast_ref(),
            _ => None,
        }
    }
}

/// A cause has one variant, whichever crate has met it.
impl From<multigrid::Error> for Error {
    fn from(error: multigrid::Error) -> Self {
        match error {
            multigrid::Error::Gpu(error) => error.into(),
            multigrid::Error::Lattice(error) => error.into(),
            multigrid::Error::Memory(error) => error.into(),
            multigrid::Error::Solve(error) => error.into(),
            multigrid::Error::Solver(error) => error.into(),
            error => Self::Multigrid(error),
        }
    }
}

impl From<equigrid_domain_wall::Error> for Error {
    fn from(error: equigrid_domain_wall::Error) -> Self {
        match error {
            equigrid_domain_wall::Error::Dirac(error) => error.into(),
            equigrid_domain_wall::Error::Lattice(error) => error.into(),
            error => Self::DomainWall(error),
        }
    }
}

impl From<multigrid::classical::Error> for Error {
    fn from(error: multigrid::classical::Error) -> Self {
        multigrid::Error::from(error).into()
    }
}

impl From<multigrid::classical::coarsening::Error> for Error {
    fn from(error: multigrid::classical::coarsening::Error) -> Self {
        multigrid::Error::from(error).into()
    }
}

impl From<equigrid_checked::Error> for Error {
    fn from(error: equigrid_checked::Error) -> Self {
        match error {
            equigrid_checked::Error::Lattice(error) => error.into(),
            equigrid_checked::Error::Memory(error) => error.into(),
            equigrid_checked::Error::Model(error) => match error.downcast::<multigrid::Error>() {
                Ok(error) => (*error).into(),
                Err(error) => Self::Solve(equigrid_checked::Error::Model(error)),
            },
            equigrid_checked::Error::Solver(error) => error.into(),
            error => Self::Solve(error),
        }
    }
}
