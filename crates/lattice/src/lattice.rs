//! One rank's part of a global lattice.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use equigrid_linear::C64;

use crate::holders::Holders;
use crate::layout::Layout;
use crate::recycler::Recycler;
use crate::simd::{LANES, Lanes};
use crate::{
    Axis, Communicator, Coordinates, Direction, Error, Isa, Neighbour, Real, Sites, coordinates_of,
    index_of, parallel,
};

/// One rank's part of a periodic lattice; without a communicator, the whole. Cheap to clone.
///
/// Coordinates are global everywhere. Two lattices are equal if their sizes and splits are.
#[derive(Clone)]
pub struct Lattice {
    shared: Arc<Shared>,
    isa: Isa,
}

struct Shared {
    dims: Coordinates,
    split: Coordinates,
    local: Coordinates,
    origin: Coordinates,
    /// Whether this rank has handed its sites to another.
    is_idle: bool,
    layout: Layout,
    communicator: Option<Arc<dyn Communicator>>,
    /// Shared with the lattices that are made from this one, so that all levels of a multigrid draw
    /// on one store.
    recycler: Arc<Recycler>,
}

impl Lattice {
    /// The most sites that one rank can hold.
    pub const MAX_LOCAL_VOLUME: u64 = 1 << 31;

    /// A lattice of size `dims`, held whole by this process, on the best instruction set.
    pub fn new(dims: Coordinates) -> Result<Self, Error> {
        Self::build(dims, [1; 4], None, false, None)
    }

    /// This rank's part of a lattice that is cut into `split` equal parts along the axes. Ranks
    /// number the parts in the standard order, x fastest.
    pub fn distributed(
        dims: Coordinates,
        split: Coordinates,
        communicator: Arc<dyn Communicator>,
    ) -> Result<Self, Error> {
        let ranks = communicator.size();
        if split.iter().try_fold(1_usize, |parts, &n| parts.checked_mul(n)) != Some(ranks) {
            return Err(Error::RankCount { split, ranks });
        }
        Self::build(dims, split, (ranks > 1).then_some(communicator), false, None)
    }

    /// A lattice of another size with the same ranks and instruction set.
    pub fn resized(&self, dims: Coordinates) -> Result<Self, Error> {
        Self::build(
            dims,
            self.split(),
            self.shared.communicator.clone(),
            self.is_idle(),
            Some(self),
        )
    }

    /// The same lattice in the coarser `split`, which must divide its own along every axis.
    ///
    /// The first rank of each group holds the group's sites. The others have no sites and no tiles,
    /// but still make every collective call, and get every global sum.
    /// [`Field::moved_to`](crate::Field::moved_to) takes fields there and back.
    pub fn on_fewer_ranks(&self, split: Coordinates) -> Result<Self, Error> {
        if !divides(split, self.split()) {
            return Err(Error::RankCount { split, ranks: self.split().iter().product() });
        }
        let Some(all) = self.communicator().filter(|_| split != self.split()) else {
            return Ok(self.clone());
        };
        let group = Axis::ALL.map(|axis| self.split()[axis] / split[axis]);
        let first_of = |part| {
            let place = coordinates_of(part, split);
            index_of(Axis::ALL.map(|axis| place[axis] * group[axis]), self.split())
        };
        let ranks: Vec<_> = (0..split.iter().product()).map(first_of).collect();
        let place = coordinates_of(self.rank(), self.split());
        let part = index_of(Axis::ALL.map(|axis| place[axis] / group[axis]), split);
        let is_idle = self.is_idle() || ranks[part] != self.rank();
        let holders = Arc::new(Holders { all: all.clone(), ranks, part });
        Self::build(self.dims(), split, Some(holders), is_idle, Some(self))
    }

    fn build(
        dims: Coordinates,
        split: Coordinates,
        communicator: Option<Arc<dyn Communicator>>,
        is_idle: bool,
        parent: Option<&Self>,
    ) -> Result<Self, Error> {
        for axis in Axis::ALL {
            if dims[axis] == 0 {
                return Err(Error::ZeroExtent { axis });
            }
            if !dims[axis].is_multiple_of(split[axis]) {
                return Err(Error::Split { axis, extent: dims[axis], parts: split[axis] });
            }
        }
        let local = Axis::ALL.map(|axis| dims[axis] / split[axis]);
        let volume = local.iter().fold(1_u64, |volume, &n| volume.saturating_mul(n as u64));
        if volume > Self::MAX_LOCAL_VOLUME {
            return Err(Error::TooLarge { dims, limit: Self::MAX_LOCAL_VOLUME });
        }
        let place = coordinates_of(communicator.as_ref().map_or(0, |c| c.rank()), split);
        let shared = Shared {
            dims,
            split,
            local,
            origin: Axis::ALL.map(|axis| place[axis] * local[axis]),
            is_idle,
            layout: Layout::new(local, is_idle),
            communicator,
            recycler: parent.map_or_else(
                || Arc::new(Recycler::new(volume as usize)),
                |parent| parent.shared.recycler.clone(),
            ),
        };
        Ok(Self { shared: Arc::new(shared), isa: parent.map_or_else(Isa::best, Self::isa) })
    }

    /// The same lattice, whose fields compute with `isa`.
    pub fn with_isa(&self, isa: Isa) -> Self {
        Self { shared: self.shared.clone(), isa }
    }

    /// The instruction set of this lattice's kernels.
    #[inline]
    pub fn isa(&self) -> Isa {
        self.isa
    }

    /// The global size.
    pub fn dims(&self) -> Coordinates {
        self.shared.dims
    }

    /// The global number of sites.
    pub fn volume(&self) -> usize {
        self.dims().iter().product()
    }

    /// The number of ranks along each axis.
    #[inline]
    pub fn split(&self) -> Coordinates {
        self.shared.split
    }

    /// The size of this rank's part.
    pub fn local_dims(&self) -> Coordinates {
        self.shared.local
    }

    /// The number of sites of this rank.
    pub fn local_volume(&self) -> usize {
        if self.is_idle() { 0 } else { self.local_dims().iter().product() }
    }

    /// The first site of this rank.
    pub fn origin(&self) -> Coordinates {
        self.shared.origin
    }

    /// This rank, from 0.
    pub fn rank(&self) -> usize {
        self.communicator().map_or(0, |communicator| communicator.rank())
    }

    /// The ranks, if there are several.
    pub fn communicator(&self) -> Option<&Arc<dyn Communicator>> {
        self.shared.communicator.as_ref()
    }

    /// This rank's sites in the standard order.
    pub fn local_sites(&self) -> impl Iterator<Item = Coordinates> + '_ {
        (0..self.local_volume()).map(|i| self.to_global(coordinates_of(i, self.local_dims())))
    }

    /// Succeeds if every step leads from an even to an odd site and back.
    pub fn check_even_extents(&self) -> Result<(), Error> {
        match Axis::ALL.into_iter().find(|&axis| self.dims()[axis] % 2 == 1) {
            Some(axis) => Err(Error::OddExtent { axis, extent: self.dims()[axis] }),
            None => Ok(()),
        }
    }

    /// The tiles that hold `sites`.
    ///
    /// Unless all local extents are multiples of four, tiles mix parities. A field on one parity
    /// then spans all tiles, and is zero on the other parity.
    #[inline]
    pub fn tiles(&self, sites: Sites) -> Range<usize> {
        self.layout().tiles(sites)
    }

    /// The site in `lane` of `tile`.
    pub fn site(&self, tile: usize, lane: usize) -> Coordinates {
        self.to_global(self.layout().site(tile, lane))
    }

    /// The tile and the first lane that hold `site`, if this rank has it.
    pub fn locate(&self, site: Coordinates) -> Option<(usize, usize)> {
        let local = Axis::ALL.map(|axis| site[axis].wrapping_sub(self.origin()[axis]));
        let inside = Axis::ALL.iter().all(|&axis| local[axis] < self.local_dims()[axis]);
        (inside && !self.is_idle()).then(|| self.layout().locate(local))
    }

    /// The lanes of `tile` whose sites satisfy `keep`, as a bit mask.
    pub fn lanes_where(&self, tile: usize, keep: impl Fn(Coordinates) -> bool) -> u16 {
        (0..LANES).map(|lane| u16::from(keep(self.site(tile, lane))) << lane).sum()
    }

    /// Where the eight steps from `tile` lead.
    #[inline]
    pub fn neighbours(&self, tile: usize) -> &[Neighbour; 8] {
        &self.layout().neighbours[tile]
    }

    /// Replaces each value by its sum over the ranks.
    pub fn sum_over_ranks(&self, values: &mut [f64]) {
        if let Some(communicator) = self.communicator() {
            communicator.sum(values);
        }
    }

    /// The `value` of every rank, in rank order.
    pub fn gather(&self, value: f64) -> Vec<f64> {
        let mut all = vec![0.0; self.split().iter().product()];
        all[self.rank()] = value;
        self.sum_over_ranks(&mut all);
        all
    }

    /// Whether `holds` is true on some rank. All ranks must agree on a failure before they return.
    pub fn on_any_rank(&self, holds: bool) -> bool {
        let mut count = [f64::from(u8::from(holds))];
        self.sum_over_ranks(&mut count);
        count[0] > 0.0
    }

    /// `count` global sums over `sites`. `add(tile, sums)` adds a tile's terms lane by lane.
    ///
    /// The order of additions does not depend on the number of threads.
    pub fn sum_over_sites<T: Real>(
        &self,
        sites: Sites,
        count: usize,
        add: impl Fn(usize, &mut [Lanes<T>]) + Sync,
    ) -> Vec<C64> {
        const TILES_PER_PARTIAL_SUM: usize = 32;
        let weight = self.layout().lane_weight();
        let leaf = |tiles: Range<usize>| {
            let mut sums = vec![Lanes::ZERO; count];
            tiles.for_each(|tile| add(tile, &mut sums));
            sums.iter().map(|sum| weight * sum.total()).collect::<Vec<_>>()
        };
        let mut sums = parallel::sum(self.tiles(sites), TILES_PER_PARTIAL_SUM, &leaf);
        self.sum_over_ranks(bytemuck::cast_slice_mut(&mut sums));
        sums
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.shared.is_idle
    }

    /// Whether this could be `other` [on fewer ranks](Self::on_fewer_ranks).
    pub(crate) fn is_merged_from(&self, other: &Self) -> bool {
        let is_distributed = self.communicator().is_some();
        is_distributed && self.dims() == other.dims() && divides(self.split(), other.split())
    }

    /// The rank that is one part away.
    pub(crate) fn rank_towards(&self, direction: Direction) -> usize {
        let place = coordinates_of(self.rank(), self.split());
        index_of(direction.step(place, self.split()), self.split())
    }

    fn to_global(&self, local: Coordinates) -> Coordinates {
        Axis::ALL.map(|axis| self.origin()[axis] + local[axis])
    }

    #[inline]
    pub(crate) fn layout(&self) -> &Layout {
        &self.shared.layout
    }

    /// The bytes that dropped fields have left, and that new ones will take first.
    pub fn spare_bytes(&self) -> usize {
        self.recycler().spare_bytes()
    }

    pub(crate) fn recycler(&self) -> &Recycler {
        &self.shared.recycler
    }
}

fn divides(few: Coordinates, many: Coordinates) -> bool {
    Axis::ALL.into_iter().all(|axis| many[axis].is_multiple_of(few[axis]))
}

impl PartialEq for Lattice {
    fn eq(&self, other: &Self) -> bool {
        (self.dims(), self.split(), self.origin()) == (other.dims(), other.split(), other.origin())
    }
}

impl Eq for Lattice {}

impl fmt::Display for Lattice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y, z, t] = self.dims();
        write!(f, "{x}x{y}x{z}x{t}")?;
        if let (Some(_), [x, y, z, t]) = (self.communicator(), self.split()) {
            write!(f, " on {x}x{y}x{z}x{t} ranks")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Lattice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Lattice({self}, {})", self.isa)
    }
}
