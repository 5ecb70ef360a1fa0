//! What a policy did, and why.

use std::fmt;

use crate::model::Followed;
use crate::solver::Krylov;

/// One choice of a [`Policy`](crate::Policy). Its text is a sentence for the user.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Decision {
    /// It began with BiCGStab, which needs no set-up and shows whether one would pay.
    Began,
    /// It changed to a solver that promised to be quicker on the sources that were left.
    Changed {
        /// The solver before.
        from: Krylov,
        /// The solver after.
        to: Krylov,
    },
    /// A solver failed on a source, and the next one took over.
    FellBack {
        /// The solver that failed.
        from: Krylov,
        /// The next one.
        to: Krylov,
        /// The message of the failure.
        why: String,
    },
    /// The model could not be set up or applied, and the other solvers did without it.
    NoModel {
        /// The message of the failure.
        why: String,
    },
    /// The model went on to new links.
    Followed(Followed),
    /// The model was slow, and improved its set-up since the sources that were left would repay that.
    Improved {
        /// The iterations that a factor of ten in the residual had taken.
        pace: f64,
    },
    /// The memory holds less than a propagator in one block of CG.
    SmallBlocks {
        /// The sources in a block.
        sources: usize,
    },
}

impl Decision {
    /// Whether something went wrong, although another way was left. The need for the normal equations
    /// counts: it is the sign of an indefinite operator.
    pub fn is_warning(&self) -> bool {
        match self {
            Self::Began | Self::Followed(_) | Self::Improved { .. } | Self::SmallBlocks { .. } => {
                false
            }
            Self::Changed { to, .. } => *to == Krylov::Cgnr,
            Self::FellBack { .. } | Self::NoModel { .. } => true,
        }
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |solver: &Krylov| match solver {
            Krylov::Fgmres => "multigrid".into(),
            other => other.to_string(),
        };
        match self {
            Self::Began => {
                write!(f, "using BiCGStab, until the sources left would repay a model's set-up")
            }
            Self::Changed { from, to } => {
                let how = if self.is_warning() { "falling back on" } else { "going on with" };
                write!(f, "{} is too slow here: {how} {}", name(from), name(to))
            }
            Self::FellBack { from, to, why } => {
                write!(f, "{} failed ({why}): falling back on {}", name(from), name(to))
            }
            Self::NoModel { why } => write!(f, "going on without a model: {why}"),
            Self::SmallBlocks { sources } => {
                write!(f, "the memory holds only {sources} of twelve sources in a block of CG")
            }
            Self::Followed(followed) => followed.fmt(f),
            Self::Improved { pace } => {
                write!(f, "a digit took {pace:.1} iterations: the model has improved its set-up")
            }
        }
    }
}
