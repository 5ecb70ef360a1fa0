//! Restriction and prolongation by one stored matrix a site.

mod orthonormal;

use std::ops::Range;

use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Blocks, Field, Real, Sites, for_lanes};
use equigrid_linear::{self as linear, Adjoint, Operator};

use crate::{Error, SPINOR};

/// The components of one chirality.
const HALF: usize = SPINOR / 2;

/// Whether a restriction keeps the two chiralities apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chirality {
    /// Each vector gives one coarse component.
    Mixed,
    /// Each vector gives one coarse component of either chirality, so RL commutes with `gamma_5` and
    /// the coarse operator inherits `gamma_5`-hermiticity. Six vectors make one coarse spinor.
    Split,
}

impl Chirality {
    /// The number of coarse components that a vector gives.
    pub(crate) fn parts(self) -> usize {
        1 + usize::from(self == Self::Split)
    }

    pub(crate) fn vectors_for(self, components: usize) -> usize {
        components / self.parts()
    }

    /// The coarse component to which the upper (0) or lower (1) `half` of `vector` contributes.
    #[inline(always)]
    fn component(self, vector: usize, half: usize) -> usize {
        match self {
            Self::Mixed => vector,
            Self::Split => vector / HALF * SPINOR + half * HALF + vector % HALF,
        }
    }

    /// The vector behind a coarse `component`.
    pub(crate) fn vector_of(self, component: usize) -> usize {
        match self {
            Self::Mixed => component,
            Self::Split => component / SPINOR * HALF + component % HALF,
        }
    }

    /// Whether a `coarse` component depends on a `fine` one.
    pub(crate) fn couples(self, coarse: usize, fine: usize) -> bool {
        self.component(self.vector_of(coarse), fine / HALF % 2) == coarse
    }
}

/// A restriction `(R phi)_k(y) = sum over x in B(y) of v_k(x)^dagger phi(x)`, and the prolongation
/// `R^dagger`.
///
/// With near-null vectors `v_k`, [`orthonormalized`](Self::orthonormalized), it is the classical
/// block restriction `W`; from [`Couples::fuse`](crate::Couples::fuse), it is RL. It acts on each
/// column of a field that holds several vectors side by side.
///
/// A coarse field of `12 n` components counts as `n` spinors on one site, each with its two
/// chiralities. So a transfer can [restrict it again](Self::with_width).
#[derive(Clone, Debug)]
pub struct Transfer<T: Real> {
    blocks: Blocks,
    vectors: Field<T>,
    /// The components of one vector on a fine site.
    width: usize,
    chirality: Chirality,
}

impl<T: Real> Transfer<T> {
    /// The restriction onto `vectors`, spinors side by side in one field, as they are.
    pub fn new(blocks: &Blocks, vectors: Field<T>, chirality: Chirality) -> Result<Self, Error> {
        Self::with_width(blocks, vectors, SPINOR, chirality)
    }

    /// As [`new`](Self::new), for vectors of `width` components a site: any multiple of 12.
    pub fn with_width(
        blocks: &Blocks,
        vectors: Field<T>,
        width: usize,
        chirality: Chirality,
    ) -> Result<Self, Error> {
        if !width.is_multiple_of(SPINOR) {
            return Err(Error::Width(width));
        }
        let found = vectors.columns(blocks.fine(), Sites::All, width)?;
        if chirality == Chirality::Split && !found.is_multiple_of(HALF) {
            return Err(Error::VectorCount { what: "a split by chirality", multiple: HALF, found });
        }
        Ok(Self { blocks: blocks.clone(), vectors, width, chirality })
    }

    /// The blocks.
    pub fn blocks(&self) -> &Blocks {
        &self.blocks
    }

    /// The vectors `v_k`, side by side.
    pub fn vectors(&self) -> &Field<T> {
        &self.vectors
    }

    /// The number of components on a fine site.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Whether the chiralities are kept apart.
    pub fn chirality(&self) -> Chirality {
        self.chirality
    }

    /// The number of components on a coarse site.
    pub fn components(&self) -> usize {
        self.vectors.components() / self.width * self.chirality.parts()
    }

    /// The same in precision `U`.
    pub fn cast<U: Real>(&self) -> Transfer<U> {
        Transfer {
            blocks: self.blocks.clone(),
            vectors: self.vectors.cast(),
            width: self.width,
            chirality: self.chirality,
        }
    }

    /// `R x`. A field on one parity counts as zero on the other, at half the cost.
    pub fn restrict(&self, x: &Field<T>) -> Result<Field<T>, linear::Error> {
        self.restrict_lanes(x, |_| u16::MAX)
    }

    /// `R x`, with `x` set to zero outside the `lanes` of each tile.
    pub(crate) fn restrict_lanes(
        &self,
        x: &Field<T>,
        lanes: impl Fn(usize) -> u16 + Sync,
    ) -> Result<Field<T>, linear::Error> {
        let (lattice, components) = (self.blocks.fine(), self.components());
        let columns = x.columns(lattice, x.sites(), self.width)?;
        Ok(self.blocks.sum(x.sites(), columns * components, |tiles, sums| {
            for &tile in tiles {
                let mask = match lanes(tile) {
                    0 => continue,
                    u16::MAX => None,
                    some => Some(Lanes::indicator(some)),
                };
                let columns = x.tile(tile).chunks_exact(self.width);
                for (x, sums) in columns.zip(sums.chunks_exact_mut(components)) {
                    self.restrict_tile(tile, x, mask.as_ref(), sums);
                }
            }
        }))
    }

    fn restrict_tile(
        &self,
        tile: usize,
        x: &[Lanes<T>],
        mask: Option<&Lanes<T>>,
        sums: &mut [Lanes<T>],
    ) {
        let (vectors, chirality) = (self.vectors.tile(tile), self.chirality);
        for_lanes!(
            self.blocks.fine().isa(),
            |at: T| for first in (0..self.width).step_by(SPINOR) {
                let mut x: [_; SPINOR] = at.load_array(&x[first..]);
                if let Some(mask) = mask {
                    for i in 0..SPINOR {
                        x[i] = x[i] * at.load(mask).re;
                    }
                }
                for (index, vector) in vectors.chunks_exact(self.width).enumerate() {
                    let vector = &vector[first..][..SPINOR];
                    let (mut upper, mut lower) = (at.zero(), at.zero());
                    for i in 0..HALF {
                        upper = upper.plus_conj(at.load(&vector[i]), x[i]);
                        lower = lower.plus_conj(at.load(&vector[HALF + i]), x[HALF + i]);
                    }
                    at.add_to(&mut sums[chirality.component(index, 0)], upper);
                    at.add_to(&mut sums[chirality.component(index, 1)], lower);
                }
            }
        );
    }

    /// `R^dagger y` on `sites`.
    pub fn prolong(&self, y: &Field<T>, sites: Sites) -> Result<Field<T>, linear::Error> {
        let (lattice, components) = (self.blocks.fine(), self.components());
        let columns = y.columns(self.blocks.coarse(), Sites::All, components)?;
        let spread = self.blocks.spread(y)?;
        let fine = Field::from_tiles(lattice, sites, columns * self.width, |tile, out| {
            let columns = spread.tile(tile).chunks_exact(components);
            for (y, out) in columns.zip(out.chunks_exact_mut(self.width)) {
                self.prolong_tile(tile, y, out);
            }
        });
        // Tiles that mix parities have now been written on both.
        let mixed = sites != Sites::All && lattice.tiles(sites) == lattice.tiles(Sites::All);
        Ok(if mixed { fine.on(sites) } else { fine })
    }

    fn prolong_tile(&self, tile: usize, y: &[Lanes<T>], out: &mut [Lanes<T>]) {
        let (vectors, chirality) = (self.vectors.tile(tile), self.chirality);
        for_lanes!(
            self.blocks.fine().isa(),
            |at: T| for first in (0..self.width).step_by(SPINOR) {
                let mut sums = [at.zero(); SPINOR];
                for (index, vector) in vectors.chunks_exact(self.width).enumerate() {
                    let vector = &vector[first..][..SPINOR];
                    for half in 0..2 {
                        let factor = at.load(&y[chirality.component(index, half)]);
                        for i in HALF * half..HALF * (half + 1) {
                            sums[i] = sums[i].plus(at.load(&vector[i]), factor);
                        }
                    }
                }
                at.store_array(&mut out[first..], sums);
            }
        );
    }

    /// `R^dagger e_k` side by side for `k` in `components`, where `e_k` is 1 on all coarse sites.
    pub(crate) fn basis(&self, components: Range<usize>) -> Field<T> {
        let width = self.width;
        Field::from_tiles(self.blocks.fine(), Sites::All, components.len() * width, |tile, out| {
            for (k, out) in components.clone().zip(out.chunks_exact_mut(width)) {
                let vector = &self.vectors.tile(tile)[self.chirality.vector_of(k) * width..];
                for (i, out) in out.iter_mut().enumerate() {
                    *out = if self.chirality.couples(k, i) { vector[i] } else { Lanes::ZERO };
                }
            }
        })
    }
}

impl<T: Real> Operator<Field<T>> for Transfer<T> {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        let coarse = self.restrict(x)?;
        out.check(coarse.lattice(), Sites::All, coarse.components())?;
        *out = coarse;
        Ok(())
    }

    fn output_for(&self, x: &Field<T>) -> Field<T> {
        Field::scratch(
            self.blocks.coarse(),
            Sites::All,
            x.components() / self.width * self.components(),
        )
    }
}

impl<T: Real> Adjoint<Field<T>> for Transfer<T> {
    fn apply_adjoint(&self, y: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        let fine = self.prolong(y, out.sites())?;
        out.check(fine.lattice(), fine.sites(), fine.components())?;
        *out = fine;
        Ok(())
    }

    fn input_for(&self, y: &Field<T>) -> Field<T> {
        let columns = y.components() / self.components();
        Field::scratch(self.blocks.fine(), Sites::All, columns * self.width)
    }
}
