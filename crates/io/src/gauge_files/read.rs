//! Opening a gauge file of any format, reading it and verifying it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use equigrid_gauge::{GaugeField, LinkReport};
use equigrid_lattice::{Communicator, Coordinates, Lattice};

use super::stored::{LINK_BYTES, Part, Stated, Stored};
use super::{Format, ReadOptions, lime, milc, nersc, numpy, openqcd};
use crate::error::{Error, ErrorKind, Result, at, check_dims};
use crate::ranks::agree;
use crate::source::Source;
use crate::{Precision, limits, npy};

/// How a value that a file can store compares with its data. It displays as `ok`, `mismatch` or
/// `not stored`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// They agree.
    Ok,
    /// They differ, and [`ReadOptions::allow_mismatch`] is set.
    Mismatch,
    /// The file stores no such value, so nothing was checked.
    NotStored,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Ok => "ok",
            Self::Mismatch => "mismatch",
            Self::NotStored => "not stored",
        })
    }
}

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

    /// Reads the links onto `lattice`, which must have the file's size, and verifies them.
    pub fn read(&self, lattice: &Lattice) -> Result<LoadedGauge, Error> {
        at(&self.path, || self.read_and_verify(lattice))
    }

    fn read_and_verify(&self, lattice: &Lattice) -> Result<LoadedGauge> {
        let part = check_dims("the file", self.dims(), lattice.dims())
            .and_then(|()| check_memory(limits::field_bytes::<f64>(lattice, 36)))
            .and_then(|()| self.stored.read(&self.source, lattice));
        let Part { links, checksum, finite } = agree(lattice, part)?;

        let sums = self.stored.checksum.zip(checksum.map(|part| part.over(lattice)));
        let checksum = self.judge(sums.map(|(stored, computed)| {
            (stored != computed).then(|| ErrorKind::Checksum {
                what: "the links".into(),
                stored: stored.to_string(),
                computed: computed.to_string(),
            })
        }));
        let checksum = agree(lattice, checksum)?;
        agree(lattice, finite.finish("a link"))?;

        let field = GaugeField::new(links).map_err(|e| ErrorKind::Malformed(e.to_string()))?;
        let (plaquette, link_trace, links) =
            (field.plaquette(), field.link_trace(), field.inspect());
        if !(plaquette + link_trace + links.unitarity_error).is_finite() {
            return Err(ErrorKind::NonFinite("the products of links, which are huge".into()));
        }
        let compare = |what, stated: Option<Stated>, computed| {
            let mismatch = |stored| ErrorKind::HeaderValue { what, stored, computed };
            stated.map(|stated| (!stated.fits(computed)).then(|| mismatch(stated.value)))
        };
        let comparisons = [
            compare("plaquette", self.stored.plaquette, plaquette),
            compare("link trace", self.stored.link_trace, link_trace),
        ];
        let header = agree(lattice, self.judge(comparisons.into_iter().flatten()))?;
        let (format, precision) = (self.format(), self.precision());
        Ok(LoadedGauge { field, format, precision, plaquette, link_trace, checksum, header, links })
    }

    /// The verdict on some comparisons, each of which gives its mismatch if it has found one.
    fn judge(&self, comparisons: impl IntoIterator<Item = Option<ErrorKind>>) -> Result<Verdict> {
        match comparisons.into_iter().reduce(Option::or) {
            None => Ok(Verdict::NotStored),
            Some(None) => Ok(Verdict::Ok),
            Some(Some(mismatch)) if self.allow_mismatch => {
                tracing::warn!("{}: {mismatch}", self.path.display());
                Ok(Verdict::Mismatch)
            }
            Some(Some(mismatch)) => Err(mismatch),
        }
    }
}

/// Succeeds if links of `bytes` fit, with room for the lattice's tables and for the plaquette.
fn check_memory(bytes: u64) -> Result<()> {
    limits::check_memory(bytes + bytes / 8)
}

fn read_header(source: &Source, options: &ReadOptions) -> Result<Stored> {
    let start = source.start(16)?;
    let marked = [
        (Format::Nersc, start.starts_with(nersc::BEGIN.as_bytes())),
        (Format::Ildg, start.starts_with(&lime::MAGIC)),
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
