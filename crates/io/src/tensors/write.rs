//! Writing the container.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::Path;

use equigrid_lattice::{Field, Lattice, Real, Sites};

use super::header::{Entry, Header};
use super::info::{BUFFER, TensorInfo};
use crate::atomic::Draft;
use crate::checksum::Checksum;
use crate::encoding::Precision;
use crate::error::{Error, ErrorKind, Result, at};
use crate::kind::Kind;
use crate::limits;
use crate::output::Output;
use crate::stream::{Sink, X_FASTEST};

/// A field of either precision.
trait Tensor: std::fmt::Debug + Sync {
    fn lattice(&self) -> &Lattice;
    fn is_whole(&self) -> bool;
    fn put(&self, sink: &mut Sink<'_>, info: &TensorInfo, offset: u64) -> Result<Checksum>;
}

impl<T: Real> Tensor for Field<T> {
    fn lattice(&self) -> &Lattice {
        self.lattice()
    }

    fn is_whole(&self) -> bool {
        self.sites() == Sites::All && self.components() > 0
    }

    fn put(&self, sink: &mut Sink<'_>, info: &TensorInfo, offset: u64) -> Result<Checksum> {
        let mut checksum = Checksum::Scidac([0; 2]);
        let layout = (offset, X_FASTEST, info.encoding());
        sink.put_fields(&info.label(), &[self], layout, Some(&mut checksum))?;
        Ok(checksum)
    }
}

/// The contents of a container, to be written. It borrows its fields and copies none.
///
/// The bytes depend on the contents alone, not on the order of the calls or on the ranks.
///
/// ```
/// use equigrid_io::{MODEL_FORMAT, TensorFile, Tensors};
/// use equigrid_lattice::{Field, Lattice, Seed};
///
/// let lattice = Lattice::new([2, 2, 2, 4])?;
/// let weights = Field::<f32>::random(&lattice, 16, Seed::new(1));
/// let bytes = Tensors::new(MODEL_FORMAT).set("mass", "-0.5").add("pool", &weights).to_bytes()?;
///
/// let file = TensorFile::from_bytes(bytes, MODEL_FORMAT)?;
/// assert_eq!(file.metadata()["mass"], "-0.5");
/// assert_eq!(file.read::<f32>("pool", &lattice)?.to_vec(), weights.to_vec());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Tensors<'a> {
    format: String,
    metadata: BTreeMap<String, String>,
    tensors: Vec<(TensorInfo, &'a dyn Tensor)>,
}

impl<'a> Tensors<'a> {
    /// An empty container whose format is named `format`, such as [`MODEL_FORMAT`](super::MODEL_FORMAT).
    pub fn new(format: &str) -> Self {
        Self { format: format.into(), metadata: BTreeMap::new(), tensors: Vec::new() }
    }

    /// Sets a metadata string. Writing refuses the container's own keys: `format`,
    /// `format_version`, `header_crc32` and those that start with `checksum.`.
    pub fn set(&mut self, key: impl Into<String>, value: impl Into<String>) -> &mut Self {
        self.metadata.insert(key.into(), value.into());
        self
    }

    /// Adds a field on all sites of its lattice, in its own precision, under a new name.
    pub fn add<T: Real>(&mut self, name: impl Into<String>, field: &'a Field<T>) -> &mut Self {
        let precision = if size_of::<T>() == 4 { Precision::Single } else { Precision::Double };
        let (name, dims, components) = (name.into(), field.lattice().dims(), field.components());
        self.tensors.push((TensorInfo { name, dims, components, precision }, field));
        // Doubles come first, which keeps every tensor aligned.
        self.tensors.sort_by(|(a, _), (b, _)| {
            b.precision.bits().cmp(&a.precision.bits()).then(a.name.cmp(&b.name))
        });
        self
    }

    /// Writes the file atomically, from all the ranks of the lattice `ranks`.
    ///
    /// Each tensor is split over these ranks or not distributed at all. Rank 0 writes the latter
    /// kind, and the metadata.
    pub fn write(&self, output: impl Into<Output>, ranks: &Lattice) -> Result<(), Error> {
        let output = output.into();
        let kind = if self.format == super::MODEL_FORMAT { Kind::Model } else { Kind::Tensors };
        at(output.path(), || {
            let (mut header, start) = crate::ranks::agree(ranks, self.plan(ranks))?;
            // The metadata may differ between ranks, as a timing does.
            let start = ranks.gather(start as f64)[0] as u64;
            let mut draft = Draft::create(&output, kind, ranks)?;
            for (entry, (_, tensor)) in header.entries.iter_mut().zip(&self.tensors) {
                let has_part = ranks.rank() == 0 || tensor.lattice().communicator().is_some();
                let checksum = draft.write(|sink| match has_part {
                    true => tensor.put(sink, &entry.info, start + entry.offset),
                    false => Ok(Checksum::Scidac([0; 2])),
                })?;
                entry.checksum = checksum.over(ranks).to_string();
            }
            draft.write_once(0, &header.to_bytes(&self.format)?)?;
            draft.commit()
        })
    }

    /// The bytes of the file. No tensor may be distributed.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        at(Path::new(BUFFER), || {
            let (mut header, start) = self.plan(&Lattice::new([1; 4])?)?;
            let length = start + self.tensors.iter().map(|(info, _)| info.bytes()).sum::<u64>();
            limits::check_memory(length)?;
            let mut bytes = vec![0; length as usize];
            Sink::fill(&mut Cursor::new(&mut bytes[..]), |sink| {
                for (entry, (_, tensor)) in header.entries.iter_mut().zip(&self.tensors) {
                    entry.checksum =
                        tensor.put(sink, &entry.info, start + entry.offset)?.to_string();
                }
                sink.put(0, &header.to_bytes(&self.format)?)
            })?;
            Ok(bytes)
        })
    }

    /// The header with blank checksums, and its length.
    fn plan(&self, ranks: &Lattice) -> Result<(Header, u64)> {
        let mut header = Header { metadata: self.metadata.clone(), entries: Vec::new() };
        let mut offset = 0;
        for (info, tensor) in &self.tensors {
            let refuse = |why| Err(ErrorKind::Request(format!("{} {why}", info.label())));
            if !tensor.is_whole() {
                return refuse("must have components on all sites");
            }
            if ![[1; 4], ranks.split()].contains(&tensor.lattice().split()) {
                return refuse("is distributed over other ranks than those that write it");
            }
            let checksum = Checksum::Scidac([0; 2]).to_string();
            header.entries.push(Entry { info: info.clone(), offset, checksum });
            offset += info.bytes();
        }
        let length = header.to_bytes(&self.format)?.len() as u64;
        Ok((header, length))
    }
}
