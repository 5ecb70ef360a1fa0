//! The shape of a spinor, and its two chiralities.

use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Field, Real, Sites, for_lanes};
use equigrid_linear::C64;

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

/// Adds `i rho gamma_5 x` to `out` on the odd sites.
pub(crate) fn add_odd_twist<T: Real>(rho: f64, x: &Field<T>, out: &mut Field<T>) {
    let lattice = x.lattice();
    out.for_each_tile(|tile, out| {
        if !lattice.tiles(Sites::Odd).contains(&tile) {
            return;
        }
        let is_odd = Lanes::indicator(lattice.lanes_where(tile, |site| Sites::Odd.contains(site)));
        for_lanes!(lattice.isa(), |at: T| for (i, x) in x.tile(tile).iter().enumerate() {
            let twist = at.splat(C64::new(0.0, if i % SPINOR < HALF { rho } else { -rho }));
            at.add_to(&mut out[i], twist * at.load(x) * at.load(&is_odd).re);
        });
    });
}
