//! What can be wrong with a file.

use std::path::{Path, PathBuf};

use equigrid_lattice::{Coordinates, size_text};

use crate::kind::Kind;
use crate::options::Format;

/// A failure to read or write a file. Its message names the file and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{}: {kind}", path.display())]
pub struct Error {
    path: PathBuf,
    kind: ErrorKind,
}

impl Error {
    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The cause.
    pub fn kind(&self) -> &ErrorKind {
        &self.kind
    }
}

/// The cause of an [`Error`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum ErrorKind {
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("not a NERSC, ILDG, SciDAC, MILC, openQCD, DDalphaAMG or NumPy gauge file")]
    UnknownFormat,
    #[error("the content fits both openQCD and DDalphaAMG: name the format")]
    AmbiguousFormat,
    #[error("{0}: name the format")]
    UnknownLayout(String),
    #[error("the given size {} is doubtful: {reason}", size_text(*given))]
    DoubtfulDims { given: Coordinates, reason: String },
    #[error("the file does not state its lattice size: give the size")]
    MissingDims,
    #[error("damaged file: {0}")]
    Malformed(String),
    #[error("unsupported: {0}")]
    Unsupported(String),
    #[error("the file is truncated: it has {found} bytes and needs at least {needed}")]
    Truncated { needed: u64, found: u64 },
    #[error(
        "wrong length for {what}: expected {expected} bytes, found {found}{}",
        if found < expected { " (truncated or mislabelled)" } else { "" }
    )]
    Length { what: String, expected: u64, found: u64 },
    #[error("{what} exceeds the limit of {limit}")]
    Limit { what: String, limit: u64 },
    #[error("not enough memory: {} MiB are needed, {} MiB available", needed >> 20, available >> 20)]
    Memory { needed: u64, available: u64 },
    #[error("checksum mismatch in {what}: the file states {stored}, the data give {computed}")]
    Checksum { what: String, stored: String, computed: String },
    #[error("{what} mismatch: the header states {stored}, the links give {computed}")]
    HeaderValue { what: &'static str, stored: f64, computed: f64 },
    #[error("a non-finite value (NaN or infinity) in {0}")]
    NonFinite(String),
    #[error("{what} is for a {} lattice, not {}", size_text(*found), size_text(*expected))]
    WrongLattice { what: String, expected: Coordinates, found: Coordinates },
    #[error("the file's format is `{found}`, not `{expected}`")]
    WrongFormat { expected: String, found: String },
    #[error("format version {found} is newer than version {supported}, which this release reads")]
    NewerVersion { found: u64, supported: u64 },
    #[error("{0} files can be read but not written: use nersc, ildg, openqcd or npy")]
    ReadOnlyFormat(Format),
    #[error("it holds {found}, which is never replaced by {new}: name another file, or remove it")]
    OtherKind { found: Kind, new: Kind },
    #[error("it holds another gauge field, which would be lost")]
    OtherLinks,
    #[error("another run is writing it")]
    Claimed,
    #[error("the field has Schrödinger-functional boundaries, which no operator here has: {0}")]
    Schroedinger(String),
    /// The request does not fit the file, or the data cannot be stored.
    #[error("{0}")]
    Request(String),
    #[error(transparent)]
    Lattice(#[from] equigrid_lattice::Error),
    #[error("{message} (on rank {rank})")]
    OtherRank { rank: usize, message: String },
}

/// The result of the steps that do not know the path.
pub(crate) type Result<T, E = ErrorKind> = std::result::Result<T, E>;

/// Runs `work`, and names `path` in its error.
pub(crate) fn at<T>(path: &Path, work: impl FnOnce() -> Result<T>) -> Result<T, Error> {
    work().map_err(|kind| Error { path: path.to_owned(), kind })
}

/// Text from a file, made short and safe for a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    text.chars().take(60).map(|c| if c.is_control() { '?' } else { c }).collect()
}

/// Succeeds if `what`, of size `found`, has the `expected` size.
pub(crate) fn check_dims(what: &str, found: Coordinates, expected: Coordinates) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    Err(ErrorKind::WrongLattice { what: what.into(), expected, found })
}

/// Succeeds if the `found` length is the `expected` one.
pub(crate) fn check_length(what: String, expected: u64, found: u64) -> Result<()> {
    if found == expected { Ok(()) } else { Err(ErrorKind::Length { what, expected, found }) }
}
