//! The site term on one chirality of one tile.

use equigrid_lattice::Real;
use equigrid_lattice::simd::{Lanes, Pack, Simd, Window};

use crate::block::{FULL, PACKED, below};
use crate::coefficients::Entry;
use crate::hop::Half;
use crate::spinor::HALF;

/// `(block + shift) x`.
#[inline(always)]
pub(crate) fn hermitian<T: Real, S: Simd>(
    at: Window<T, S>,
    block: &[impl Entry<T>; PACKED],
    shift: f64,
    x: Half<T, S>,
) -> Half<T, S> {
    let shift = at.splat_real(shift);
    let mut out = x;
    for pair in 0..3 {
        let diagonal = block[pair].load(at);
        out[2 * pair] = x[2 * pair] * (diagonal.re + shift);
        out[2 * pair + 1] = x[2 * pair + 1] * (diagonal.im + shift);
    }
    // Written out by rows, because the compiler will not unroll a triangular loop of this size.
    macro_rules! rows {
        ($($i:literal),*) => {$(for j in 0..$i {
            let entry = block[below($i, j)].load(at);
            out[$i] = out[$i].plus(entry, x[j]);
            out[j] = out[j].plus_conj(entry, x[$i]);
        })*};
    }
    rows!(1, 2, 3, 4, 5);
    out
}

/// `block x`.
#[inline(always)]
pub(crate) fn general<T: Real, S: Simd>(
    at: Window<T, S>,
    block: &[impl Entry<T>; FULL],
    x: Half<T, S>,
) -> Half<T, S> {
    let mut out = x;
    for i in 0..HALF {
        out[i] = block[6 * i].load(at) * x[0];
    }
    macro_rules! columns {
        ($($j:literal),*) => {$(for i in 0..HALF {
            out[i] = out[i].plus(block[6 * i + $j].load(at), x[$j]);
        })*};
    }
    columns!(1, 2, 3, 4, 5);
    out
}

/// `sum <- sum + i mu y`.
#[inline(always)]
pub(crate) fn add_twist<T: Real, S: Simd>(
    at: Window<T, S>,
    mu: f64,
    y: &[Lanes<T>; HALF],
    sum: &mut [Lanes<T>; HALF],
) {
    let mu = at.splat_real(mu);
    for i in 0..HALF {
        let (old, y) = (at.load(&sum[i]), at.load(&y[i]));
        at.store(&mut sum[i], Pack { re: old.re.minus(mu, y.im), im: old.im.plus(mu, y.re) });
    }
}
