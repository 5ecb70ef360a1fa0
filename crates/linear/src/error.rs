//! Why an operator could not be applied.

/// Why an operator or preconditioner could not be applied.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A vector has the wrong shape.
    #[error("wrong shape: expected {expected}, found {found}")]
    Shape {
        /// The shape that would have fitted.
        expected: String,
        /// The shape that was given.
        found: String,
    },
    /// A failure of the implementation's own.
    #[error(transparent)]
    Other(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Wraps an implementation's own error, or a message.
    pub fn other(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Other(cause.into())
    }
}
