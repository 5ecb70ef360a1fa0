//! Replacing a file in one step, from one rank or from many.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::path::Path;

use equigrid_lattice::Lattice;
use tempfile::NamedTempFile;

use crate::error::{Error, ErrorKind, Result, at};
use crate::kind::Kind;
use crate::output::Output;
use crate::ranks::agree;
use crate::relay::write_through_first_rank;
use crate::source::Source;
use crate::stream::{Sink, Target};

/// Replaces the file at `output` by `bytes`, so that a kill or a full disk leaves the old file whole.
///
/// An existing file keeps its permissions and its group, and a symbolic link is followed. A device or
/// a pipe cannot be replaced and is written in place. Under MPI, call this on one rank.
pub fn write_atomically(output: impl Into<Output>, bytes: impl AsRef<[u8]>) -> Result<(), Error> {
    let (output, bytes) = (output.into(), bytes.as_ref());
    let path = output.path();
    at(path, || {
        if path.metadata().is_ok_and(|old| !old.is_file() && !old.is_dir()) {
            return Ok(File::options().write(true).open(path)?.write_all(bytes)?);
        }
        let kind = Kind::of(&Source::from_bytes(bytes.into()))?;
        let mut draft = Draft::create(&output, kind, &Lattice::new([1; 4])?)?;
        draft.write_once(0, bytes)?;
        draft.commit()
    })
}

/// A temporary file beside its target, which all ranks fill. Every method is collective.
#[derive(Debug)]
pub(crate) struct Draft {
    ranks: Lattice,
    kind: Kind,
    /// Only rank 0 touches the file, and holds the claim.
    file: Option<(NamedTempFile, Output)>,
}

impl Draft {
    pub(crate) fn create(output: &Output, kind: Kind, ranks: &Lattice) -> Result<Self> {
        let create = || {
            let output = output.clone().claimed(kind)?;
            Ok((temporary_beside(&output.target()?)?, output))
        };
        let file = agree(ranks, (ranks.rank() == 0).then(create).transpose())?;
        Ok(Self { ranks: ranks.clone(), kind, file })
    }

    /// Whether links are at the target that are not to be overwritten.
    pub(crate) fn meets_links(&self) -> Result<bool> {
        let guarded = self.file.as_ref().filter(|(_, output)| !output.overwrites);
        let found = guarded.map_or(Ok(false), |(_, output)| output.replaces(self.kind));
        Ok(self.ranks.on_any_rank(agree(&self.ranks, found)?) && self.kind == Kind::Gauge)
    }

    /// The same, where the caller has found that no links would be lost.
    pub(crate) fn overwriting(self) -> Self {
        Self { file: self.file.map(|(file, output)| (file, output.overwrite(true))), ..self }
    }

    /// Lets each rank `write` its part. It must not communicate.
    pub(crate) fn write<T>(&mut self, write: impl FnOnce(&mut Sink<'_>) -> Result<T>) -> Result<T> {
        let file = self.file.as_mut().map(|(file, _)| file.as_file_mut());
        agree(&self.ranks, write_through_first_rank(&self.ranks, file, write))
    }

    /// Has rank 0 write `bytes` at `offset`.
    pub(crate) fn write_once(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let written =
            self.file.as_mut().map(|(file, _)| file.as_file_mut().write_at(offset, bytes));
        agree(&self.ranks, written.unwrap_or(Ok(())))
    }

    /// Puts the file in its target's place, once its data are on disk.
    pub(crate) fn commit(self) -> Result<()> {
        let replace = |(file, output): (NamedTempFile, Output)| {
            file.as_file().sync_all()?;
            // No lock has kept other programs away meanwhile.
            if output.replaces(self.kind)? && self.kind == Kind::Gauge && !output.overwrites {
                return Err(ErrorKind::OtherLinks);
            }
            let target = output.target()?;
            file.persist(&target).map_err(io::Error::from)?;
            // The new file is whole either way, and some file systems cannot sync a folder.
            let _ = File::open(target.with_file_name(".")).and_then(|folder| folder.sync_all());
            Ok(())
        };
        agree(&self.ranks, self.file.map_or(Ok(()), replace))
    }
}

fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    let (folder, mut builder) = (target.with_file_name("."), tempfile::Builder::new());
    builder.prefix(".equigrid-").suffix(".tmp");
    match target.metadata() {
        Ok(old) => {
            let file = builder.tempfile_in(folder)?;
            inherit(file.as_file(), &old).map(|()| file)
        }
        Err(_) => builder.make_in(folder, |path| File::create_new(path)),
    }
}

/// Gives `file` the permissions of the `old` one, and its group and owner where the user may.
#[cfg(unix)]
fn inherit(file: &File, old: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    let _ = fchown(file, Some(old.uid()), Some(old.gid()))
        .or_else(|_| fchown(file, None, Some(old.gid())));
    let (own, mut mode) = (file.metadata()?, old.mode());
    if own.gid() != old.gid() {
        // Its members were among the others, and must gain nothing.
        mode &= !0o070 | mode << 3;
    }
    if own.mode() == mode { Ok(()) } else { file.set_permissions(PermissionsExt::from_mode(mode)) }
}

#[cfg(not(unix))]
fn inherit(file: &File, old: &Metadata) -> io::Result<()> {
    file.set_permissions(old.permissions())
}
