//! Where a sweep finds its links and clover blocks: as they are, or in a rounded copy.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use equigrid_lattice::simd::{Lanes, Pack, ShortLanes, Simd, Window};
use equigrid_lattice::{Axis, Direction, Field, Lattice, Neighbour, Real, Sites, Tiles};

use crate::clover::BLOCK;

/// The entries of the links that lead to a tile, in its [`rounded`] copy.
const HOPS: usize = 8 * 9;

/// Whether the links and blocks on `lattice` are taken to come from main memory.
pub(crate) fn outgrows_cache<T>(lattice: &Lattice) -> bool {
    const CACHED_BYTES: usize = 8 << 20;
    lattice.tiles(Sites::All).len() * (4 * 9 + 2 * BLOCK) * size_of::<Lanes<T>>() > CACHED_BYTES
}

/// The fields of one sweep.
pub(crate) struct Coefficients<'a, T> {
    pub(crate) links: [Tiles<'a, T>; 4],
    pub(crate) blocks: Option<Tiles<'a, T>>,
    pub(crate) rounded: Option<Tiles<'a, T>>,
}

/// One entry of the links or blocks, on the sixteen sites of a tile.
pub(crate) trait Entry<T: Real>: Sized {
    /// What [`load`](Self::load) gives for 1.
    const ONE: f64;

    fn load<S: Simd>(&self, at: Window<T, S>) -> Pack<T, S>;

    /// The link between `tile` and its `neighbour` in `direction`, in the lanes of the one behind.
    fn link<'a>(
        all: &Coefficients<'a, T>,
        tile: usize,
        direction: Direction,
        neighbour: Neighbour,
    ) -> &'a [Self; 9];

    fn block<'a>(
        all: &Coefficients<'a, T>,
        tile: usize,
        chirality: usize,
    ) -> Option<&'a [Self; BLOCK]>;

    /// Starts to load the links of `tile` along `axis`, and a quarter of its blocks.
    fn prefetch<S: Simd>(
        all: &Coefficients<'_, T>,
        at: Window<T, S>,
        axis: Axis,
        tile: usize,
        neighbours: &[Neighbour; 8],
    );
}

impl<T: Real> Entry<T> for Lanes<T> {
    const ONE: f64 = 1.0;

    #[inline(always)]
    fn load<S: Simd>(&self, at: Window<T, S>) -> Pack<T, S> {
        at.load(self)
    }

    #[inline(always)]
    fn link<'a>(
        all: &Coefficients<'a, T>,
        tile: usize,
        direction: Direction,
        neighbour: Neighbour,
    ) -> &'a [Self; 9] {
        let home = if direction.is_forward() { tile } else { neighbour.tile() };
        all.links[direction.axis()].part(home, 0)
    }

    #[inline(always)]
    fn block<'a>(
        all: &Coefficients<'a, T>,
        tile: usize,
        chirality: usize,
    ) -> Option<&'a [Self; BLOCK]> {
        Some(all.blocks?.part(tile, chirality * BLOCK))
    }

    #[inline(always)]
    fn prefetch<S: Simd>(
        all: &Coefficients<'_, T>,
        at: Window<T, S>,
        axis: Axis,
        tile: usize,
        neighbours: &[Neighbour; 8],
    ) {
        for home in [tile, neighbours[Direction::backward(axis)].tile()] {
            at.prefetch(all.links[axis].part::<9>(home, 0));
        }
        if let Some(blocks) = all.blocks {
            at.prefetch(blocks.part::<9>(tile, 9 * axis as usize));
        }
    }
}

impl<T: Real> Entry<T> for ShortLanes {
    const ONE: f64 = ShortLanes::ONE;

    #[inline(always)]
    fn load<S: Simd>(&self, at: Window<T, S>) -> Pack<T, S> {
        at.load_short(self)
    }

    #[inline(always)]
    fn link<'a>(
        all: &Coefficients<'a, T>,
        tile: usize,
        direction: Direction,
        _: Neighbour,
    ) -> &'a [Self; 9] {
        &all.rounded_tile(tile).as_chunks().0[direction.index()]
    }

    #[inline(always)]
    fn block<'a>(
        all: &Coefficients<'a, T>,
        tile: usize,
        chirality: usize,
    ) -> Option<&'a [Self; BLOCK]> {
        all.rounded_tile(tile)[HOPS..].as_chunks().0.get(chirality)
    }

    #[inline(always)]
    fn prefetch<S: Simd>(
        all: &Coefficients<'_, T>,
        at: Window<T, S>,
        axis: Axis,
        tile: usize,
        _: &[Neighbour; 8],
    ) {
        const QUARTER: usize = (HOPS + 2 * BLOCK) / 4;
        let start = all.rounded_tile(tile).as_ptr().wrapping_add(QUARTER * axis as usize);
        at.prefetch(start.cast::<[Self; QUARTER]>());
    }
}

impl<'a, T: Real> Coefficients<'a, T> {
    #[inline(always)]
    fn rounded_tile(&self, tile: usize) -> &'a [ShortLanes] {
        bytemuck::cast_slice(self.rounded.expect("the kernel was chosen for it").get(tile))
    }
}

/// For each tile, its eight links and its `blocks` as [`ShortLanes`], in the order of their use.
/// Nothing if an entry on this rank is out of their range.
///
/// A sweep over one parity reads each link once anyway. So it costs no bytes to store them twice,
/// and it makes that sweep one stream.
pub(crate) fn rounded<T: Real>(
    links: &[Field<T>; 4],
    blocks: Option<&Field<T>>,
) -> Option<Field<T>> {
    let lattice = links[0].lattice();
    let (links, blocks) = (links.each_ref().map(Field::tiles), blocks.map(Field::tiles));
    let (all, fits) = (Coefficients { links, blocks, rounded: None }, AtomicBool::new(true));
    let entries = HOPS + blocks.map_or(0, |_| 2 * BLOCK);
    let components = entries * size_of::<ShortLanes>() / size_of::<Lanes<T>>();
    let rounded = Field::from_tiles(lattice, Sites::All, components, |tile, out| {
        let links = Direction::ALL.map(|d| Lanes::link(&all, tile, d, lattice.neighbours(tile)[d]));
        let entries = links.into_iter().flatten().chain(blocks.map_or(&[][..], |b| b.get(tile)));
        for (out, entry) in bytemuck::cast_slice_mut(out).iter_mut().zip(entries) {
            match ShortLanes::round(entry) {
                Some(short) => *out = short,
                None => fits.store(false, Relaxed),
            }
        }
    });
    fits.into_inner().then_some(rounded)
}
