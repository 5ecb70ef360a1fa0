//! What a file may ask for. All of it is checked before anything large is allocated.

use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Coordinates, Lattice, Sites, size_text};

use crate::error::{ErrorKind, Result};

/// The most bytes in a NERSC or NumPy header, or in a LIME record that describes the links.
pub const MAX_HEADER_BYTES: u64 = 1 << 20;
/// The most bytes in the header of a model file.
pub const MAX_TENSOR_HEADER_BYTES: u64 = 1 << 24;
/// The most records in a LIME file.
pub const MAX_RECORDS: u64 = 1 << 12;
/// The most spinors in a file.
pub const MAX_SPINORS: u64 = 1 << 20;
/// The most sites of a lattice.
pub const MAX_VOLUME: u64 = 1 << 34;

/// Succeeds if `amount` of `what` is within `limit`.
pub(crate) fn check(what: &str, amount: u64, limit: u64) -> Result<()> {
    if amount <= limit {
        return Ok(());
    }
    Err(ErrorKind::Limit { what: format!("{what}, {amount},"), limit })
}

/// The number of sites of a size that a file or a user states.
pub(crate) fn volume(dims: Coordinates) -> Result<u64> {
    let what = format!("the volume of a {} lattice", size_text(dims));
    match dims.iter().fold(1_u64, |volume, &n| volume.saturating_mul(n as u64)) {
        0 => Err(ErrorKind::Malformed(format!("{what} is zero"))),
        volume @ ..=MAX_VOLUME => Ok(volume),
        _ => Err(ErrorKind::Limit { what, limit: MAX_VOLUME }),
    }
}

/// The bytes that this rank needs for a field.
pub(crate) fn field_bytes<T>(lattice: &Lattice, components: usize) -> u64 {
    let per_component = lattice.tiles(Sites::All).len() as u64 * size_of::<Lanes<T>>() as u64;
    per_component.saturating_mul(components as u64)
}

/// Succeeds if this process can allocate `needed` more bytes.
pub(crate) fn check_memory(needed: u64) -> Result<()> {
    const NOT_WORTH_ASKING: u64 = 4 << 20;
    match (needed > NOT_WORTH_ASKING).then(|| equigrid_memory::available(1)).flatten() {
        Some(available) if available < needed => Err(ErrorKind::Memory { needed, available }),
        _ => Ok(()),
    }
}
