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
    let text = failure.to_string();
    crate::progress::say(&format!(
        "error: {}",
        Vec::from_iter(text.lines().map(abridged)).join("\n")
    ));
}

/// A message may quote input of any length.
fn abridged(line: &str) -> String {
    const AT_EACH_END: usize = 500;
    if line.len() <= 3 * AT_EACH_END {
        return line.into();
    }
    let [head, tail] =
        [AT_EACH_END, line.len() - AT_EACH_END].map(|at| line.floor_char_boundary(at));
    format!("{} ... {}", &line[..head], &line[tail..])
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
            io::ErrorKind::DoubtfulDims { .. } => " (check --dims; --accept-links reads it anyway)",
            io::ErrorKind::Schroedinger(_) => " (--accept-links reads it as periodic)",
            io::ErrorKind::OtherLinks => " (--overwrite replaces it)",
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

impl From<equigrid_memory::Error> for Failure {
    fn from(error: equigrid_memory::Error) -> Self {
        let is_usage = matches!(error, equigrid_memory::Error::Stated(_));
        if is_usage { Self::usage(error) } else { Self::failed(error) }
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
    equigrid_error::Error,
    equigrid_checked::Error,
    equigrid_hadrons::Error,
    equigrid_hmc::Error,
    equigrid_dirac::Error,
    equigrid_gauge::Error,
    equigrid_gpu::Error,
    equigrid_lattice::Error,
    equigrid_linear::Error,
    equigrid_multigrid::Error
);
