//! Which site sits in which tile and lane, and which tiles are neighbours.

use std::ops::Range;

use crate::simd::LANES;
use crate::{Axis, Coordinates, Direction, Sites, coordinates_of, index_of};

/// Where a step from a tile leads.
#[derive(Clone, Copy, Debug)]
pub struct Neighbour {
    tile: u32,
    face: u32,
}

impl Neighbour {
    const INTERIOR: u32 = u32::MAX;

    /// The tile that holds the neighbours, on a lattice that is not split along the step.
    #[inline(always)]
    pub fn tile(self) -> usize {
        self.tile as usize
    }

    /// Whether the step wraps around, so that the halves along its axis swap lanes.
    #[inline(always)]
    pub fn wraps(self) -> bool {
        self.face != Self::INTERIOR
    }

    /// The place of the starting tile in [`Layout::faces`], if the step wraps.
    #[inline(always)]
    pub(crate) fn face(self) -> usize {
        self.face as usize
    }
}

/// The tiles of one rank. All coordinates here are local.
#[derive(Debug)]
pub(crate) struct Layout {
    /// The size of one lane's box.
    half: Coordinates,
    /// The lane bits of the axes with odd extents, which are not halved.
    pub(crate) replica_bits: usize,
    /// Whether all lanes of a tile share a parity. The even tiles then come first.
    pub(crate) parity_by_tile: bool,
    tile_of_place: Vec<u32>,
    place_of_tile: Vec<Coordinates>,
    pub(crate) neighbours: Vec<[Neighbour; 8]>,
    /// For each direction, the tiles whose step wraps, in ascending order.
    pub(crate) faces: [Vec<u32>; 8],
}

impl Layout {
    /// An idle rank has the shape of the others, but no tiles.
    pub(crate) fn new(local: Coordinates, is_idle: bool) -> Self {
        let half = local.map(|extent| if extent % 2 == 0 { extent / 2 } else { extent });
        let replica_bits = (0..4).map(|axis| (local[axis] % 2) << axis).sum();
        let parity_by_tile = local.iter().all(|extent| extent % 4 == 0);

        let count = if is_idle { 0 } else { half.iter().product() };
        let mut place_of_tile: Vec<_> = (0..count).map(|i| coordinates_of(i, half)).collect();
        if parity_by_tile {
            place_of_tile.sort_by_key(|&place| Sites::Odd.contains(place));
        }
        let mut tile_of_place = vec![0; count];
        for (tile, &place) in place_of_tile.iter().enumerate() {
            tile_of_place[index_of(place, half)] = tile as u32;
        }

        let mut faces: [Vec<u32>; 8] = Default::default();
        let neighbours = (place_of_tile.iter().zip(0..))
            .map(|(&place, tile)| {
                Direction::ALL.map(|direction| {
                    let mut face = Neighbour::INTERIOR;
                    if direction.leaves(place, half) {
                        face = faces[direction].len() as u32;
                        faces[direction].push(tile);
                    }
                    let next = index_of(direction.step(place, half), half);
                    Neighbour { tile: tile_of_place[next], face }
                })
            })
            .collect();
        Self { half, replica_bits, parity_by_tile, tile_of_place, place_of_tile, neighbours, faces }
    }

    pub(crate) fn tiles(&self, sites: Sites) -> Range<usize> {
        let count = self.place_of_tile.len();
        match sites {
            Sites::Even if self.parity_by_tile => 0..count / 2,
            Sites::Odd if self.parity_by_tile => count / 2..count,
            _ => 0..count,
        }
    }

    pub(crate) fn site(&self, tile: usize, lane: usize) -> Coordinates {
        let lane = lane & !self.replica_bits;
        let place = self.place_of_tile[tile];
        std::array::from_fn(|axis| place[axis] + (lane >> axis & 1) * self.half[axis])
    }

    /// The tile and the first lane that hold `site`.
    pub(crate) fn locate(&self, mut site: Coordinates) -> (usize, usize) {
        let mut lane = 0;
        for axis in Axis::ALL {
            if site[axis] >= self.half[axis] {
                site[axis] -= self.half[axis];
                lane |= 1 << axis as usize;
            }
        }
        (self.tile_of_place[index_of(site, self.half)] as usize, lane)
    }

    /// One lane for each distinct site of a tile.
    pub(crate) fn first_lanes(&self) -> impl Iterator<Item = usize> + use<> {
        let bits = self.replica_bits;
        (0..LANES).filter(move |lane| lane & bits == 0)
    }

    /// Every lane that holds the same site as the first lane `lane`.
    pub(crate) fn replicas_of(&self, lane: usize) -> impl Iterator<Item = usize> + use<> {
        let bits = self.replica_bits;
        (0..=bits).filter(move |extra| extra & !bits == 0).map(move |extra| lane | extra)
    }

    /// The weight of one lane in a sum over sites.
    pub(crate) fn lane_weight(&self) -> f64 {
        1.0 / f64::from(1 << self.replica_bits.count_ones())
    }
}
