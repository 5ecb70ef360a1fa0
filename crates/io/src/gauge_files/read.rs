//! Opening a gauge file of any format, reading it and verifying it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use equigrid_gauge::{GaugeField, LinkReport};
use equigrid_lattice::{Communicator, Coordinates, Lattice};

use super::stored::{LINK_BYTES, Part, Stored};
use super::verify::{Found, Verdict, Verifier};
use super::{ChainRecord, SeaRecord, extents, lime, milc, nersc, numpy, openqcd};
use crate::encoding::Precision;
use crate::error::{Error, ErrorKind, Result, at, check_dims};
use crate::options::{Format, ReadOptions};
use crate::ranks::agree;
use crate::source::Source;
use crate::{limits, npy};

/// A gauge field from a file, and what reading it has shown.
#[derive(Debug)]
#[non_exhaustive]
pub struct LoadedGauge {
    /// The links as stored: none is reunitarised.
    pub field: GaugeField,
    /// The format of the file.
    pub format: Format,
    /// The precision of the stored numbers.
    pub precision: Precision,
    /// The mean of Re Tr / 3 over all plaquettes, computed from the links.
    pub plaquette: f64,
    /// The mean of Re Tr / 3 over all links.
    pub link_trace: f64,
    /// The verdict on the checksum.
    pub checksum: Verdict,
    /// The verdict on the plaquette and link trace that the header states.
    pub header: Verdict,
    /// Links outside SU(3), and boundary conditions that are in the links.
    pub links: LinkReport,
    /// The chain that made the field, if its header tells.
    pub chain: Option<ChainRecord>,
    /// The same for a field with sea quarks.
    pub sea: Option<SeaRecord>,
    /// What is doubtful about the file, such as a stale record. Each is also a `tracing` warning.
    pub notes: Vec<String>,
}

/// Reads a gauge file of any format, in one process.
pub fn read_gauge(path: impl AsRef<Path>, options: &ReadOptions) -> Result<LoadedGauge, Error> {
    let file = GaugeFile::open(path, options)?;
    file.read(&at(&file.path, || Ok(Lattice::new(file.dims())?))?)
}

/// An open gauge file, whose header fits its length and whose links fit the memory.
#[derive(Debug)]
pub struct GaugeFile {
    path: PathBuf,
    source: Source,
    stored: Stored,
    allow_mismatch: bool,
}

impl GaugeFile {
    /// Detects the format and reads the header, for a field that one process will hold.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        at(path.as_ref(), || Self::new(path.as_ref(), options, 1))
    }

    /// The same on all `ranks`, for a field that they will share. They fail together.
    pub fn open_on(
        path: impl AsRef<Path>,
        options: &ReadOptions,
        ranks: &Arc<dyn Communicator>,
    ) -> Result<Self, Error> {
        let (path, row) = (path.as_ref(), [ranks.size(), 1, 1, 1]);
        at(path, || {
            let site_per_rank = Lattice::distributed(row, row, ranks.clone())?;
            agree(&site_per_rank, Self::new(path, options, ranks.size()))
        })
    }

    fn new(path: &Path, options: &ReadOptions, ranks: usize) -> Result<Self> {
        let source = Source::open(path)?;
        let stored = read_header(&source, options)?;
        check_dims("the file", stored.dims, options.dims.unwrap_or(stored.dims))?;
        check_memory(limits::volume(stored.dims)? * 4 * LINK_BYTES as u64 / ranks as u64)?;
        Ok(Self { path: path.to_owned(), source, stored, allow_mismatch: options.allow_mismatch })
    }

    /// The format.
    pub fn format(&self) -> Format {
        self.stored.format
    }

    /// The lattice size, in the order x, y, z, t.
    pub fn dims(&self) -> Coordinates {
        self.stored.dims
    }

    /// The precision of the stored numbers.
    pub fn precision(&self) -> Precision {
        self.stored.encoding.0
    }

    /// The chain that made the field, if the header tells.
    pub fn chain(&self) -> Option<ChainRecord> {
        self.stored.chain
    }

    /// Reads the links onto `lattice`, which must have the file's size, and verifies them.
    pub fn read(&self, lattice: &Lattice) -> Result<LoadedGauge, Error> {
        let loaded = self.read_quietly(lattice)?;
        loaded.notes.iter().for_each(|note| tracing::warn!("{}: {note}", self.path.display()));
        Ok(loaded)
    }

    /// The same without a warning for each note, for a first look at the file.
    pub fn read_quietly(&self, lattice: &Lattice) -> Result<LoadedGauge, Error> {
        at(&self.path, || self.read_and_verify(lattice))
    }

    fn read_and_verify(&self, lattice: &Lattice) -> Result<LoadedGauge> {
        let part = check_dims("the file", self.dims(), lattice.dims())
            .and_then(|()| check_memory(limits::field_bytes::<f64>(lattice, 36)))
            .and_then(|()| self.stored.read(&self.source, lattice));
        let Part { links, checksum, finite } = agree(lattice, part)?;

        let sums = self.stored.checksum.zip(checksum.map(|part| part.over(lattice)));
        let mut verifier = Verifier::new(&self.stored, self.allow_mismatch);
        let checksum = agree(lattice, verifier.checksum(sums))?;
        agree(lattice, finite.finish("a link"))?;

        let field = GaugeField::new(links).map_err(|e| ErrorKind::Malformed(e.to_string()))?;
        let (plaquette, link_trace, links) =
            (field.plaquette(), field.link_trace(), field.inspect());
        if !(plaquette + link_trace + links.unitarity_error).is_finite() {
            return Err(ErrorKind::NonFinite("the products of links, which are huge".into()));
        }
        let found = Found { field: &field, plaquette, link_trace, checksum };
        let header = agree(lattice, verifier.header(&found))?;
        if self.stored.dims_are_given
            && self.stored.averages.is_empty()
            && let Some(objection) = agree(lattice, extents::objection(&self.source, &self.stored))?
        {
            verifier.object(objection)?;
        }
        let (format, precision, notes) = (self.format(), self.precision(), verifier.notes);
        Ok(LoadedGauge {
            field,
            format,
            precision,
            plaquette,
            link_trace,
            checksum,
            header,
            links,
            chain: self.chain(),
            sea: self.stored.sea.clone(),
            notes,
        })
    }
}

/// Succeeds if links of `bytes` fit, with room for the lattice's tables and for the plaquette.
fn check_memory(bytes: u64) -> Result<()> {
    limits::check_memory(bytes + bytes / 8)
}

/// Whether the file is meant to hold links, be it damaged.
pub(crate) fn is_gauge_file(source: &Source) -> bool {
    let start = source.start(16).unwrap_or_default();
    if start.starts_with(&crate::scidac::MAGIC) {
        return !matches!(lime::read_header(source, None), Err(ErrorKind::Unsupported(_)));
    }
    start.starts_with(nersc::BEGIN.as_bytes())
        || milc::magic(&start).is_some()
        || npy::Array::open(source)
            .is_ok_and(|array| matches!(array.shape[..], [4, _, _, _, _, 3, 3]))
        || openqcd::read_header(source, Some(Format::DdAlphaAmg)).is_ok()
}

fn read_header(source: &Source, options: &ReadOptions) -> Result<Stored> {
    let start = source.start(16)?;
    let marked = [
        (Format::Nersc, start.starts_with(nersc::BEGIN.as_bytes())),
        (Format::Ildg, start.starts_with(&crate::scidac::MAGIC)),
        (Format::Milc, milc::magic(&start).is_some()),
        (Format::Npy, start.starts_with(npy::MAGIC)),
    ];
    let marked = marked.into_iter().find_map(|(format, found)| found.then_some(format));
    let family = |format| match format {
        Format::Scidac => Some(Format::Ildg),
        Format::OpenQcd | Format::DdAlphaAmg => None,
        other => Some(other),
    };
    if let Some(named) = options.format.filter(|&named| family(named) != marked) {
        let found = marked.map_or("something else".into(), |format| format.to_string());
        return Err(ErrorKind::WrongFormat { expected: named.to_string(), found });
    }
    match marked {
        Some(Format::Nersc) => nersc::read_header(source),
        Some(Format::Ildg) => lime::read_header(source, options.dims),
        Some(Format::Milc) => milc::read_header(source),
        Some(_) => numpy::read_header(source, options.npy_axes),
        None => openqcd::read_header(source, options.format),
    }
}
