//! The container of models and checkpoints: named fields and text metadata, as safetensors.

mod header;
mod read;
mod write;

use equigrid_lattice::Coordinates;
pub use read::TensorFile;
pub use write::Tensors;

use crate::Precision;
use crate::encoding::{Encoding, Endian};

/// The format name of model files.
pub const MODEL_FORMAT: &str = "equigrid-model";

/// What stands for the path in the errors of a buffer.
const BUFFER: &str = "memory buffer";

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
    fn encoding(&self) -> Encoding {
        Encoding(self.precision, Endian::Little)
    }

    fn site_bytes(&self) -> usize {
        self.components * self.precision.complex_bytes()
    }

    fn bytes(&self) -> u64 {
        self.dims.iter().product::<usize>() as u64 * self.site_bytes() as u64
    }

    /// What messages call it.
    fn label(&self) -> String {
        format!("tensor `{}`", crate::error::excerpt(&self.name))
    }
}
