//! Replacing a file in one step, from one rank or from many.

use std::fs::{self, File, OpenOptions, Permissions};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use equigrid_lattice::Lattice;

use crate::error::{Error, Result, at};
use crate::ranks::agree;
use crate::relay::write_through_first_rank;
use crate::stream::{Sink, Target};

/// Replaces the file at `path` by `bytes`, so that a kill or a full disk leaves the old file whole.
///
/// An existing file keeps its permissions, and a symbolic link is followed. A device or a pipe
/// cannot be replaced and is written in place. Under MPI, call this on one rank.
pub fn write_atomically(path: impl AsRef<Path>, bytes: impl AsRef<[u8]>) -> Result<(), Error> {
    let (path, bytes) = (path.as_ref(), bytes.as_ref());
    at(path, || {
        if path.metadata().is_ok_and(|old| !old.is_file() && !old.is_dir()) {
            return Ok(OpenOptions::new().write(true).open(path)?.write_all(bytes)?);
        }
        let mut draft = Draft::create(path, &Lattice::new([1; 4])?)?;
        draft.write_once(0, bytes)?;
        draft.commit()
    })
}

/// A temporary file beside its target, which all ranks fill. Every method is collective.
#[derive(Debug)]
pub(crate) struct Draft {
    ranks: Lattice,
    /// Only rank 0 touches the file.
    file: Option<(File, TemporaryName)>,
}

impl Draft {
    pub(crate) fn create(path: &Path, ranks: &Lattice) -> Result<Self> {
        let create = || {
            let (target, token) = (follow_links(path)?, RandomState::new().hash_one(path));
            let temporary = target.with_file_name(format!(".equigrid-{token:016x}.tmp"));
            Ok(TemporaryName::create(&temporary, target)?)
        };
        let file = agree(ranks, (ranks.rank() == 0).then(create).transpose())?;
        Ok(Self { ranks: ranks.clone(), file })
    }

    /// Lets each rank `write` its part. It must not communicate.
    pub(crate) fn write<T>(&mut self, write: impl FnOnce(&mut Sink<'_>) -> Result<T>) -> Result<T> {
        let file = self.file.as_mut().map(|(file, _)| file);
        agree(&self.ranks, write_through_first_rank(&self.ranks, file, write))
    }

    /// Has rank 0 write `bytes` at `offset`.
    pub(crate) fn write_once(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let written = self.file.as_mut().map(|(file, _)| file.write_at(offset, bytes));
        agree(&self.ranks, written.unwrap_or(Ok(())))
    }

    /// Puts the file in its target's place, once its data are on disk.
    pub(crate) fn commit(self) -> Result<()> {
        let replace = |(file, name): (File, TemporaryName)| {
            file.sync_all()?;
            drop(file);
            Ok(name.rename()?)
        };
        agree(&self.ranks, self.file.map_or(Ok(()), replace))
    }
}

/// Removes the temporary file unless it has been renamed.
#[derive(Debug)]
struct TemporaryName {
    path: PathBuf,
    target: PathBuf,
    renamed: bool,
}

impl TemporaryName {
    fn create(path: &Path, target: PathBuf) -> io::Result<(File, Self)> {
        let permissions = permissions_to_keep(&target)?;
        let file = File::create_new(path)?;
        let name = Self { path: path.to_owned(), target, renamed: false };
        if let Some(permissions) = permissions
            && file.metadata()?.permissions() != permissions
        {
            file.set_permissions(permissions)?;
        }
        Ok((file, name))
    }

    fn rename(mut self) -> io::Result<()> {
        fs::rename(&self.path, &self.target)?;
        self.renamed = true;
        // The new file is whole either way, and some file systems cannot sync a folder.
        let _ = File::open(self.path.with_file_name(".")).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        if !self.renamed {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// The permissions of `target` if it exists, or the reason not to replace it.
fn permissions_to_keep(target: &Path) -> io::Result<Option<Permissions>> {
    let names_folder = target.to_string_lossy().ends_with(std::path::is_separator);
    match target.metadata() {
        // A rename would replace even a file that its owner has write-protected.
        Ok(old) if old.is_file() => {
            OpenOptions::new().write(true).open(target).map(|_| Some(old.permissions()))
        }
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        Err(_) if !names_folder && target.file_name().is_some() => Ok(None),
        _ => Err(io::Error::other("not a regular file")),
    }
}

/// Where `path` leads, even if nothing is there yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        if !path.is_symlink() {
            return Ok(path);
        }
        let next = path.read_link()?;
        path.pop();
        path.push(next);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}
