//! Whether a path may be written.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, ErrorKind, Result, at};
use crate::kind::Kind;
use crate::lock::Lock;
use crate::source::Source;

/// A path to write to. Every writer takes one, or the path itself, and keeps these rules:
///
/// - No file is replaced by one of another [`Kind`], unless it is empty.
/// - A gauge field is replaced by other links only with [`overwrite`](Self::overwrite).
/// - While one run writes to a path, or has [claimed](Self::claim) it, others are refused.
///
/// ```
/// use equigrid_io::{Kind, Output, write_atomically};
///
/// # let folder = tempfile::tempdir()?;
/// let path = folder.path().join("result");
/// let ours = Output::from(&path).claim(Kind::Text)?;
/// assert!(write_atomically(&path, "another run's").is_err());
/// write_atomically(ours, "after hours of work")?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Output {
    path: PathBuf,
    pub(crate) overwrites: bool,
    lock: Option<Arc<Lock>>,
}

impl<P: AsRef<Path>> From<P> for Output {
    fn from(path: P) -> Self {
        Self { path: path.as_ref().to_owned(), overwrites: false, lock: None }
    }
}

impl Output {
    /// The path, as it was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The same, where other links may replace a gauge field.
    #[must_use]
    pub fn overwrite(self, overwrites: bool) -> Self {
        Self { overwrites, ..self }
    }

    /// Succeeds if a file of this `kind` can be put here, and keeps other runs away until the result
    /// and its clones are dropped. Call it before the work that fills the file; under MPI, on rank 0.
    pub fn claim(self, kind: Kind) -> Result<Self, Error> {
        at(&self.path.clone(), || self.claimed(kind))
    }

    pub(crate) fn claimed(mut self, kind: Kind) -> Result<Self> {
        let target = self.target()?;
        if self.lock.is_none() {
            self.lock = Some(Lock::beside(&target)?.into());
        }
        self.replaces(kind).map(|_| self)
    }

    /// Whether a file of this `kind` is here, or the reason not to put one.
    pub(crate) fn replaces(&self, kind: Kind) -> Result<bool> {
        let source = match Source::open(&self.path) {
            Err(ErrorKind::Io(error)) if error.kind() == io::ErrorKind::NotFound => {
                return Ok(false);
            }
            source => source?,
        };
        // A rename would replace even a file that its owner has write-protected.
        File::options().append(true).open(&self.path)?;
        match Kind::of(&source)? {
            _ if source.len == 0 => Ok(false),
            found if found == kind => Ok(true),
            found => Err(ErrorKind::OtherKind { found, new: kind }),
        }
    }

    /// Where the path leads, even if nothing is there yet.
    pub(crate) fn target(&self) -> io::Result<PathBuf> {
        const MOST_LINKS: usize = 40;
        let mut path = self.path.clone();
        for _ in 0..MOST_LINKS {
            if !path.is_symlink() {
                let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
                let is_file = path.metadata().map_or(!names_folder, |found| found.is_file());
                return match is_file && path.file_name().is_some() {
                    true => Ok(path),
                    false => Err(io::Error::other("a directory or a device, not a regular file")),
                };
            }
            let next = path.read_link()?;
            path.pop();
            path.push(next);
        }
        Err(io::Error::other("too many levels of symbolic links"))
    }
}
