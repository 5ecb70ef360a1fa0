//! Why a source or a correlator could not be made.

use equigrid_lattice::{Axis, Coordinates};

/// Why a source or a correlator could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("there is no source {0}: the twelve of a propagator are numbered from 0 to 11")]
    Index(usize),
    #[error("expected {expected}, not `{found}`")]
    Syntax { expected: &'static str, found: String },
    #[error(
        "the source at {axis} = {coordinate} is outside the {}x{}x{}x{} lattice, where {axis} runs \
         from 0 to {}",
        dims[0], dims[1], dims[2], dims[3], dims[*axis] - 1
    )]
    Outside { axis: Axis, coordinate: usize, dims: Coordinates },
    #[error(
        "the source at t = {time} is on an edge of a lattice with open boundaries, where fermions \
         vanish: choose a time other than 0 and {last}"
    )]
    OnOpenEdge { time: usize, last: usize },
    #[error("a point source has no momentum: give it to the sink, or use a wall or noise")]
    MomentumOfPoint,
    #[error("Wuppertal smearing divides by 1 + 6 alpha, so alpha cannot be {0:?}")]
    Alpha(f64),
    #[error("Wuppertal smearing has at most {most} steps, not {0}", most = crate::Wuppertal::MOST_STEPS)]
    SmearingSteps(usize),
    #[error("{steps} steps of Wuppertal smearing with alpha = {alpha:?} give numbers out of range")]
    SmearingOverflow { steps: usize, alpha: f64 },
    #[error("correlators need twelve sources with one noise between them: dilute the noise")]
    UndilutedNoise,
    #[error("the solution of source {0} was added before")]
    AddedTwice(usize),
    #[error("correlators need all twelve solutions, and that of source {0} is missing")]
    MissingSolution(usize),
    #[error(
        "with a momentum at source and sink, only one quark of a meson moves: the other needs the \
         solutions of the sources at rest, numbered from 12 to 23, and that of {0} is missing"
    )]
    MissingQuarkAtRest(usize),
    #[error("correlators {0} and {1} are the same: a field must count only once")]
    SameField(usize, usize),
    #[error("the correlators are not finite")]
    NonFinite,
    #[error("there is no meson {0}: they are numbered from 0 to 15")]
    Meson(usize),
    #[error("the correlators do not fit together: {0}")]
    Mismatch(&'static str),
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error(transparent)]
    Dirac(#[from] equigrid_dirac::Error),
}
