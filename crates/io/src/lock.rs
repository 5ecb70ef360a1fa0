//! Keeping other runs away from a path.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use crate::error::{ErrorKind, Result};

/// A locked file beside a target. The system unlocks it when its process ends, however that happens.
#[derive(Debug)]
pub(crate) struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    pub(crate) fn beside(target: &Path) -> Result<Self> {
        let name = xxh3_64(target.file_name().unwrap_or_default().as_encoded_bytes());
        let path = target.with_file_name(format!(".equigrid-{name:016x}.lock"));
        loop {
            // One that another user's killed run has left may be open to reading only.
            let file = File::options().create(true).append(true).open(&path);
            let file = file.or_else(|error| File::open(&path).map_err(|_| error))?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => return Err(ErrorKind::Claimed),
                // Its last holder has removed it meanwhile.
                Ok(()) if !is_at(&file, &path) => {}
                // Some cluster file systems have no locks, and must still be written to.
                Ok(()) | Err(TryLockError::Error(_)) => return Ok(Self { path, _file: file }),
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    file.metadata().is_ok_and(|own| path.metadata().is_ok_and(|found| found.ino() == own.ino()))
}

#[cfg(not(unix))]
fn is_at(_file: &File, path: &Path) -> bool {
    path.exists()
}
