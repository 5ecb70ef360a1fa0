//! A matrix on each site that commutes with `gamma_5`, and its inverse.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use equigrid_lattice::{Field, Real, Sites, matrix};
use equigrid_linear::C64;

use crate::block::{self, FULL, PACKED};
use crate::error::Error;

/// A matrix on each site that commutes with `gamma_5`. Cheap to clone.
#[derive(Clone, Debug)]
pub(crate) enum SiteTerm<T: Real> {
    /// This number on the upper chirality, and its conjugate on the lower.
    Scalar(C64),
    /// Two packed blocks, plus a multiple of the unit matrix.
    Hermitian { blocks: Arc<Field<T>>, shift: f64 },
    /// Two full blocks.
    General(Arc<Field<T>>),
}

impl<T: Real> SiteTerm<T> {
    /// `blocks + shift`.
    pub(crate) fn new(blocks: Option<Arc<Field<T>>>, shift: f64) -> Self {
        blocks.map_or(Self::Scalar(shift.into()), |blocks| Self::Hermitian { blocks, shift })
    }

    /// `(blocks + shift + i mu gamma_5)^-1` on `sites`. Collective.
    pub(crate) fn inverse(
        blocks: Option<&Field<T>>,
        shift: f64,
        mu: f64,
        sites: Sites,
    ) -> Result<Self, Error> {
        let shift = C64::new(shift, mu);
        let Some(blocks) = blocks else {
            return if shift.norm() < 1e-3 {
                Err(Error::SingularClover)
            } else {
                Ok(Self::Scalar(shift.inv()))
            };
        };
        let (lattice, width) = (blocks.lattice(), if mu == 0.0 { PACKED } else { FULL });
        let singular = AtomicBool::new(false);
        let inverse = Arc::new(Field::from_tiles(lattice, sites, 2 * width, |tile, out| {
            let pairs = blocks.tile(tile).chunks_exact(PACKED).zip(out.chunks_exact_mut(width));
            for ((packed, out), shift) in pairs.zip([shift, shift.conj()]) {
                let mut full = block::unpack(packed, shift);
                singular.fetch_or(!matrix::invert_tile(lattice.isa(), 6, &mut full), Relaxed);
                if width == FULL { out.copy_from_slice(&full) } else { block::pack(&full, out) }
            }
        }));
        if lattice.on_any_rank(singular.into_inner()) {
            return Err(Error::SingularClover);
        }
        Ok(if width == FULL { Self::General(inverse) } else { Self::new(Some(inverse), 0.0) })
    }

    pub(crate) fn blocks(&self) -> Option<&Field<T>> {
        match self {
            Self::Scalar(_) => None,
            Self::Hermitian { blocks, .. } | Self::General(blocks) => Some(blocks),
        }
    }

    pub(crate) fn adjoint(&self) -> Self {
        match self {
            Self::Scalar(value) => Self::Scalar(value.conj()),
            Self::Hermitian { .. } => self.clone(),
            Self::General(blocks) => {
                let mirror = |i: usize| i / FULL * FULL + i % 6 * 6 + i % FULL / 6;
                Self::General(Arc::new(Field::from_tiles(
                    blocks.lattice(),
                    blocks.sites(),
                    2 * FULL,
                    |tile, out| {
                        let entries = blocks.tile(tile);
                        (0..2 * FULL).for_each(|i| out[i] = block::conjugate(entries[mirror(i)]));
                    },
                )))
            }
        }
    }
}
