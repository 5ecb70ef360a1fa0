//! Streaming between a file and the sites of one rank. Every format goes through here.

use std::io::{Seek, SeekFrom, Write};

use equigrid_lattice::{Axis, Coordinates, Field, Lattice, Real, coordinates_of, index_of};
use equigrid_linear::C64;

use crate::checksum::Checksum;
use crate::encoding::Encoding;
use crate::error::{ErrorKind, Result};
use crate::source::Source;

/// Small enough to stay in cache beside the field, large enough to hide the system calls.
const BATCH_BYTES: usize = 128 << 10;

/// The axes of a file's sites, fastest first.
pub(crate) type Order = [Axis; 4];

pub(crate) const X_FASTEST: Order = Axis::ALL;
pub(crate) const T_FASTEST: Order = [Axis::T, Axis::Z, Axis::Y, Axis::X];

/// A site, and the number of its record in the file.
pub(crate) type Place = (Coordinates, u64);

/// This rank's sites, in long runs of the file's `order`.
pub(crate) fn places(lattice: &Lattice, order: Order) -> impl Iterator<Item = Place> {
    places_in_box(lattice, lattice.local_dims(), order)
}

/// The sites of a box of size `extents` that starts at this rank's origin and may wrap around.
///
/// They come in sheets that span the two fastest axes. A tile holds sites from both halves of each
/// axis, so four sheets that share their tiles come together, while those are in cache.
pub(crate) fn places_in_box(
    lattice: &Lattice,
    extents: Coordinates,
    order: Order,
) -> impl Iterator<Item = Place> {
    let (origin, dims) = (lattice.origin(), lattice.dims());
    let [row, rows, slow, slowest] = order.map(|axis| extents[axis]);
    let [parts, more_parts] = [slow, slowest].map(|extent| 2 - extent % 2);
    let sheets = [parts, more_parts, slow / parts, slowest / more_parts];
    (0..slow * slowest).flat_map(move |sheet| {
        let [part, other_part, c, d] = coordinates_of(sheet, sheets);
        let (c, d) = (c + part * sheets[2], d + other_part * sheets[3]);
        (0..row * rows).map(move |count| {
            let mut site = origin;
            for (axis, step) in order.into_iter().zip([count % row, count / row, c, d]) {
                site[axis] = (site[axis] + step) % dims[axis];
            }
            (site, record_of(site, dims, order))
        })
    })
}

/// The number of `site` in `order`.
pub(crate) fn record_of(site: Coordinates, dims: Coordinates, order: Order) -> u64 {
    index_of(order.map(|axis| site[axis]), order.map(|axis| dims[axis])) as u64
}

/// Where a file keeps its sites: in `planes` arrays, one after another, each with a record of
/// `width` bytes for every site. There are several if some other axis is slower than the sites.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Records {
    pub(crate) offset: u64,
    pub(crate) width: usize,
    pub(crate) planes: usize,
}

impl Records {
    /// One record a site.
    pub(crate) fn at(offset: u64, width: usize) -> Self {
        Self { offset, width, planes: 1 }
    }

    /// Calls `visit` for each of `places`, with its records of all planes joined.
    pub(crate) fn read(
        self,
        source: &Source,
        volume: usize,
        mut places: impl Iterator<Item = Place>,
        mut visit: impl FnMut(Place, &[u8]),
    ) -> Result<()> {
        let Self { offset, width, planes } = self;
        let capacity = (BATCH_BYTES / (width * planes)).clamp(1, volume);
        let mut batch: Vec<Place> = Vec::with_capacity(capacity);
        let mut buffers = vec![vec![0; capacity * width]; planes];
        let mut joined = Vec::new();
        loop {
            batch.clear();
            batch.extend(places.by_ref().take(capacity));
            if batch.is_empty() {
                return Ok(());
            }
            for (plane, buffer) in (0..).zip(&mut buffers) {
                let mut done = 0;
                for run in batch.chunk_by(|before, after| before.1 + 1 == after.1) {
                    let start = offset + (plane * volume as u64 + run[0].1) * width as u64;
                    source.fill(start, &mut buffer[done..][..run.len() * width])?;
                    done += run.len() * width;
                }
            }
            for (i, &place) in batch.iter().enumerate() {
                let record = i * width..(i + 1) * width;
                if let [buffer] = &buffers[..] {
                    visit(place, &buffer[record]);
                } else {
                    joined.clear();
                    buffers.iter().for_each(|b| joined.extend_from_slice(&b[record.clone()]));
                    visit(place, &joined);
                }
            }
        }
    }
}

/// Remembers a site with a value that is not finite.
#[derive(Default)]
pub(crate) struct FiniteCheck(Option<Coordinates>);

impl FiniteCheck {
    /// Notes `site` unless all `values` are finite in the precision `T`.
    pub(crate) fn see<T: Real>(&mut self, site: Coordinates, values: &[C64]) {
        let reals: &[f64] = bytemuck::cast_slice(values);
        if !reals.iter().fold(true, |finite, &real| finite & T::round_from(real).is_finite()) {
            self.0.get_or_insert(site);
        }
    }

    pub(crate) fn finish(self, what: &str) -> Result<()> {
        self.0.map_or(Ok(()), |site| Err(ErrorKind::NonFinite(format!("{what} at site {site:?}"))))
    }
}

/// Something that takes bytes by position.
pub(crate) trait Target {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()>;
}

impl<M: Write + Seek> Target for M {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.seek(SeekFrom::Start(offset))?;
        Ok(self.write_all(bytes)?)
    }
}

/// Writes by position, and joins adjacent pieces into one system call.
pub(crate) struct Sink<'a> {
    target: &'a mut dyn Target,
    start: u64,
    pending: Vec<u8>,
}

impl Sink<'_> {
    /// Lets `write` put bytes into `target`.
    pub(crate) fn fill<T>(
        target: &mut dyn Target,
        write: impl FnOnce(&mut Sink<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut sink = Sink { target, start: 0, pending: Vec::new() };
        let result = write(&mut sink)?;
        sink.flush()?;
        Ok(result)
    }

    pub(crate) fn put(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        if offset != self.start + self.pending.len() as u64 || self.pending.len() >= BATCH_BYTES {
            self.flush()?;
            self.start = offset;
        }
        self.pending.extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        if !self.pending.is_empty() {
            self.target.write_at(self.start, &self.pending)?;
        }
        self.pending.clear();
        Ok(())
    }

    /// Writes this rank's sites of `fields`, which share a lattice, side by side in one record a
    /// site, and adds them to `checksum`. Errors call them `what`.
    pub(crate) fn put_fields<T: Real>(
        &mut self,
        what: &str,
        fields: &[&Field<T>],
        (offset, order, encoding): (u64, Order, Encoding),
        mut checksum: Option<&mut Checksum>,
    ) -> Result<()> {
        let components: usize = fields.iter().map(|field| field.components()).sum();
        let mut values = Vec::with_capacity(components);
        let mut bytes = vec![0; components * encoding.complex_bytes()];
        let mut finite = FiniteCheck::default();
        for (site, record) in places(fields[0].lattice(), order) {
            values.clear();
            fields.iter().filter_map(|field| field.site(site)).for_each(|v| values.extend(v));
            finite.see::<T>(site, &values);
            encoding.encode(&values, &mut bytes);
            if let Some(checksum) = &mut checksum {
                checksum.add(record, &bytes);
            }
            self.put(offset + record * bytes.len() as u64, &bytes)?;
        }
        finite.finish(what)
    }
}
