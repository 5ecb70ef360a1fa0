//! How a command ends badly.

use std::fmt::Display;

use equigrid_io as io;

/// Why a command did not succeed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// The command, as typed, makes no sense.
    #[error("{0}")]
    Usage(String),
    /// The command could not be carried out.
    #[error("{0}")]
    Failed(String),
}

impl Failure {
    pub(crate) fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    pub(crate) fn failed(message: impl Display) -> Self {
        Self::Failed(message.to_string())
    }
}

/// Writes `failure` to standard error.
pub fn report_failure(failure: &Failure) {
    crate::progress::say(&format!("error: {failure}"));
}

impl From<clap::Error> for Failure {
    fn from(error: clap::Error) -> Self {
        let text = error.to_string();
        match text.strip_prefix("error: ") {
            Some(message) => Self::usage(message.trim_end()),
            None => Self::usage(format!("name a command\n\n{}", text.trim_end())),
        }
    }
}

impl From<io::Error> for Failure {
    /// Adds the flag that answers the error, if there is one.
    fn from(error: io::Error) -> Self {
        let hint = match error.kind() {
            io::ErrorKind::MissingDims => " with --dims",
            io::ErrorKind::DoubtfulDims { .. } => " (check --dims)",
            io::ErrorKind::AmbiguousFormat | io::ErrorKind::UnknownLayout(_) => {
                " with --format (in `convert`, --input-format)"
            }
            io::ErrorKind::Checksum { what, .. } if what != "the links" => "",
            io::ErrorKind::Checksum { .. } | io::ErrorKind::HeaderValue { .. } => {
                " (--ignore-checksum reads it anyway)"
            }
            _ => "",
        };
        Self::Failed(format!("{error}{hint}"))
    }
}

macro_rules! failures {
    ($($error:ty),*) => {$(
        impl From<$error> for Failure {
            fn from(error: $error) -> Self {
                Self::failed(error)
            }
        }
    )*};
}

failures!(
    equigrid_system::Error,
    equigrid_hadrons::Error,
    equigrid_dirac::Error,
    equigrid_gauge::Error,
    equigrid_lattice::Error,
    equigrid_linear::Error,
    equigrid_multigrid::Error
);
