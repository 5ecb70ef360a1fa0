//! What can be wrong with links or with what is asked of them.

use equigrid_lattice::{Axis, Coordinates};
use equigrid_linear::C64;

use crate::Smearing;

/// What can be wrong with links or with what is asked of them.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error("the link in direction {axis} at site {site:?} holds a NaN or an infinity")]
    NonFiniteLink { site: Coordinates, axis: Axis },
    #[error("the gauge transformation at site {site:?} is not unitary")]
    NotUnitary { site: Coordinates },
    #[error("the boundary phase in {axis} must have modulus 1, but is {phase}")]
    Phase { axis: Axis, phase: C64 },
    #[error("{name} must be {requirement}, but is {value:?}")]
    Parameter { name: &'static str, requirement: &'static str, value: f64 },
    #[error("smearing failed: the step is far too large, or the links are far outside SU(3)")]
    Overflow,
    #[error("`{text}` is not {expected}")]
    Syntax { text: String, expected: &'static str },
    #[error("a chain of fields needs links in SU(3), with no boundary phase, but {count} are not")]
    OutsideSu3 { count: usize },
    #[error("the smearing {0} has no force, since it projects onto SU(3): use stout links")]
    NoForce(Smearing),
    #[error("another rank was given links of the wrong shape")]
    ShapeOnAnotherRank,
    #[error("links of size {0} do not act on a spinor: the size must be 3 or 12")]
    LinkSize(usize),
}

impl Error {
    /// Succeeds unless so many smearing `steps` are a slip of the finger.
    pub(crate) fn check_steps(steps: usize) -> Result<(), Self> {
        if steps <= 10_000 {
            return Ok(());
        }
        let (name, requirement) = ("the number of smearing steps", "at most 10000");
        Err(Self::Parameter { name, requirement, value: steps as f64 })
    }

    /// Succeeds if `value` is finite and not negative.
    pub(crate) fn check_non_negative(name: &'static str, value: f64) -> Result<(), Self> {
        if value.is_finite() && value >= 0.0 {
            return Ok(());
        }
        Err(Self::Parameter { name, requirement: "finite and not negative", value })
    }
}

impl From<Error> for equigrid_linear::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Lattice(error) => error.into(),
            other => Self::other(other),
        }
    }
}
