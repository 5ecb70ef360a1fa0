//! Reading the container.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use equigrid_lattice::{Field, Lattice, Real, Sites};
use equigrid_linear::C64;

use super::header::{Entry, Header};
use super::info::{BUFFER, TensorInfo};
use crate::checksum::Checksum;
use crate::error::{Error, ErrorKind, Result, at, check_dims};
use crate::limits;
use crate::ranks::agree;
use crate::source::Source;
use crate::stream::{FiniteCheck, Records, X_FASTEST, places};

/// An open container with a verified header. [`Tensors`](crate::Tensors) has an example.
#[derive(Debug)]
pub struct TensorFile {
    path: PathBuf,
    source: Source,
    header: Header,
    start: u64,
    ranks: Option<Lattice>,
}

impl TensorFile {
    /// Opens a file whose format must be named `format`, in one process.
    pub fn open(path: impl AsRef<Path>, format: &str) -> Result<Self, Error> {
        let path = path.as_ref();
        at(path, || Self::new(path, Source::open(path)?, format))
    }

    /// Opens it on all the ranks of the lattice `ranks`. They then fail together, here and in
    /// every [`read`](Self::read), even of a tensor that is not distributed.
    pub fn open_on(path: impl AsRef<Path>, format: &str, ranks: &Lattice) -> Result<Self, Error> {
        let path = path.as_ref();
        let file = Source::open(path).and_then(|source| Self::new(path, source, format));
        at(path, || Ok(Self { ranks: Some(ranks.clone()), ..agree(ranks, file)? }))
    }

    /// Opens the bytes of a file.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>, format: &str) -> Result<Self, Error> {
        let path = Path::new(BUFFER);
        at(path, || Self::new(path, Source::from_bytes(bytes.into()), format))
    }

    fn new(path: &Path, source: Source, format: &str) -> Result<Self> {
        let (header, start) = Header::read(&source, format)?;
        Ok(Self { path: path.to_owned(), source, header, start, ranks: None })
    }

    /// The path, for messages.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The strings that the writer has [`set`](crate::Tensors::set).
    pub fn metadata(&self) -> &BTreeMap<String, String> {
        &self.header.metadata
    }

    /// All tensors, sorted by name.
    pub fn tensors(&self) -> impl ExactSizeIterator<Item = &TensorInfo> {
        self.header.entries.iter().map(|entry| &entry.info)
    }

    /// The tensor called `name`, if there is one.
    pub fn tensor(&self, name: &str) -> Option<&TensorInfo> {
        self.tensors().find(|info| info.name == name)
    }

    /// Reads the tensor `name` onto `lattice`, which must have its size, and verifies its checksum.
    /// The values are converted if `T` is not the stored precision.
    pub fn read<T: Real>(&self, name: &str, lattice: &Lattice) -> Result<Field<T>, Error> {
        let ranks = self.ranks.as_ref().filter(|_| lattice.communicator().is_none());
        let ranks = ranks.unwrap_or(lattice);
        at(&self.path, || {
            let entry = self.header.entries.iter().find(|entry| entry.info.name == name);
            let entry = entry.ok_or_else(|| ErrorKind::Request(format!("no tensor `{name}`")));
            let part = entry.and_then(|entry| Ok((entry, self.read_part(entry, lattice)?)));
            let (entry, (field, checksum, finite)) = agree(ranks, part)?;
            let (what, stored) = (entry.info.label(), entry.checksum.clone());
            let computed = checksum.over(lattice).to_string();
            let verdict = match computed == stored {
                true => finite.finish(&what),
                false => Err(ErrorKind::Checksum { what, stored, computed }),
            };
            agree(ranks, verdict).map(|()| field)
        })
    }

    fn read_part<T: Real>(
        &self,
        Entry { info, offset, .. }: &Entry,
        lattice: &Lattice,
    ) -> Result<(Field<T>, Checksum, FiniteCheck)> {
        check_dims(&info.label(), info.dims, lattice.dims())?;
        let buffers = (info.site_bytes() + info.components * size_of::<C64>()) as u64;
        let field_bytes = limits::field_bytes::<T>(lattice, info.components);
        limits::check_memory(field_bytes.saturating_add(buffers))?;

        let mut field = Field::scratch(lattice, Sites::All, info.components);
        let mut values = vec![C64::ZERO; info.components];
        let (mut checksum, mut finite) = (Checksum::Scidac([0; 2]), FiniteCheck::default());
        let records = Records::at(self.start + offset, info.site_bytes());
        let places = places(lattice, X_FASTEST);
        records.read(&self.source, lattice.volume(), places, |(site, record), bytes| {
            checksum.add(record, bytes);
            info.encoding().decode(bytes, &mut values);
            finite.see::<T>(site, &values);
            field.set_site(site, &values);
        })?;
        Ok((field, checksum, finite))
    }
}
