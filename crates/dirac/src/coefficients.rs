//! Where a sweep finds its links and clover blocks: as they are, or in a rounded copy.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use equigrid_lattice::simd::{Lanes, Pack, ShortLanes, Simd, Window};
use equigrid_lattice::{Axis, Direction, Field, Lattice, Neighbour, Real, Sites, Tiles};

use crate::block::{FULL, PACKED};

/// The entries of the links that lead to a tile, in its [`rounded`] copy.
const HOPS: usize = 8 * 9;

/// Whether the links and blocks on `lattice` are taken to come from main memory.
pub(crate) fn outgrows_cache<T>(lattice: &Lattice) -> bool {
    const CACHED_BYTES: usize = 8 << 20;
    lattice.tiles(Sites::All).len() * (4 * 9 + 2 * PACKED) * size_of::<Lanes<T>>() > CACHED_BYTES
}

/// The fields of one sweep.
pub(crate) struct Coefficients<'a, T> {
    pub(crate) links: [Tiles<'a, T>; 4],
    pub(crate) blocks: Option<Tiles<'a, T>>,
    /// Whether the blocks are full, and so twice as long as packed ones.
    pub(crate) has_full_blocks: bool,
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

    /// A block of `N` entries, if the sweep has such blocks.
    fn block<'a, const N: usize>(
        all: &Coefficients<'a, T>,
        tile: usize,
        chirality: usize,
    ) -> &'a [Self; N];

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
    fn block<'a, const N: usize>(
        all: &Coefficients<'a, T>,
        tile: usize,
        chirality: usize,
    ) -> &'a [Self; N] {
        all.blocks.expect("the site term has blocks").part(tile, chirality * N)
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
            if all.has_full_blocks {
                at.prefetch(blocks.part::<9>(tile, FULL + 9 * axis as usize));
            }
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
    fn block<'a, const N: usize>(
        all: &Coefficients<'a, T>,
        tile: usize,
        chirality: usize,
    ) -> &'a [Self; N] {
        &all.rounded_tile(tile)[HOPS..].as_chunks().0[chirality]
    }

    #[inline(always)]
    fn prefetch<S: Simd>(
        all: &Coefficients<'_, T>,
        at: Window<T, S>,
        axis: Axis,
        tile: usize,
        _: &[Neighbour; 8],
    ) {
        const QUARTER: usize = (HOPS + 2 * PACKED) / 4;
        let start = all.rounded_tile(tile).as_ptr();
        at.prefetch(start.wrapping_add(QUARTER * axis as usize).cast::<[Self; QUARTER]>());
        if all.has_full_blocks {
            at.prefetch(start.wrapping_add(4 * QUARTER + 9 * axis as usize).cast::<[Self; 9]>());
        }
    }
}

impl<'a, T: Real> Coefficients<'a, T> {
    pub(crate) fn new(
        links: &'a [Field<T>; 4],
        blocks: Option<&'a Field<T>>,
        rounded: Option<&'a Field<T>>,
    ) -> Self {
        Self {
            links: links.each_ref().map(Field::tiles),
            blocks: blocks.map(Field::tiles),
            has_full_blocks: blocks.is_some_and(|blocks| blocks.components() == 2 * FULL),
            rounded: rounded.map(Field::tiles),
        }
    }

    #[inline(always)]
    fn rounded_tile(&self, tile: usize) -> &'a [ShortLanes] {
        bytemuck::cast_slice(self.rounded.expect("the kernel was chosen for it").get(tile))
    }
}

/// For each tile of `sites`, its eight links and its `blocks` as [`ShortLanes`], in the order of
/// their use. Nothing if an entry on any rank is out of their range. Collective.
///
/// A sweep over one parity reads each link once anyway. So it costs no bytes to store them twice,
/// and it makes that sweep one stream.
pub(crate) fn rounded<T: Real>(
    links: &[Field<T>; 4],
    blocks: Option<&Field<T>>,
    sites: Sites,
) -> Option<Field<T>> {
    let lattice = links[0].lattice();
    let (all, fits) = (Coefficients::new(links, blocks, None), AtomicBool::new(true));
    let entries = HOPS + blocks.map_or(0, Field::components);
    let components = entries * size_of::<ShortLanes>() / size_of::<Lanes<T>>();
    let rounded = Field::from_tiles(lattice, sites, components, |tile, out| {
        let links = Direction::ALL.map(|d| Lanes::link(&all, tile, d, lattice.neighbours(tile)[d]));
        let entries = links.into_iter().flatten().chain(blocks.map_or(&[][..], |b| b.tile(tile)));
        for (out, entry) in bytemuck::cast_slice_mut(out).iter_mut().zip(entries) {
            match ShortLanes::round(entry) {
                Some(short) => *out = short,
                None => fits.store(false, Relaxed),
            }
        }
    });
    // A smoother takes other steps with a twin than without, so the ranks must agree.
    (!lattice.on_any_rank(!fits.into_inner())).then_some(rounded)
}
