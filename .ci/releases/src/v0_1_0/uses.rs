//! What no signature shows: the macros, and the constants that size a program's arrays.

use equigrid_lattice::simd::{LANES, Lanes};
use equigrid_lattice::{Isa, Real, for_lanes, with_windows};

const _: () = assert!(LANES == 16 && equigrid_dirac::SPINOR == 12);
const _: () = assert!(size_of::<Lanes<f32>>() == 128 && align_of::<Lanes<f32>>() == 64);

fn square<T: Real>(isa: Isa, x: &Lanes<T>, out: &mut Lanes<T>) {
    for_lanes!(isa, |at: T| at.store(out, at.load(x) * at.load(x)));
    with_windows!(isa, |windows: T| windows.unrolled(|at| at.add_to(out, at.load(x))));
}
