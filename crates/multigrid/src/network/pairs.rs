//! Sources and guesses as the two features of a batch.

use equigrid_autodiff::{Operation, Write};
use equigrid_lattice::{Field, Real, Sites};
use equigrid_linear::{Error, Vector};

use crate::SPINOR;

/// From two fields of spinors side by side, the field `b_0, u_0, b_1, u_1, ...`.
pub(super) struct Pairing;

impl<T: Real> Operation<Field<T>> for Pairing {
    fn forward(&self, inputs: &[&Field<T>]) -> Result<Field<T>, Error> {
        let lattice = inputs[0].lattice();
        let samples = inputs[0].columns(lattice, Sites::All, SPINOR)?;
        inputs[0].check_shape(inputs[1])?;
        Ok(Field::from_tiles(lattice, Sites::All, 2 * samples * SPINOR, |tile, out| {
            for (index, out) in out.chunks_exact_mut(SPINOR).enumerate() {
                out.copy_from_slice(&inputs[index % 2].tile(tile)[index / 2 * SPINOR..][..SPINOR]);
            }
        }))
    }

    fn backward(
        &self,
        _: &[&Field<T>],
        output_gradient: &Field<T>,
        index: usize,
        gradient: &mut Field<T>,
        write: Write,
    ) -> Result<(), Error> {
        write.with(gradient, |gradient| {
            gradient.for_each_tile(|tile, out| {
                let pairs = output_gradient.tile(tile).chunks_exact(2 * SPINOR);
                for (out, pair) in out.chunks_exact_mut(SPINOR).zip(pairs) {
                    out.copy_from_slice(&pair[index * SPINOR..][..SPINOR]);
                }
            });
            Ok(())
        })
    }
}
