//! Why a model could not be evaluated or trained.

/// Why a model could not be evaluated or trained.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An operation failed, or shapes differ.
    #[error(transparent)]
    Linear(#[from] equigrid_linear::Error),
    /// Two weights were given one name.
    #[error("there is already a weight named `{0}`")]
    DuplicateName(String),
    /// A gradient would have to flow through the forward-only map of this name.
    #[error("`{0}` has no gradient, but its input depends on a weight that is not frozen")]
    NotDifferentiable(String),
    /// A linear combination was given no terms.
    #[error("a linear combination needs at least one term")]
    EmptyCombination,
    /// The cost depends on no weight that may change.
    #[error("the cost depends on no weight that is not frozen")]
    NothingToTrain,
    /// A setting is zero, negative or not finite.
    #[error("the {name} must be positive and finite, but is {value}")]
    Setting {
        /// Which setting.
        name: &'static str,
        /// Its value.
        value: f64,
    },
    /// Training ran away. The weights are those that gave `cost`.
    #[error("training diverged at step {step} with cost {cost:e}: {cause}; try a lower rate")]
    Diverged {
        /// The step, counted from zero.
        step: usize,
        /// The cost at that step.
        cost: f64,
        /// What gave it away.
        cause: String,
    },
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<(), Error> {
    if value > 0.0 && value.is_finite() { Ok(()) } else { Err(Error::Setting { name, value }) }
}

/// Lets an operator or a preconditioner that evaluates a model use `?`.
impl From<Error> for equigrid_linear::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Linear(error) => error,
            error => Self::other(error),
        }
    }
}
