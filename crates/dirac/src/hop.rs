//! The hopping term on one tile, axis by axis.
//!
//! `1 ∓ gamma_mu` has rank two. So a hop projects its neighbour to two spins, multiplies only those
//! by the link, and rebuilds the other two by a phase. Every `axis` here should be a constant.

use equigrid_lattice::simd::{Lanes, Pack, Simd, Window};
use equigrid_lattice::{Axis, Real};

use crate::coefficients::Entry;
use crate::gamma::UPPER_ROWS;
use crate::spinor::{HALF, SPINOR};

/// Two spins of three colours.
pub(crate) type Half<T, S> = [Pack<T, S>; HALF];

/// Where one hop onto a tile gets its values.
pub(crate) enum Source<'a, T, E> {
    /// The hop is left out.
    None,
    /// From a tile of this rank, across the halves if it `wraps`.
    Near { spinor: &'a [Lanes<T>; SPINOR], link: &'a [E; 9], wraps: bool },
    /// From what [`ghost`] made on another rank.
    Far { half: &'a [Lanes<T>; HALF], link: &'a [E; 9] },
}

/// Rebuilds all four spins of both hops along `axis`, and adds them to `sum` unless they are the
/// `first`.
#[inline(always)]
pub(crate) fn store_axis<T: Real, S: Simd>(
    at: Window<T, S>,
    axis: Axis,
    [forward, backward]: [Half<T, S>; 2],
    first: bool,
    sum: &mut [Lanes<T>; SPINOR],
) {
    for i in 0..HALF {
        let (lower, power) = UPPER_ROWS[axis][i / 3];
        let j = 3 * lower + i % 3;
        let (both, difference) = (forward[i] + backward[i], backward[i] - forward[i]);
        let upper = if first { both } else { at.load(&sum[i]) + both };
        let lower = if first { at.zero() } else { at.load(&sum[j]) };
        at.store(&mut sum[i], upper);
        at.store(&mut sum[j], plus_rotated(lower, 4 - power, difference));
    }
}

/// The upper spins of `(1 - gamma_mu) U_mu(x) phi(x + mu)`.
#[inline(always)]
pub(crate) fn from_ahead<T: Real, S: Simd>(
    at: Window<T, S>,
    axis: Axis,
    source: &Source<'_, T, impl Entry<T>>,
) -> Half<T, S> {
    match *source {
        Source::None => [at.zero(); HALF],
        Source::Far { half, link } => multiply::<_, _, false>(
            at,
            link,
            #[inline(always)]
            |i| at.load(&half[i]),
        ),
        Source::Near { spinor, link, wraps: false } => multiply::<_, _, false>(
            at,
            link,
            #[inline(always)]
            |i| project(at, axis, true, spinor, i),
        ),
        Source::Near { spinor, link, wraps: true } => {
            let there = at.across(axis);
            multiply::<_, _, false>(
                at,
                link,
                #[inline(always)]
                |i| at.swap(axis, project(there, axis, true, spinor, i)),
            )
        }
    }
}

/// The upper spins of `(1 + gamma_mu) U_mu(x - mu)^dagger phi(x - mu)`. The link lives with the
/// neighbour, so it is applied there.
#[inline(always)]
pub(crate) fn from_behind<T: Real, S: Simd, E: Entry<T>>(
    at: Window<T, S>,
    axis: Axis,
    source: &Source<'_, T, E>,
) -> Half<T, S> {
    match *source {
        Source::None => [at.zero(); HALF],
        Source::Far { half, .. } => {
            // The other rank has applied the link as it is.
            let mut half: Half<T, S> = at.load_array(half);
            for i in 0..HALF {
                half[i] = half[i] * at.splat_real(E::ONE);
            }
            half
        }
        Source::Near { spinor, link, wraps } => {
            let there = if wraps { at.across(axis) } else { at };
            let mut half = ghost(there, axis, false, spinor, link);
            if wraps {
                for i in 0..HALF {
                    half[i] = at.swap(axis, half[i]);
                }
            }
            half
        }
    }
}

/// The part of a hop that is done where its `spinor` lives.
#[inline(always)]
pub(crate) fn ghost<T: Real, S: Simd>(
    at: Window<T, S>,
    axis: Axis,
    forward: bool,
    spinor: &[Lanes<T>; SPINOR],
    link: &[impl Entry<T>; 9],
) -> Half<T, S> {
    if !forward {
        return multiply::<_, _, true>(
            at,
            link,
            #[inline(always)]
            |i| project(at, axis, false, spinor, i),
        );
    }
    let mut half = [at.zero(); HALF];
    for i in 0..HALF {
        half[i] = project(at, axis, true, spinor, i);
    }
    half
}

/// Component `i` of `(1 ∓ gamma_mu) spinor`, with the minus sign for a `forward` step.
#[inline(always)]
fn project<T: Real, S: Simd>(
    at: Window<T, S>,
    axis: Axis,
    forward: bool,
    spinor: &[Lanes<T>; SPINOR],
    i: usize,
) -> Pack<T, S> {
    let (lower, power) = UPPER_ROWS[axis][i / 3];
    let partner = at.load(&spinor[3 * lower + i % 3]);
    plus_rotated(at.load(&spinor[i]), power + 2 * u8::from(forward), partner)
}

/// `link` or its adjoint, times the half spinor whose components `half` gives.
///
/// Asking for them column by column mixes loads and additions with the multiplications, which run
/// on other units, and leaves the registers to the products.
#[inline(always)]
fn multiply<T: Real, S: Simd, const ADJOINT: bool>(
    at: Window<T, S>,
    link: &[impl Entry<T>; 9],
    half: impl Fn(usize) -> Pack<T, S>,
) -> Half<T, S> {
    let mut product = [at.zero(); HALF];
    macro_rules! columns {
        ($($column:literal),*) => {$(
            let x = [half($column), half(3 + $column)];
            for row in 0..3 {
                let entry = link[if ADJOINT { 3 * $column + row } else { 3 * row + $column }].load(at);
                for spin in 0..2 {
                    let sum = &mut product[3 * spin + row];
                    *sum = match ($column, ADJOINT) {
                        (0, false) => entry * x[spin],
                        (0, true) => entry.conj() * x[spin],
                        (_, false) => sum.plus(entry, x[spin]),
                        (_, true) => sum.plus_conj(entry, x[spin]),
                    };
                }
            }
        )*};
    }
    columns!(0, 1, 2);
    product
}

/// `a + i^power b`. The match folds away once the axis is a constant.
#[inline(always)]
fn plus_rotated<T: Real, S: Simd>(a: Pack<T, S>, power: u8, b: Pack<T, S>) -> Pack<T, S> {
    match power % 4 {
        0 => a + b,
        1 => a.plus_rotated::<1>(b),
        2 => a - b,
        _ => a.plus_rotated::<3>(b),
    }
}
