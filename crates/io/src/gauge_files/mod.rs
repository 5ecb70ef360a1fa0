//! Gauge files. Each format's module turns a header into a [`Stored`](stored::Stored), and one
//! reader takes it from there.

mod averages;
mod lime;
mod milc;
mod nersc;
mod numpy;
mod openqcd;
mod options;
mod probe;
mod read;
mod stored;

use std::path::Path;

use equigrid_gauge::GaugeField;
pub use options::{Format, NpyAxes, ReadOptions, UnknownName};
pub use read::{GaugeFile, LoadedGauge, Verdict, read_gauge};

use crate::atomic::Draft;
use crate::error::{Error, ErrorKind, at};

/// Writes `field` atomically, as whole 3x3 matrices in double precision: nothing is lost.
///
/// The format must be [writable](Format::is_writable). NumPy arrays get the axes
/// [`NpyAxes::Xyzt`], and openQCD needs even extents.
pub fn write_gauge(
    path: impl AsRef<Path>,
    field: &GaugeField,
    format: Format,
) -> Result<(), Error> {
    let path = path.as_ref();
    at(path, || {
        let write = match format {
            Format::Nersc => nersc::write,
            Format::Ildg => lime::write,
            Format::OpenQcd => openqcd::write,
            Format::Npy => numpy::write,
            _ => return Err(ErrorKind::ReadOnlyFormat(format)),
        };
        let mut draft = Draft::create(path, field.lattice())?;
        write(&mut draft, field)?;
        draft.commit()
    })
}
