//! The shape of a spinor, and its two chiralities.

use equigrid_lattice::{Field, Real, for_lanes};

/// The components of a spinor, numbered `3 * spin + colour`.
pub const SPINOR: usize = 12;

/// The components of two spins. The first two have `gamma_5 = 1`, the others `-1`.
pub(crate) const HALF: usize = SPINOR / 2;

/// Multiplies every spinor of `field` by `gamma_5`.
pub(crate) fn flip_lower_spins<T: Real>(field: &mut Field<T>) {
    let isa = field.lattice().isa();
    field.for_each_tile(|_, components| {
        for_lanes!(isa, |at: T| for spinor in components.chunks_exact_mut(SPINOR) {
            for lanes in &mut spinor[HALF..] {
                at.store(lanes, -at.load(lanes));
            }
        });
    });
}

pub(crate) fn times_gamma5<T: Real>(field: &Field<T>) -> Field<T> {
    let mut product = field.clone();
    flip_lower_spins(&mut product);
    product
}
