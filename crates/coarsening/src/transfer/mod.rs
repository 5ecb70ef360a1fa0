//! Restriction and prolongation by one stored matrix a site.

mod orthonormal;
mod tile;
mod vectors;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Blocks, Field, Real, SiteLayout, Sites, for_lanes};
use equigrid_linear::{self as linear, Adjoint, Operator};

use crate::chirality::HALF;
use crate::{Chirality, Error};
use vectors::{Vectors, widen, with_entries};

/// A restriction `(R phi)_k(y) = sum over x in B(y) of v_k(x)^dagger phi(x)`, and the prolongation
/// `R^dagger`.
///
/// With near-null vectors `v_k`, [`orthonormalized`](Self::orthonormalized), it is the classical
/// block restriction `W`; from pooling weights, it is RL. It acts on each
/// column of a field that holds several vectors side by side.
#[derive(Clone, Debug)]
pub struct Transfer<T: Real> {
    blocks: Blocks,
    vectors: Vectors<T>,
    /// The components of one vector on a fine site.
    width: usize,
    /// Each run of so many components has one chirality. Kernels take six at once if that is the
    /// run, and otherwise one.
    run: usize,
    chirality: Chirality,
    originals: Option<Arc<Field<T>>>,
}

impl<T: Real> Transfer<T> {
    /// The restriction onto `vectors`, spinors side by side in one field, as they are.
    pub fn new(blocks: &Blocks, vectors: Field<T>, chirality: Chirality) -> Result<Self, Error> {
        Self::with_layout(blocks, vectors, SiteLayout::SPINOR, chirality)
    }

    /// As [`new`](Self::new), for vectors of any `layout`.
    pub fn with_layout(
        blocks: &Blocks,
        vectors: Field<T>,
        layout: SiteLayout,
        chirality: Chirality,
    ) -> Result<Self, Error> {
        let (width, count) =
            (layout.width, vectors.columns(blocks.fine(), Sites::All, layout.width)?);
        let run = match (chirality, layout.chiral_run) {
            (Chirality::Mixed, _) if width.is_multiple_of(HALF) => HALF,
            (Chirality::Mixed, _) => width,
            (_, _) if !count.is_multiple_of(HALF) => return Err(Error::VectorCount(count)),
            (_, Some(run)) if width.is_multiple_of(2 * run) => run,
            (_, _) => return Err(Error::NoChirality(layout)),
        };
        let (blocks, vectors) = (blocks.clone(), Vectors::Whole(vectors));
        Ok(Self { blocks, vectors, width, run, chirality, originals: None })
    }

    /// The upper (0) or lower (1) half, of a fine `component` that a kernel takes in a chunk of `N`.
    #[inline(always)]
    fn half<const N: usize>(&self, component: usize) -> usize {
        component / if N == 1 { self.run } else { HALF } % 2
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
            run: self.run,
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
                for (first, out) in (0..).step_by(self.run).zip(out.chunks_exact_mut(self.run)) {
                    match self.chirality.couples(k, self.half::<1>(first)) {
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
