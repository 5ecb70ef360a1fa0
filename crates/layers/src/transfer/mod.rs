//! Restriction and prolongation by one stored matrix a site.

mod orthonormal;
mod tile;
mod vectors;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Blocks, Field, Real, Sites, for_lanes};
use equigrid_linear::{self as linear, Adjoint, Operator};

use crate::{Error, SPINOR};
use vectors::{Vectors, widen, with_entries};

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
    vectors: Vectors<T>,
    /// The components of one vector on a fine site.
    width: usize,
    chirality: Chirality,
    originals: Option<Arc<Field<T>>>,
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
        let (blocks, vectors) = (blocks.clone(), Vectors::Whole(vectors));
        Ok(Self { blocks, vectors, width, chirality, originals: None })
    }

    /// The blocks.
    pub fn blocks(&self) -> &Blocks {
        &self.blocks
    }

    /// The vectors `v_k`, side by side. A [shortened](Self::shortened) transfer holds them twice from
    /// then on.
    pub fn vectors(&self) -> &Field<T> {
        self.vectors.whole()
    }

    /// The restrictions of the vectors that were [orthonormalized](Self::orthonormalized), side by
    /// side. Their prolongations give those vectors back, which the blocks have each mixed in their own way.
    pub fn originals(&self) -> Option<&Field<T>> {
        self.originals.as_deref()
    }

    /// The number of vectors.
    pub fn count(&self) -> usize {
        self.vectors.components() / self.width
    }

    /// The transfer onto the vectors rounded to 16-bit fixed point, which halves their memory and the
    /// time to read them. Orthonormal ones keep three digits. Nothing unless they are in f32 and
    /// below 1. Collective.
    pub fn shortened(&self) -> Option<Self> {
        let (blocks, originals) = (self.blocks.clone(), self.originals.clone());
        Some(Self { blocks, vectors: self.vectors.shortened()?, originals, ..*self })
    }

    /// Whether it was [shortened](Self::shortened).
    pub fn is_short(&self) -> bool {
        matches!(self.vectors, Vectors::Short(..))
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
        self.count() * self.chirality.parts()
    }

    /// The same map in precision `U`, without its [originals](Self::originals).
    pub fn cast<U: Real>(&self) -> Transfer<U> {
        Transfer {
            blocks: self.blocks.clone(),
            vectors: Vectors::Whole(self.vectors().cast()),
            width: self.width,
            chirality: self.chirality,
            originals: None,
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
                let x = match lanes(tile) {
                    0 => continue,
                    u16::MAX => Cow::Borrowed(x.tile(tile)),
                    some => {
                        let (mut kept, mask) = (x.tile(tile).to_vec(), Lanes::indicator(some));
                        for_lanes!(lattice.isa(), |at: T| for value in kept.iter_mut() {
                            at.store(value, at.load(value) * at.load(&mask).re);
                        });
                        Cow::Owned(kept)
                    }
                };
                with_entries!(&self.vectors, tile, |all| self.restrict_tile(all, &x, sums));
            }
        }))
    }

    /// `R^dagger y` on `sites`.
    pub fn prolong(&self, y: &Field<T>, sites: Sites) -> Result<Field<T>, linear::Error> {
        let (lattice, components) = (self.blocks.fine(), self.components());
        let columns = y.columns(self.blocks.coarse(), Sites::All, components)?;
        let spread = self.blocks.spread(y)?;
        let fine = Field::from_tiles(lattice, sites, columns * self.width, |tile, out| {
            with_entries!(&self.vectors, tile, |all| self.prolong_tile(
                all,
                spread.tile(tile),
                out
            ));
        });
        // Tiles that mix parities have now been written on both.
        let mixed = sites != Sites::All && lattice.tiles(sites) == lattice.tiles(Sites::All);
        Ok(if mixed { fine.on(sites) } else { fine })
    }

    /// `R^dagger e_k` side by side for `k` in `components`, where `e_k` is 1 on all coarse sites.
    pub(crate) fn basis(&self, components: Range<usize>) -> Field<T> {
        let (width, isa) = (self.width, self.blocks.fine().isa());
        Field::from_tiles(self.blocks.fine(), Sites::All, components.len() * width, |tile, out| {
            for (k, out) in components.clone().zip(out.chunks_exact_mut(width)) {
                let start = self.chirality.vector_of(k) * width;
                for (first, out) in (0..).step_by(HALF).zip(out.chunks_exact_mut(HALF)) {
                    match self.chirality.couples(k, first) {
                        true => with_entries!(&self.vectors, tile, |all| widen(
                            isa,
                            &all[start + first..],
                            out
                        )),
                        false => out.fill(Lanes::ZERO),
                    }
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
