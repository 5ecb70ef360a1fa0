//! Where a sweep finds its links and clover blocks: as they are, or in a rounded copy.

use equigrid_lattice::simd::{Lanes, RoughLanes, Store};
use equigrid_lattice::{Axis, Direction, Field, Lattice, Real, Sites, Tiles, for_lanes};

use crate::block::PACKED;
use crate::links::Links;

/// The entries of the links that lead to a tile, in its [`rounded`] copy.
const HOPS: usize = 8 * 9;

/// Whether the links and blocks on `lattice` are taken to come from main memory.
pub(crate) fn outgrows_cache<T>(lattice: &Lattice) -> bool {
    const CACHED_BYTES: usize = 4 << 20;
    lattice.tiles(Sites::All).len() * (4 * 9 + 2 * PACKED) * size_of::<Lanes<T>>() > CACHED_BYTES
}

/// The fields of one sweep.
pub(crate) struct Coefficients<'a, T> {
    lattice: &'a Lattice,
    links: [Tiles<'a, T>; 4],
    blocks: Option<Tiles<'a, T>>,
    rounded: Option<Tiles<'a, T>>,
}

/// What one tile needs of them.
#[derive(Clone, Copy)]
pub(crate) struct Local<'a, E> {
    /// The link to each neighbour, in the lanes of the site behind.
    pub(crate) links: [&'a [E; 9]; 8],
    /// Those of both chiralities, if the sweep has any.
    pub(crate) blocks: &'a [E],
}

/// One entry of the links or blocks, on the sixteen sites of a tile.
pub(crate) trait Entry<T: Real>: Store<T> {
    /// Whether it is rounded. A sweep in this form has all hops, and multiplies them by its site term.
    const IS_ROUGH: bool;

    fn of<'a>(all: &Coefficients<'a, T>, tile: usize) -> Local<'a, Self>;
}

impl<T: Real> Entry<T> for Lanes<T> {
    const IS_ROUGH: bool = false;

    #[inline(always)]
    fn of<'a>(all: &Coefficients<'a, T>, tile: usize) -> Local<'a, Self> {
        let neighbours = all.lattice.neighbours(tile);
        let mut links = [all.links[0].part(tile, 0); 8];
        for axis in Axis::ALL {
            let back = Direction::backward(axis);
            links[Direction::forward(axis)] = all.links[axis].part(tile, 0);
            links[back] = all.links[axis].part(neighbours[back].tile(), 0);
        }
        Local { links, blocks: all.blocks.map_or(&[], |blocks| blocks.get(tile)) }
    }
}

impl<T: Real> Entry<T> for RoughLanes {
    const IS_ROUGH: bool = true;

    #[inline(always)]
    fn of<'a>(all: &Coefficients<'a, T>, tile: usize) -> Local<'a, Self> {
        let stream = all.rounded.expect("the kernel was chosen for it").get(tile);
        let (links, blocks) = bytemuck::cast_slice(stream).split_at(HOPS);
        let links = links.as_chunks().0.first_chunk::<8>().expect("there are so many");
        Local { links: links.each_ref(), blocks }
    }
}

impl<'a, T: Real> Coefficients<'a, T> {
    pub(crate) fn new(
        links: &'a Links<T>,
        blocks: Option<&'a Field<T>>,
        rounded: Option<&'a Field<T>>,
    ) -> Self {
        Self {
            lattice: links.lattice(),
            links: Axis::ALL.map(|axis| links.along(axis).tiles()),
            blocks: blocks.map(Field::tiles),
            rounded: rounded.map(Field::tiles),
        }
    }
}

/// For each tile of `sites`, the matrices of its eight hops and its `blocks` as [`RoughLanes`], in the
/// order of their use.
///
/// A sweep over one parity reads each link once anyway. So it costs no bytes to store them twice,
/// and it makes that sweep one stream.
pub(crate) fn rounded<T: Real>(
    links: &Links<T>,
    blocks: Option<&Field<T>>,
    sites: Sites,
) -> Field<T> {
    let lattice = links.lattice();
    let all = Coefficients::new(links, blocks, None);
    let entries = HOPS + blocks.map_or(0, Field::components);
    let components = entries * size_of::<RoughLanes>() / size_of::<Lanes<T>>();
    Field::from_tiles(lattice, sites, components, |tile, out| {
        let Local { links, blocks } = Lanes::of(&all, tile);
        let entries = links.into_iter().flatten().chain(blocks);
        for (entry, out) in entries.zip(bytemuck::cast_slice_mut::<_, RoughLanes>(out)) {
            for_lanes!(lattice.isa(), |at: T| out.store(at, at.load(entry)));
        }
    })
}
