//! The hopping term on one tile, axis by axis.
//!
//! `1 ∓ gamma_mu` has rank two. So a hop projects its neighbour to two spins, multiplies only those
//! by the link, and rebuilds the other two by a phase.

use equigrid_lattice::simd::{Lanes, Load, Pack, Simd, Window};
use equigrid_lattice::{Axis, Real};

use crate::gamma::UPPER_ROWS;
use crate::lead::Lead;
use crate::spinor::{HALF, SPINOR};

/// Where one hop onto a tile gets its values. `X` holds the links and the spinors.
pub(crate) enum Source<'a, X> {
    /// The hop is left out.
    None,
    /// From a tile of this rank, across the halves if it `wraps`.
    Near { spinor: &'a [X; SPINOR], link: &'a [X; 9], wraps: bool, lead: Lead },
    /// From what [`Hops::ghost`] made on another rank.
    Far { half: &'a [X; HALF], link: &'a [X; 9] },
}

/// The hops along `axis`, for `N` of the six upper components from `first` on: both spins, or one
/// where registers are few. `axis` and `first` should be constants.
#[derive(Clone, Copy)]
pub(crate) struct Hops<T, S, const N: usize> {
    pub(crate) at: Window<T, S>,
    pub(crate) axis: Axis,
    pub(crate) first: usize,
}

impl<T: Real, S: Simd, const N: usize> Hops<T, S, N> {
    /// Rebuilds the lower spins of both hops, and adds all to `sum`. The first axis overwrites it.
    #[inline(always)]
    pub(crate) fn store(
        self,
        [forward, backward]: [[Pack<T, S>; N]; 2],
        sum: &mut [Lanes<T>; SPINOR],
    ) {
        let (at, overwrites) = (self.at, matches!(self.axis, Axis::X));
        for i in 0..N {
            let (upper, lower, power) = self.partners(i);
            let (both, difference) = (forward[i] + backward[i], backward[i] - forward[i]);
            let both = if overwrites { both } else { at.load(&sum[upper]) + both };
            let old = if overwrites { at.zero() } else { at.load(&sum[lower]) };
            at.store(&mut sum[upper], both);
            at.store(&mut sum[lower], plus_rotated(old, 4 - power, difference));
        }
    }

    /// Upper spins of `(1 - gamma_mu) U_mu(x) phi(x + mu)`.
    #[inline(always)]
    pub(crate) fn ahead(self, source: &Source<'_, impl Load<T>>) -> [Pack<T, S>; N] {
        let Self { at, axis, first } = self;
        match *source {
            Source::None => [at.zero(); N],
            Source::Far { half, link } => self.multiply::<false>(
                link,
                #[inline(always)]
                |i| half[first + i].load(at),
                |_| (),
            ),
            Source::Near { spinor, link, wraps: false, lead } => self.multiply::<false>(
                link,
                #[inline(always)]
                |i| self.project(true, spinor, i),
                #[inline(always)]
                |third| self.fetch(lead, spinor, link, third),
            ),
            Source::Near { spinor, link, wraps: true, lead } => {
                let there = Self { at: at.across(axis), ..self };
                self.multiply::<false>(
                    link,
                    #[inline(always)]
                    |i| at.swap(axis, there.project(true, spinor, i)),
                    #[inline(always)]
                    |third| self.fetch(lead, spinor, link, third),
                )
            }
        }
    }

    /// Upper spins of `(1 + gamma_mu) U_mu(x - mu)^dagger phi(x - mu)`. The link lives with the
    /// neighbour, so it is applied there.
    #[inline(always)]
    pub(crate) fn behind(self, source: &Source<'_, impl Load<T>>) -> [Pack<T, S>; N] {
        let Self { at, axis, first } = self;
        let mut product = [at.zero(); N];
        match *source {
            Source::None => {}
            Source::Far { half, .. } => {
                for i in 0..N {
                    product[i] = half[first + i].load(at);
                }
            }
            Source::Near { spinor, link, wraps, lead } => {
                let there = Self { at: if wraps { at.across(axis) } else { at }, ..self };
                product = there.ghost(false, spinor, link, lead);
                if wraps {
                    for i in 0..N {
                        product[i] = at.swap(axis, product[i]);
                    }
                }
            }
        }
        product
    }

    /// The part of a hop that is done where its `spinor` lives.
    #[inline(always)]
    pub(crate) fn ghost(
        self,
        forward: bool,
        spinor: &[impl Load<T>; SPINOR],
        link: &[impl Load<T>; 9],
        lead: Lead,
    ) -> [Pack<T, S>; N] {
        if !forward {
            return self.multiply::<true>(
                link,
                #[inline(always)]
                |i| self.project(false, spinor, i),
                #[inline(always)]
                |third| self.fetch(lead, spinor, link, third),
            );
        }
        let mut half = [self.at.zero(); N];
        for i in 0..N {
            half[i] = self.project(true, spinor, i);
        }
        half
    }

    /// Prefetches one `third` of what this hop will read on the next tile. If the spins take turns,
    /// the stages are short enough as they are: one does the spinor, and the other the link.
    #[inline(always)]
    fn fetch<X, U>(self, lead: Lead, spinor: &[X; SPINOR], link: &[U; 9], third: usize) {
        if N == HALF {
            lead.fetch_spinor(self.at, &spinor.as_chunks::<4>().0[third]);
            lead.fetch_coefficients(self.at, &link.as_chunks::<3>().0[third]);
        } else if third == 0 && self.first == 0 {
            lead.fetch_spinor(self.at, spinor);
        } else if third == 0 {
            lead.fetch_coefficients(self.at, link);
        }
    }

    /// The upper and the lower component that `gamma_mu` joins as the `i`-th, and its power of i.
    #[inline(always)]
    fn partners(self, i: usize) -> (usize, usize, u8) {
        let (lower, power) = UPPER_ROWS[self.axis][(self.first + i) / 3];
        (self.first + i, 3 * lower + i % 3, power)
    }

    /// The `i`-th component of `(1 ∓ gamma_mu) spinor`, with the minus sign for a `forward` step.
    #[inline(always)]
    fn project(self, forward: bool, spinor: &[impl Load<T>; SPINOR], i: usize) -> Pack<T, S> {
        let (at, (upper, lower, power)) = (self.at, self.partners(i));
        plus_rotated(spinor[upper].load(at), power + 2 * u8::from(forward), spinor[lower].load(at))
    }

    /// `link` or its adjoint, times the spins whose components `half` gives.
    ///
    /// Asking for them column by column mixes loads and additions with the multiplications, which run
    /// on other units, and leaves the registers to the products.
    #[inline(always)]
    fn multiply<const ADJOINT: bool>(
        self,
        link: &[impl Load<T>; 9],
        half: impl Fn(usize) -> Pack<T, S>,
        before_column: impl Fn(usize),
    ) -> [Pack<T, S>; N] {
        let mut product = [self.at.zero(); N];
        macro_rules! columns {
            ($($column:literal),*) => {$(
                before_column($column);
                let x = [half($column), if N > 3 { half(3 + $column) } else { self.at.zero() }];
                for row in 0..3 {
                    let place = if ADJOINT { 3 * $column + row } else { 3 * row + $column };
                    let entry = link[place].load(self.at);
                    for spin in 0..N / 3 {
                        let sum = &mut product[3 * spin + row];
                        *sum = match ($column, ADJOINT) {
                            (0, false) => entry * x[spin],
                            (0, true) => entry.conj_times(x[spin]),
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
