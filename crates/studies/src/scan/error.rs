//! Why a scan could not go on.

/// Why a scan could not go on. A point that does not converge is no error, but a [`Row`](super::Row).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The settings make no sense.
    #[error("invalid scan: {0}")]
    Settings(String),
    /// The results could not be read or written.
    #[error("{0}")]
    Files(String),
    /// A model could not be built.
    #[error("model `{name}`: {cause}")]
    Model {
        /// Its name in the scan.
        name: String,
        /// What went wrong.
        cause: Box<equigrid_error::Error>,
    },
    /// The operator could not be built.
    #[error(transparent)]
    Operator(#[from] equigrid_error::Error),
}
