//! Why a solve failed.

use crate::Report;

/// Why a solve failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operator or preconditioner failed, or shapes differ.
    #[error(transparent)]
    Linear(#[from] equigrid_linear::Error),
    /// A setting or argument is out of range.
    #[error("{name} must be {expected}, but is {value}")]
    Setting {
        /// Which setting.
        name: &'static str,
        /// The values it may take.
        expected: &'static str,
        /// Its value.
        value: f64,
    },
    /// The iteration ended short of the tolerance.
    #[error("{cause} after {} iterations, at residual {:.3e}", report.iterations, report.residual)]
    Unsolved {
        /// What ended it.
        cause: Cause,
        /// The work done, and the residual reached: infinite if none could be computed.
        report: Report,
    },
    /// A vector is zero, or lies in the span of those before it.
    #[error("vector {0} is zero or depends linearly on those before it")]
    Dependent(usize),
    /// Building a basis met NaN or infinity.
    #[error("a vector holds NaN or infinity")]
    NonFinite,
    /// The QR algorithm failed on a projected matrix.
    #[error("the eigenvalues of the projected matrix did not converge")]
    Dense,
}

/// What ended an iteration short of its tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The limit on iterations was reached.
    #[error("no convergence")]
    IterationLimit,
    /// The residual stopped falling: the tolerance is beyond the precision, or the method too weak.
    #[error("stagnation")]
    Stagnation,
    /// No new search direction exists: the operator or preconditioner is singular.
    #[error("breakdown (singular operator or preconditioner)")]
    Breakdown,
    /// CG met a direction in which the operator is not Hermitian and positive.
    #[error("breakdown (operator not Hermitian and positive)")]
    NotPositive,
    /// The source, the guess, or a result of the operator or preconditioner is not finite.
    #[error("NaN or infinity")]
    NonFinite,
    /// The caller, who watched the residual, ended the iteration.
    #[error("given up")]
    Abandoned,
}

/// Lets a preconditioner that runs a solver use `?`.
impl From<Error> for equigrid_linear::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Linear(error) => error,
            error => Self::other(error),
        }
    }
}

pub(crate) fn require_fraction(name: &'static str, value: f64) -> Result<(), Error> {
    if value > 0.0 && value < 1.0 {
        return Ok(());
    }
    Err(Error::Setting { name, expected: "between 0 and 1", value })
}

pub(crate) fn require_some(name: &'static str, value: usize) -> Result<(), Error> {
    if value > 0 {
        Ok(())
    } else {
        Err(Error::Setting { name, expected: "at least 1", value: 0.0 })
    }
}
