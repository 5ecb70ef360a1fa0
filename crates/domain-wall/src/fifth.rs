//! The maps along the fifth dimension that an action is made of.

use equigrid_lattice::simd::{Lanes, Simd, Window};
use equigrid_lattice::{Field, Isa, Real, for_lanes};

use crate::{HALF, SPINOR};

/// `(p + q K) / (1 - ratio K)`, where `K` is the hop in `s`. It is one recurrence along `s`, which is
/// stable while `|ratio| <= 1`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rational {
    pub(crate) ls: usize,
    mass: f64,
    p: f64,
    q: f64,
    ratio: f64,
    /// Whether the hops run the other way, which gives the adjoint.
    is_adjoint: bool,
}

/// What [`Rational::on_tile`] makes of the image `f x` and of what `out` holds.
#[derive(Clone, Copy)]
pub(crate) struct Blend {
    /// The factor on `out`. If it is zero, that is not read.
    pub(crate) old: f64,
    /// Whether the sum is multiplied by `gamma_5`.
    pub(crate) flips: bool,
}

impl Blend {
    pub(crate) const IMAGE: Self = Self { old: 0.0, flips: false };
    pub(crate) const SUM: Self = Self { old: 1.0, flips: false };
    pub(crate) const FLIPPED: Self = Self { old: 0.0, flips: true };
}

impl Rational {
    /// The quotient of two maps `[a, b]`, which stand for `a + b K`.
    pub(crate) fn new(ls: usize, mass: f64, above: [f64; 2], below: [f64; 2]) -> Self {
        let [p, q, ratio] = [above[0], above[1], -below[1]].map(|term| term / below[0]);
        Self { ls, mass, p, q, ratio, is_adjoint: false }
    }

    pub(crate) fn adjoint_if(self, is_adjoint: bool) -> Self {
        Self { is_adjoint: self.is_adjoint != is_adjoint, ..self }
    }

    /// The image of `x`, which holds whole vectors.
    pub(crate) fn of<T: Real>(&self, x: &Field<T>, blend: Blend) -> Field<T> {
        let lattice = x.lattice();
        Field::from_tiles(lattice, x.sites(), x.components(), |tile, out| {
            self.on_tile(lattice.isa(), Some(x.tile(tile)), out, blend);
        })
    }

    /// Blends into `out` the image of `x`, or without one that of `out`.
    pub(crate) fn on_tile<T: Real>(
        &self,
        isa: Isa,
        x: Option<&[Lanes<T>]>,
        out: &mut [Lanes<T>],
        blend: Blend,
    ) {
        let width = SPINOR * self.ls;
        let wrap = -self.mass / (1.0 + self.mass * self.ratio.powi(self.ls as i32));
        for (vector, out) in out.chunks_exact_mut(width).enumerate() {
            let x = x.map(|x| &x[vector * width..][..width]);
            for_lanes!(isa, |at: T| for spin in 0..4 {
                self.on_spin(at, 3 * spin, wrap, x, out, blend);
            });
        }
    }

    /// `y = x + ratio K y`, and the image is `p y + q K y`. `wrap` closes the first around the circle.
    #[inline(always)]
    fn on_spin<T: Real, S: Simd>(
        &self,
        at: Window<T, S>,
        first: usize,
        wrap: f64,
        x: Option<&[Lanes<T>]>,
        out: &mut [Lanes<T>],
        Blend { old, flips }: Blend,
    ) {
        let is_upper = first < HALF;
        let place = |s: usize| {
            first + SPINOR * if is_upper != self.is_adjoint { s } else { self.ls - 1 - s }
        };
        let sign = if flips && !is_upper { -1.0 } else { 1.0 };
        let (ratio, kept) = (at.splat_real(self.ratio), at.splat_real(sign * old));
        let own = at.splat_real(sign * self.p);
        let hopped = at.splat_real(sign * (self.q + self.p * self.ratio));

        let mut behind = [at.zero(); 3];
        for s in 0..self.ls {
            let x = at.load_array::<3>(&x.unwrap_or(out)[place(s)..]);
            for i in 0..3 {
                behind[i] = x[i].plus_scaled(ratio, behind[i]);
            }
        }
        for i in 0..3 {
            behind[i] = behind[i] * at.splat_real(wrap);
        }
        for s in 0..self.ls {
            for i in 0..3 {
                let x = at.load(&x.unwrap_or(out)[place(s) + i]);
                let mut image = (x * own).plus_scaled(hopped, behind[i]);
                if old != 0.0 {
                    image = image.plus_scaled(kept, at.load(&out[place(s) + i]));
                }
                at.store(&mut out[place(s) + i], image);
                behind[i] = x.plus_scaled(ratio, behind[i]);
            }
        }
    }
}
