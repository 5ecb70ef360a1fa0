//! Why a model could not be built.

use equigrid_classical as classical;

use crate::MODELS;

/// Why a model could not be built, or a system not solved with it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("unknown model `{0}`: use one of {names}", names = MODELS.join(", "))]
    UnknownModel(String),
    #[error("invalid recipe: {0}")]
    Recipe(String),
    #[error("the model has no weights named `{0}`")]
    MissingWeights(String),
    #[error("in the training of the {stage}: {cause}")]
    Training { stage: &'static str, cause: equigrid_autodiff::Error },
    #[error(transparent)]
    Autodiff(#[from] equigrid_autodiff::Error),
    #[error(transparent)]
    Coarsening(#[from] classical::coarsening::Error),
    #[error(transparent)]
    Gauge(#[from] equigrid_gauge::Error),
    #[error(transparent)]
    Gpu(#[from] equigrid_gpu::Error),
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error(transparent)]
    Layer(#[from] equigrid_layers::Error),
    #[error(transparent)]
    Memory(#[from] equigrid_memory::Error),
    #[error(transparent)]
    Operator(#[from] equigrid_linear::Error),
    #[error(transparent)]
    Solve(#[from] equigrid_checked::Error),
    #[error(transparent)]
    Solver(#[from] equigrid_solvers::Error),
}

impl From<classical::Error> for Error {
    fn from(error: classical::Error) -> Self {
        match error {
            classical::Error::Plan(why) => Self::Recipe(why),
            classical::Error::Coarsening(error) => error.into(),
            classical::Error::Lattice(error) => error.into(),
            classical::Error::Memory(error) => error.into(),
            classical::Error::Operator(error) => error.into(),
            classical::Error::Solver(error) => error.into(),
        }
    }
}
