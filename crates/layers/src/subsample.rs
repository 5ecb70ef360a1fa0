//! From blocks to coarse sites without weights.

use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Blocks, Field, Real, Sites, for_lanes};
use equigrid_linear::{Adjoint, Error, Operator};

/// The paper's SubSample (Eq. 9): `(SubSample phi)(y) = phi(B_r(y))`. Its adjoint puts coarse values
/// on the reference sites, and zero on all others.
#[derive(Clone, Debug)]
pub struct SubSample(pub Blocks);

fn check<T: Real>(blocks: &Blocks, fine: &Field<T>, coarse: &Field<T>) -> Result<(), Error> {
    fine.check(blocks.fine(), Sites::All, coarse.components())?;
    Ok(coarse.check(blocks.coarse(), Sites::All, fine.components())?)
}

impl<T: Real> Operator<Field<T>> for SubSample {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        check(&self.0, x, out)?;
        *out = self.0.pick(x);
        Ok(())
    }

    fn output_for(&self, x: &Field<T>) -> Field<T> {
        Field::scratch(self.0.coarse(), Sites::All, x.components())
    }
}

impl<T: Real> Adjoint<Field<T>> for SubSample {
    fn apply_adjoint(&self, y: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        check(&self.0, out, y)?;
        *out = Field::from_fn(self.0.fine(), y.components(), |site, values| {
            let block = self.0.block_of(site);
            let here = y.site(block).filter(|_| self.0.reference_site(block) == site);
            values.iter_mut().zip(here.into_iter().flatten()).for_each(|(to, from)| *to = from);
        });
        Ok(())
    }

    fn input_for(&self, y: &Field<T>) -> Field<T> {
        Field::scratch(self.0.fine(), Sites::All, y.components())
    }
}

/// The sum over each block. Its adjoint copies a coarse value to all sites of the block.
#[derive(Clone, Debug)]
pub(crate) struct BlockSum(pub(crate) Blocks);

impl<T: Real> Operator<Field<T>> for BlockSum {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        check(&self.0, x, out)?;
        *out = self.0.sum(Sites::All, x.components(), |tiles, sums: &mut [Lanes<T>]| {
            for x in tiles.iter().map(|&tile| x.tile(tile)) {
                for_lanes!(self.0.fine().isa(), |at: T| for i in 0..x.len() {
                    at.add_to(&mut sums[i], at.load(&x[i]));
                });
            }
        });
        Ok(())
    }

    fn output_for(&self, x: &Field<T>) -> Field<T> {
        Field::scratch(self.0.coarse(), Sites::All, x.components())
    }
}

impl<T: Real> Adjoint<Field<T>> for BlockSum {
    fn apply_adjoint(&self, y: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        check(&self.0, out, y)?;
        let spread = self.0.spread(y)?;
        out.for_each_tile(|tile, out| out.copy_from_slice(spread.tile(tile)));
        Ok(())
    }

    fn input_for(&self, y: &Field<T>) -> Field<T> {
        Field::scratch(self.0.fine(), Sites::All, y.components())
    }
}
