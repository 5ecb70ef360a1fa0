//! Restriction and prolongation on one tile.
//!
//! Both are small matrix products. Taking two columns and three rows at a time, they load a number
//! once for several multiplications.

use equigrid_lattice::simd::{Lanes, Simd, Window, prefetch};
use equigrid_lattice::{Real, for_lanes};

use super::Transfer;
use super::vectors::Entry;
use crate::chirality::HALF;

/// The rows of a product that are summed at once.
const ROWS: usize = 3;

impl<T: Real> Transfer<T> {
    /// Adds the terms of `R x` to `sums`, for all columns of `x` and the tile's `vectors`.
    pub(super) fn restrict_tile<E: Entry<T>>(
        &self,
        vectors: &[E],
        x: &[Lanes<T>],
        sums: &mut [Lanes<T>],
    ) {
        fetch(vectors);
        let components = self.components();
        let count = vectors.len() / self.width;
        let bulk = if self.run == HALF { count - count % ROWS } else { 0 };
        for (x, sums) in x.chunks(2 * self.width).zip(sums.chunks_mut(2 * components)) {
            for_lanes!(self.blocks.fine().isa(), |at: T| {
                for first in (0..bulk).step_by(ROWS) {
                    match x.len() == self.width {
                        true => {
                            self.add_overlaps::<_, _, ROWS, 1, HALF>(at, vectors, first, x, sums)
                        }
                        false => {
                            self.add_overlaps::<_, _, ROWS, 2, HALF>(at, vectors, first, x, sums)
                        }
                    }
                }
                for first in bulk..count {
                    for column in 0..x.len() / self.width {
                        let (x, sums) =
                            (&x[column * self.width..], &mut sums[column * components..]);
                        match self.run {
                            HALF => {
                                self.add_overlaps::<_, _, 1, 1, HALF>(at, vectors, first, x, sums)
                            }
                            _ => self.add_overlaps::<_, _, 1, 1, 1>(at, vectors, first, x, sums),
                        }
                    }
                }
            });
        }
    }

    /// For `R` of the `vectors` from `first` on, and the first `C` columns of `x`, in chunks of `N`.
    #[inline(always)]
    fn add_overlaps<S: Simd, E: Entry<T>, const R: usize, const C: usize, const N: usize>(
        &self,
        at: Window<T, S>,
        vectors: &[E],
        first: usize,
        x: &[Lanes<T>],
        sums: &mut [Lanes<T>],
    ) {
        let (width, stride) = (self.width, sums.len() / C);
        for chunk in 0..width / N {
            let (mut left, mut right) = ([&vectors[..N]; R], [&x[..N]; C]);
            for r in 0..R {
                left[r] = &vectors[(first + r) * width + chunk * N..][..N];
            }
            for c in 0..C {
                right[c] = &x[c * width + chunk * N..][..N];
            }
            let (row, mut block) =
                (self.chirality.component(first, self.half::<N>(chunk * N)), [[at.zero(); R]; C]);
            for i in 0..N {
                for r in 0..R {
                    let entry = left[r][i].load(at);
                    for c in 0..C {
                        let x = at.load(&right[c][i]);
                        block[c][r] = if i == 0 {
                            entry.conj_times(x)
                        } else {
                            block[c][r].plus_conj(entry, x)
                        };
                    }
                }
            }
            for c in 0..C {
                let sums = &mut sums[c * stride + row..][..R];
                for r in 0..R {
                    let sum = at.load(&sums[r]).plus_scaled(at.splat_real(E::UNIT), block[c][r]);
                    at.store(&mut sums[r], sum);
                }
            }
        }
    }

    /// Overwrites `out` with `R^dagger y`, for all columns of `y` and the tile's `vectors`.
    pub(super) fn prolong_tile<E: Entry<T>>(
        &self,
        vectors: &[E],
        y: &[Lanes<T>],
        out: &mut [Lanes<T>],
    ) {
        fetch(vectors);
        let components = self.components();
        for (y, out) in y.chunks(2 * components).zip(out.chunks_mut(2 * self.width)) {
            for_lanes!(self.blocks.fine().isa(), |at: T| match out.len() == self.width {
                _ if self.run != HALF => {
                    for column in 0..out.len() / self.width {
                        let y = &y[column * components..];
                        self.combine::<_, _, 1, 1>(at, vectors, y, &mut out[column * self.width..]);
                    }
                }
                true => self.combine::<_, _, HALF, 1>(at, vectors, y, out),
                false => self.combine::<_, _, ROWS, 2>(at, vectors, y, out),
            });
        }
    }

    /// For `C` columns, `R` components at a time.
    #[inline(always)]
    fn combine<S: Simd, E: Entry<T>, const R: usize, const C: usize>(
        &self,
        at: Window<T, S>,
        vectors: &[E],
        y: &[Lanes<T>],
        out: &mut [Lanes<T>],
    ) {
        let (width, stride) = (self.width, y.len() / C);
        for first in (0..width).step_by(R) {
            let mut block = [[at.zero(); R]; C];
            for (index, vector) in vectors.chunks_exact(width).enumerate() {
                let (entries, mut factors) = (&vector[first..][..R], [at.zero(); C]);
                let component = self.chirality.component(index, self.half::<R>(first));
                for c in 0..C {
                    factors[c] = at.load(&y[c * stride + component]);
                }
                for r in 0..R {
                    let entry = entries[r].load(at);
                    for c in 0..C {
                        block[c][r] = block[c][r].plus(entry, factors[c]);
                    }
                }
            }
            for c in 0..C {
                let out = &mut out[c * width + first..][..R];
                for r in 0..R {
                    at.store(&mut out[r], block[c][r] * at.splat_real(E::UNIT));
                }
            }
        }
    }
}

/// The products take the vectors in strides that the hardware does not foresee.
fn fetch<E>(vectors: &[E]) {
    vectors.iter().for_each(|entry| prefetch(entry));
}
