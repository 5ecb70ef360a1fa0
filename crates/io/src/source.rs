//! Bytes to read, in a file or in memory.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use crate::error::{ErrorKind, Result};

trait Medium: Read + Seek + Send {}

impl<M: Read + Seek + Send> Medium for M {}

/// Opening a pipe would wait for a writer.
pub(crate) fn check_is_file(path: &Path) -> io::Result<()> {
    if path.metadata()?.is_file() { Ok(()) } else { Err(io::Error::other("not a regular file")) }
}

/// Bytes of a known length, read by position.
pub(crate) struct Source {
    medium: Mutex<Box<dyn Medium>>,
    pub(crate) len: u64,
}

impl Source {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        check_is_file(path)?;
        let file = File::open(path)?;
        Ok(Self { len: file.metadata()?.len(), medium: Mutex::new(Box::new(file)) })
    }

    pub(crate) fn from_bytes(bytes: Vec<u8>) -> Self {
        Self { len: bytes.len() as u64, medium: Mutex::new(Box::new(Cursor::new(bytes))) }
    }

    /// Succeeds if there are `count` bytes at `offset`.
    pub(crate) fn check_holds(&self, offset: u64, count: u64) -> Result<()> {
        match offset.saturating_add(count) {
            needed if needed > self.len => Err(ErrorKind::Truncated { needed, found: self.len }),
            _ => Ok(()),
        }
    }

    pub(crate) fn fill(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.check_holds(offset, bytes.len() as u64)?;
        let mut medium = self.medium.lock().unwrap_or_else(PoisonError::into_inner);
        medium.seek(SeekFrom::Start(offset))?;
        Ok(medium.read_exact(bytes)?)
    }

    pub(crate) fn array<const N: usize>(&self, offset: u64) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.fill(offset, &mut bytes)?;
        Ok(bytes)
    }

    pub(crate) fn bytes(&self, offset: u64, count: u64) -> Result<Vec<u8>> {
        self.check_holds(offset, count)?;
        let mut bytes = vec![0; count as usize];
        self.fill(offset, &mut bytes)?;
        Ok(bytes)
    }

    /// The first `count` bytes, or all if there are fewer.
    pub(crate) fn start(&self, count: u64) -> Result<Vec<u8>> {
        self.bytes(0, count.min(self.len))
    }

    pub(crate) fn text(&self, offset: u64, count: u64) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.bytes(offset, count)?).into())
    }
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} bytes", self.len)
    }
}
