//! Gauge fields as NumPy arrays.

use equigrid_gauge::GaugeField;
use equigrid_lattice::Axis;

use super::stored::{LINK_BYTES, Layout, Stored};
use crate::atomic::Draft;
use crate::encoding::Encoding;
use crate::error::Result;
use crate::npy::{self, Array};
use crate::options::{Format, NpyAxes};
use crate::source::Source;
use crate::stream::{T_FASTEST, X_FASTEST};

pub(super) fn read_header(source: &Source, axes: NpyAxes) -> Result<Stored> {
    let array = Array::open(source)?;
    let [4, a, b, c, d, 3, 3] = array.shape[..] else {
        return Err(array.wrong_shape("a gauge field has shape (4, Lx, Ly, Lz, Lt, 3, 3)"));
    };
    let (dims, first_fastest, last_fastest) = match axes {
        NpyAxes::Xyzt => ([a, b, c, d], X_FASTEST, T_FASTEST),
        NpyAxes::Tzyx => ([d, c, b, a], T_FASTEST, X_FASTEST),
    };
    tracing::info!("a NumPy file does not state its axis order: reading it as {axes}");
    let layout = match array.fortran_order {
        true => Layout::ByEntry(first_fastest),
        false => Layout::ByDirection(last_fastest),
    };
    Ok(Stored::new(Format::Npy, dims, array.offset, array.encoding, layout))
}

pub(super) fn write(draft: &mut Draft, field: &GaugeField) -> Result<()> {
    let [x, y, z, t] = field.lattice().dims();
    let header = npy::header(&[4, x, y, z, t, 3, 3]);
    draft.write_once(0, &header)?;
    draft.write(|sink| {
        Axis::ALL.into_iter().try_for_each(|axis| {
            let offset = header.len() + axis as usize * field.lattice().volume() * LINK_BYTES;
            let layout = (offset as u64, T_FASTEST, Encoding::DOUBLE_LITTLE);
            sink.put_fields("the links", &[field.links(axis)], layout, None)
        })
    })
}
