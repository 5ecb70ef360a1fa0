//! What a container says about one of its fields.

use equigrid_lattice::Coordinates;

use crate::encoding::{Encoding, Endian, Precision};

/// What stands for the path in the errors of a buffer.
pub(super) const BUFFER: &str = "memory buffer";

/// A stored field: an array of shape (Lt, Lz, Ly, Lx, components, 2).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TensorInfo {
    /// The name.
    pub name: String,
    /// The size of its lattice, in the order x, y, z, t.
    pub dims: Coordinates,
    /// The complex numbers on a site.
    pub components: usize,
    /// The precision of the stored numbers.
    pub precision: Precision,
}

impl TensorInfo {
    pub(super) fn encoding(&self) -> Encoding {
        Encoding(self.precision, Endian::Little)
    }

    pub(super) fn site_bytes(&self) -> usize {
        self.components * self.precision.complex_bytes()
    }

    pub(super) fn bytes(&self) -> u64 {
        self.dims.iter().product::<usize>() as u64 * self.site_bytes() as u64
    }

    /// What messages call it.
    pub(super) fn label(&self) -> String {
        format!("tensor `{}`", crate::error::excerpt(&self.name))
    }
}
