//! The even-odd operator in 16 bits, for a smoother that would wait for memory.

use std::sync::Arc;

use equigrid_lattice::simd::{Load, RoughLanes, Store};
use equigrid_lattice::{Field, Real, Sites, for_lanes};
use equigrid_linear::C64;

use crate::sweep::Sweep;

/// Two [`RoughLanes`] take the place of one component of an f32 field.
const PER_COMPONENT: usize = 2;

/// The [`rounded`](crate::coefficients::rounded) coefficients of the hops onto each parity.
#[derive(Clone, Debug)]
pub(crate) struct Rounded<T: Real> {
    pub(crate) even: Arc<Field<T>>,
    pub(crate) odd: Arc<Field<T>>,
}

impl<T: Real> Rounded<T> {
    /// `sweep` with these coefficients. Its spinors must be [`packed`].
    pub(crate) fn serve<'a>(&'a self, sweep: Sweep<'a, T>) -> Sweep<'a, T> {
        let rounded = if sweep.sites() == Sites::Odd { &self.odd } else { &self.even };
        Sweep { rounded: Some(rounded), ..sweep }
    }
}

/// `x` as [`RoughLanes`], in a field of half as many components.
pub(crate) fn packed<T: Real>(x: &Field<T>) -> Field<T> {
    let isa = x.lattice().isa();
    Field::from_tiles(x.lattice(), x.sites(), x.components() / PER_COMPONENT, |tile, out| {
        let (x, out) = (x.tile(tile), bytemuck::cast_slice_mut::<_, RoughLanes>(out));
        for_lanes!(isa, |at: T| for i in 0..x.len() {
            out[i].store(at, at.load(&x[i]));
        });
    })
}

/// `x <- x + factor * packed`.
pub(crate) fn add_packed<T: Real>(x: &mut Field<T>, factor: C64, packed: &Field<T>) {
    let isa = x.lattice().isa();
    x.for_each_tile(|tile, x| {
        let term = bytemuck::cast_slice::<_, RoughLanes>(packed.tile(tile));
        for_lanes!(isa, |at: T| for i in 0..x.len() {
            let sum = at.load(&x[i]).plus(at.splat(factor), term[i].load(at));
            at.store(&mut x[i], sum);
        });
    });
}
