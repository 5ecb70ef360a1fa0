//! Writing a gauge file of any format.

use std::path::Path;

use equigrid_gauge::GaugeField;

use super::chain::Entries;
use super::{ChainRecord, GaugeFile, SeaRecord, lime, nersc, numpy, openqcd};
use crate::atomic::Draft;
use crate::error::{Error, ErrorKind, at};
use crate::kind::Kind;
use crate::options::{Format, ReadOptions};
use crate::output::Output;

/// Writes `field` atomically, as whole 3x3 matrices in double precision: nothing is lost. Other links
/// at the `output` stay, unless it is to [overwrite](Output::overwrite) them.
///
/// The format must be [writable](Format::is_writable). NumPy arrays get the axes
/// [`Xyzt`](crate::NpyAxes::Xyzt), and openQCD needs even extents.
pub fn write_gauge(
    output: impl Into<Output>,
    field: &GaugeField,
    format: Format,
) -> Result<(), Error> {
    write_gauge_of_chain(output, field, format, None)
}

/// [`write_gauge`], with the `chain` that has made the field in the header of a NERSC or ILDG file.
/// The other formats have no room for it.
pub fn write_gauge_of_chain(
    output: impl Into<Output>,
    field: &GaugeField,
    format: Format,
    chain: Option<ChainRecord>,
) -> Result<(), Error> {
    write(output.into(), field, format, chain.into_iter().flat_map(ChainRecord::entries).collect())
}

/// The same for a field with `sea` quarks.
pub fn write_gauge_of_sea(
    output: impl Into<Output>,
    field: &GaugeField,
    format: Format,
    sea: &SeaRecord,
) -> Result<(), Error> {
    write(output.into(), field, format, sea.entries())
}

fn write(
    output: Output,
    field: &GaugeField,
    format: Format,
    entries: Entries,
) -> Result<(), Error> {
    at(output.path(), || {
        if !format.is_writable() {
            return Err(ErrorKind::ReadOnlyFormat(format));
        }
        let mut draft = Draft::create(&output, Kind::Gauge, field.lattice())?;
        if draft.meets_links()? {
            if !holds(output.path(), field, format) {
                return Err(ErrorKind::OtherLinks);
            }
            draft = draft.overwriting();
        }
        match format {
            Format::Nersc => nersc::write(&mut draft, field, entries),
            Format::Ildg => lime::write(&mut draft, field, entries),
            Format::OpenQcd => openqcd::write(&mut draft, field),
            _ => numpy::write(&mut draft, field),
        }?;
        draft.commit()
    })
}

/// Whether the file at `path` has the links of `field` and nothing else. Collective.
fn holds(path: &Path, field: &GaugeField, format: Format) -> bool {
    let read = |format| {
        let options = ReadOptions { format, ..ReadOptions::default() };
        let file = match field.lattice().communicator() {
            Some(ranks) => GaugeFile::open_on(path, &options, ranks),
            None => GaugeFile::open(path, &options),
        };
        file.and_then(|file| file.read_quietly(field.lattice()))
    };
    let old = read(Some(format)).or_else(|_| read(None));
    old.is_ok_and(|old| old.notes.is_empty() && old.field.digest() == field.digest())
}
