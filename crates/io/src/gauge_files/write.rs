//! Writing a gauge file of any format.

use std::path::Path;

use equigrid_gauge::GaugeField;

use super::{lime, nersc, numpy, openqcd};
use crate::atomic::Draft;
use crate::error::{Error, ErrorKind, at};
use crate::options::Format;

/// Writes `field` atomically, as whole 3x3 matrices in double precision: nothing is lost.
///
/// The format must be [writable](Format::is_writable). NumPy arrays get the axes
/// [`Xyzt`](crate::NpyAxes::Xyzt), and openQCD needs even extents.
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
