//! The gradient of `Re <y, forward(W, x)>` by the weights `W` of a mixer.

use equigrid_autodiff::{Pieces, Piecewise, Write};
use equigrid_lattice::matrix::Store;
use equigrid_lattice::simd::{LANES, Lanes};
use equigrid_lattice::{Field, Real, Sites};
use equigrid_linear::{Error, Vector};

use super::{Carried, Mixer, is_shared, with_room};
use crate::ahead::Ahead;
use crate::spin;

struct Gradient<'a, T: Real> {
    mixer: &'a Mixer<T>,
    carried: Carried<'a, T>,
    y: &'a Field<T>,
}

impl<'a, T: Real> Gradient<'a, T> {
    fn new(mixer: &'a Mixer<T>, x: &'a Field<T>, y: &'a Field<T>) -> Result<Self, Error> {
        Ok(Self { mixer, carried: Carried::new(mixer, x)?, y })
    }

    /// That of one tap on `tile`, from the tap's carried input `x`.
    fn of_tap(
        &self,
        tile: usize,
        x: &[Lanes<T>],
        out: &mut [Lanes<T>],
        store: Store,
        ahead: Ahead,
    ) {
        let Mixer { ref lattice, features, chiral, .. } = *self.mixer;
        let y = self.y.tile(tile);
        spin::outer_products(lattice.isa(), (features, chiral), y, x, out, store, ahead);
    }

    fn of_tile(&self, tile: usize, out: &mut [Lanes<T>], store: Store) {
        self.carried.for_each(tile, |tap, x, ahead| {
            self.of_tap(tile, x, &mut out[self.mixer.span(tap)], store, ahead);
        });
    }
}

impl<T: Real> Mixer<T> {
    /// `x` and `y` must hold the same number of samples.
    pub(crate) fn weight_gradient(
        &self,
        x: &Field<T>,
        y: &Field<T>,
        out: &mut Field<T>,
        write: Write,
    ) -> Result<(), Error> {
        let gradient = Gradient::new(self, x, y)?;
        if is_shared(out) {
            let add = |tile, sums: &mut [Lanes<T>]| gradient.of_tile(tile, sums, Store::Add);
            let sums = self.lattice.sum_over_sites(Sites::All, self.weight_count(), add);
            let sums = Field::from_fn(out.lattice(), sums.len(), |_, w| w.copy_from_slice(&sums));
            out.combine(write.own(), &[(1.0.into(), &sums)]);
        } else {
            let store = if write == Write::Add { Store::Add } else { Store::Overwrite };
            out.for_each_tile(|tile, out| gradient.of_tile(tile, out, store));
        }
        Ok(())
    }
}

impl<T: Real> Piecewise<Field<T>> for Mixer<T> {
    fn pieces<'s>(
        &'s self,
        x: &'s Field<T>,
        y: &'s Field<T>,
    ) -> Result<Box<dyn Pieces<T> + 's>, Error> {
        Ok(Box::new(Gradient::new(self, x, y)?))
    }
}

/// The weights between two rounds of prefetches: a row of a spin matrix.
const PART: usize = 4;

/// A piece is a tile.
impl<T: Real> Pieces<T> for Gradient<'_, T> {
    fn size(&self) -> usize {
        2 * LANES * self.mixer.weight_count()
    }

    fn compute(&self, tile: usize, beside: [*const T; 3], visit: &mut dyn FnMut(&[T])) {
        with_room(self.mixer.span(0).len(), |room| {
            self.carried.for_each(tile, |tap, x, ahead| {
                let next = self.mixer.span(tap + 1);
                let [first, second, third] =
                    beside.map(|start| start.cast::<Lanes<T>>().wrapping_add(next.start));
                self.of_tap(tile, x, room, Store::Overwrite, ahead.and_from(first, next.len()));
                // Adam's roots and quotients take longer than the products, so they hide more loads.
                let ahead = Ahead::NOTHING.and_from(second, next.len()).and_from(third, next.len());
                let mut ahead = ahead.in_shares(next.len() / PART);
                for part in room.chunks(PART) {
                    ahead.fetch();
                    visit(bytemuck::cast_slice(part));
                }
            });
        });
    }
}
