//! Orthonormalising the vectors of a transfer within each block.
//!
//! Cholesky QR reads the vectors twice, where Gram-Schmidt reads them once for each vector. It loses
//! twice as many digits, which a second round wins back.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use equigrid_lattice::simd::{LANES, Lanes, Pack};
use equigrid_lattice::{Field, Isa, Real, Sites, for_lanes};

use super::Transfer;
use super::vectors::Vectors;
use crate::Error;
use crate::chirality::HALF;

impl<T: Real> Transfer<T> {
    /// The transfer onto the same spaces with `R R^dagger = 1`. Collective.
    pub fn orthonormalized(self) -> Result<Self, Error> {
        if self.run == HALF { self.in_chunks::<HALF>() } else { self.in_chunks::<1>() }
    }

    fn in_chunks<const N: usize>(mut self) -> Result<Self, Error> {
        let count = self.count();
        let mut originals =
            self.originals.take().map_or_else(|| self.units(), Arc::unwrap_or_clone);
        for _ in 0..2 {
            let (isa, sound) = (self.blocks.fine().isa(), AtomicBool::new(true));
            let mut factors = self.gram::<N>(count);
            factors.for_each_tile(|_, grams| {
                for gram in grams.chunks_exact_mut(count * count) {
                    sound.fetch_and(cholesky(isa, count, gram), Relaxed);
                }
            });
            if self.blocks.fine().on_any_rank(!sound.into_inner()) {
                return Err(Error::Dependent);
            }
            self.multiply(&factors, &mut originals);
            self = self.divided::<N>(count, &factors)?;
        }
        Ok(Self { originals: Some(Arc::new(originals)), ..self })
    }

    /// The coarse vectors whose prolongations are the vectors as they stand.
    fn units(&self) -> Field<T> {
        let (count, size) = (self.count(), self.components());
        Field::from_tiles(self.blocks.coarse(), Sites::All, count * size, |_, out| {
            out.fill(Lanes::ZERO);
            for component in 0..size {
                let vector = self.chirality.vector_of(component);
                out[vector * size + component] = Lanes::indicator(u16::MAX);
            }
        })
    }

    /// `y <- U y` for each of the `coarse` vectors, with the `factors` `U` of [`cholesky`].
    fn multiply(&self, factors: &Field<T>, coarse: &mut Field<T>) {
        let (isa, count, size) = (self.blocks.fine().isa(), self.count(), self.components());
        coarse.for_each_tile(|tile, vectors| {
            for (part, factor) in factors.tile(tile).chunks_exact(count * count).enumerate() {
                let place = |vector| self.chirality.component(vector, part);
                for y in vectors.chunks_exact_mut(size) {
                    for_lanes!(isa, |at: T| for i in 0..count {
                        let diagonal = at.splat_real(1.0) / at.load(&factor[count * i + i]).re;
                        let mut sum = at.load(&y[place(i)]) * diagonal;
                        for j in i + 1..count {
                            sum = sum.plus(at.load(&factor[count * j + i]), at.load(&y[place(j)]));
                        }
                        at.store(&mut y[place(i)], sum);
                    });
                }
            }
        });
    }

    /// For each block and part, `v_i^dagger v_j` in entry `count * j + i`, for `i <= j`.
    fn gram<const N: usize>(&self, count: usize) -> Field<T> {
        let (isa, parts) = (self.blocks.fine().isa(), self.chirality.parts());
        let (width, vectors) = (self.width, self.vectors());
        self.blocks.sum(Sites::All, parts * count * count, |tiles, grams| {
            for (&tile, first) in
                tiles.iter().flat_map(|t| (0..width).step_by(N).map(move |i| (t, i)))
            {
                let vectors = &vectors.tile(tile)[first..];
                let gram = &mut grams[self.half::<N>(first) % parts * count * count..];
                for_lanes!(isa, |at: T| for j in 0..count {
                    let right: [_; N] = at.load_array(&vectors[j * width..]);
                    for i in 0..=j {
                        let left: [_; N] = at.load_array(&vectors[i * width..]);
                        let mut sums = [at.load(&gram[count * j + i]), at.zero()];
                        for k in 0..N {
                            sums[k % 2] = sums[k % 2].plus_conj(left[k], right[k]);
                        }
                        at.store(&mut gram[count * j + i], sums[0] + sums[1]);
                    }
                });
            }
        })
    }

    /// `V <- V U^-1`, with the `factors` `U` of [`cholesky`].
    fn divided<const N: usize>(self, count: usize, factors: &Field<T>) -> Result<Self, Error> {
        let (isa, parts) = (self.blocks.fine().isa(), self.chirality.parts());
        let halves = Vec::from_iter((0..self.width).step_by(N).map(|i| (i, self.half::<N>(i))));
        let (width, mut whole) = (self.width, self.vectors.into_whole());
        let factors = self.blocks.spread(factors)?;
        whole.for_each_tile(|tile, vectors| {
            for &(first, half) in &halves {
                let vectors = &mut vectors[first..];
                let factor = &factors.tile(tile)[half % parts * count * count..];
                for_lanes!(isa, |at: T| for j in 0..count {
                    let mut vector: [_; N] = at.load_array(&vectors[j * width..]);
                    for i in 0..j {
                        let done: [_; N] = at.load_array(&vectors[i * width..]);
                        for k in 0..N {
                            vector[k] = vector[k].minus(at.load(&factor[count * j + i]), done[k]);
                        }
                    }
                    for k in 0..N {
                        vector[k] = vector[k] * at.load(&factor[count * j + j]).re;
                    }
                    at.store_array(&mut vectors[j * width..], vector);
                });
            }
        });
        drop(factors);
        Ok(Self { vectors: Vectors::Whole(whole), ..self })
    }
}

/// Replaces `gram` by `U` with `gram = U^dagger U`, its diagonal inverted. False if some vector has
/// nothing but rounding errors outside the span of the earlier ones.
fn cholesky<T: Real>(isa: Isa, count: usize, gram: &mut [Lanes<T>]) -> bool {
    let mut sound = true;
    for j in 0..count {
        let (whole, mut rest) = (gram[count * j + j], Lanes::ZERO);
        for_lanes!(isa, |at: T| for i in 0..=j {
            let mut entry = at.load(&gram[count * j + i]);
            for k in 0..i {
                entry = entry
                    .minus(at.load(&gram[count * i + k]).conj(), at.load(&gram[count * j + k]));
            }
            if i < j {
                entry = entry * at.load(&gram[count * i + i]).re;
            } else {
                at.store(&mut rest, entry);
                entry = Pack { re: at.splat_real(1.0) / entry.re.sqrt(), im: at.zero().im };
            }
            at.store(&mut gram[count * j + i], entry);
        });
        let noise = T::epsilon() * T::round_from(64.0);
        sound &= (0..LANES).all(|lane| rest.re[lane] > noise * whole.re[lane]);
    }
    sound
}
