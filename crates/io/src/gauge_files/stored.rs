//! How a file holds its links, in terms that are common to all formats.

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Axis, Coordinates, Field, Lattice, Sites};
use equigrid_linear::C64;

use super::odd_sites::{links_touching, odd_places};
use super::{ChainRecord, SeaRecord};
use crate::atomic::Draft;
use crate::checksum::Checksum;
use crate::encoding::Encoding;
use crate::error::{ErrorKind, Result, check_length};
use crate::limits;
use crate::options::Format;
use crate::source::Source;
use crate::stream::{FiniteCheck, Order, Records, T_FASTEST, X_FASTEST, places};

/// A colour matrix, row by row.
pub(super) type Link = [C64; 9];

/// The bytes of a whole link in double precision.
pub(super) const LINK_BYTES: usize = size_of::<Link>();

/// The order of sites, directions and matrix entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    /// Sites with x fastest. Each has its links along `directions`, each link with `rows` rows.
    BySite { directions: [Axis; 4], rows: usize },
    /// Direction slowest, then the sites.
    ByDirection(Order),
    /// Matrix column slowest, then the row, the sites and the direction.
    ByEntry(Order),
    /// Odd sites, each with the eight links that touch it.
    OddSites,
}

impl Layout {
    pub(super) fn standard(rows: usize) -> Self {
        Self::BySite { directions: Axis::ALL, rows }
    }

    fn rows(self) -> usize {
        if let Self::BySite { rows, .. } = self { rows } else { 3 }
    }
}

/// An average over the links.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Average {
    Plaquette,
    LinkTrace,
}

/// An average that a header states.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stated {
    pub(super) what: Average,
    pub(super) value: f64,
    pub(super) tolerance: f64,
    /// The LIME record that holds it. Programs copy those from file to file, so it can be stale.
    pub(super) record: Option<&'static str>,
}

impl Stated {
    /// A value in a text header. Writers print as few as six digits, and sum in single precision.
    pub(super) fn printed(what: Average, value: f64) -> Self {
        Self { what, value, tolerance: 1e-5, record: None }
    }

    pub(super) fn fits(self, computed: f64) -> bool {
        let scale = computed.abs().max(1.0);
        computed.is_finite() && (computed - self.value).abs() <= self.tolerance * scale
    }
}

/// All that a header says.
#[derive(Clone, Debug)]
pub(super) struct Stored {
    pub(super) format: Format,
    pub(super) dims: Coordinates,
    pub(super) offset: u64,
    pub(super) encoding: Encoding,
    pub(super) layout: Layout,
    pub(super) checksum: Option<Checksum>,
    pub(super) averages: Vec<Stated>,
    /// Whether `dims` is the user's word alone.
    pub(super) dims_are_given: bool,
    pub(super) chain: Option<ChainRecord>,
    pub(super) sea: Option<SeaRecord>,
    /// What is doubtful before any link is read.
    pub(super) notes: Vec<String>,
}

/// One rank's links, not yet verified.
pub(super) struct Part {
    pub(super) links: [Field<f64>; 4],
    pub(super) checksum: Option<Checksum>,
    pub(super) finite: FiniteCheck,
}

impl Stored {
    /// Links at `offset`, with nothing to verify them against.
    pub(super) fn new(
        format: Format,
        dims: Coordinates,
        offset: u64,
        encoding: Encoding,
        layout: Layout,
    ) -> Self {
        let (checksum, averages, dims_are_given) = (None, Vec::new(), false);
        let (chain, notes) = (None, Vec::new());
        Self {
            format,
            dims,
            offset,
            encoding,
            layout,
            checksum,
            averages,
            dims_are_given,
            chain,
            sea: None,
            notes,
        }
    }

    pub(super) fn site_bytes(&self) -> usize {
        12 * self.layout.rows() * self.encoding.complex_bytes()
    }

    /// Succeeds if the links take `found` bytes.
    pub(super) fn check_length(&self, found: u64) -> Result<()> {
        let (dims, bits, rows) =
            (equigrid_lattice::size_text(self.dims), self.encoding.0.bits(), self.layout.rows());
        let what = format!("the SU(3) links of a {dims} lattice ({rows} rows, {bits} bits)");
        let (volume, site_bytes) = (limits::volume(self.dims)?, self.site_bytes() as u64);
        if self.dims_are_given && found.is_multiple_of(site_bytes) && found / site_bytes != volume {
            let sites = found / site_bytes;
            let reason = format!("the file's {bits}-bit links fill {sites} sites, not {volume}");
            return Err(ErrorKind::DoubtfulDims { given: self.dims, reason });
        }
        check_length(what, volume * site_bytes, found)
    }

    /// Streams this rank's links from `source`.
    pub(super) fn read(&self, source: &Source, lattice: &Lattice) -> Result<Part> {
        let mut links = Axis::ALL.map(|_| Field::scratch(lattice, Sites::All, 9));
        let mut checksum = self.checksum.map(Checksum::cleared);
        let mut finite = FiniteCheck::default();
        let mut values = [C64::ZERO; 72];
        let mut visit = |(site, record), bytes: &[u8]| {
            if let Some(checksum) = &mut checksum {
                checksum.add(record, bytes);
            }
            let values = &mut values[..bytes.len() / self.encoding.complex_bytes()];
            self.encoding.decode(bytes, values);
            self.unpack(site, values, |site, axis, link| {
                finite.see::<f64>(site, link);
                links[axis].set_site(site, link);
            });
        };
        let (offset, bytes, volume) = (self.offset, self.site_bytes(), lattice.volume());
        let (planes, order) = match self.layout {
            Layout::ByDirection(order) => (4, order),
            Layout::ByEntry(order) => (9, order),
            _ => (1, X_FASTEST),
        };
        if self.layout == Layout::OddSites {
            let places = odd_places(lattice);
            Records::at(offset, 2 * bytes).read(source, volume, places, &mut visit)?;
        } else {
            let records = Records { offset, width: bytes / planes, planes };
            records.read(source, volume, places(lattice, order), &mut visit)?;
        }
        Ok(Part { links, checksum, finite })
    }

    /// Hands each link among the `values` of `site` to `take`, with its own site and axis.
    fn unpack(
        &self,
        site: Coordinates,
        values: &[C64],
        mut take: impl FnMut(Coordinates, Axis, &Link),
    ) {
        let whole = values.as_chunks().0.iter();
        match self.layout {
            Layout::BySite { directions, rows: 2 } => {
                let links = values.as_chunks().0.iter().map(with_third_row);
                links.zip(directions).for_each(|(link, axis)| take(site, axis, &link));
            }
            Layout::BySite { directions, .. } => {
                whole.zip(directions).for_each(|(link, axis)| take(site, axis, link));
            }
            Layout::ByDirection(_) => {
                whole.zip(Axis::ALL).for_each(|(link, axis)| take(site, axis, link));
            }
            Layout::ByEntry(_) => {
                for axis in Axis::ALL {
                    let entry = |i: usize| values[4 * (i / 3 + 3 * (i % 3)) + axis as usize];
                    take(site, axis, &std::array::from_fn(entry));
                }
            }
            Layout::OddSites => {
                let touching = links_touching(site, self.dims);
                whole.zip(touching).for_each(|(link, (site, axis))| take(site, axis, link));
            }
        }
    }
}

/// The layout of DDalphaAMG.
pub(super) const TIME_FIRST: Layout = Layout::BySite { directions: T_FASTEST, rows: 3 };

/// The SU(3) matrix with these two rows: the third is the conjugate of their cross product.
fn with_third_row(&[a0, a1, a2, b0, b1, b2]: &[C64; 6]) -> Link {
    let [c0, c1, c2] = [a1 * b2 - a2 * b1, a2 * b0 - a0 * b2, a0 * b1 - a1 * b0].map(|c| c.conj());
    [a0, a1, a2, b0, b1, b2, c0, c1, c2]
}

/// Writes big-endian links in the standard layout at `offset`, and adds them all to `checksum`.
pub(super) fn write_standard(
    draft: &mut Draft,
    field: &GaugeField,
    offset: u64,
    mut checksum: Checksum,
) -> Result<Checksum> {
    let links = Axis::ALL.map(|axis| field.links(axis));
    let layout = (offset, X_FASTEST, Encoding::DOUBLE_BIG);
    draft.write(|sink| sink.put_fields("the links", &links, layout, Some(&mut checksum)))?;
    Ok(checksum.over(field.lattice()))
}
