//! How a card numbers the sites of a lattice, and the tables that tell its kernels.
//!
//! Kernels do no geometry of their own. So a halo would be further sites in the table of neighbours.

use std::ops::Range;

use equigrid_lattice::simd::LANES;
use equigrid_lattice::{Coordinates, Direction, Lattice, Sites, coordinates_of, index_of};
use rayon::prelude::*;

use crate::card::{Buffer, Card, View};
use crate::error::Error;

/// Marks a step across the boundary, and a slot whose site an earlier one holds too.
const MARK: u32 = 1 << 31;

/// The sites of one time slice of a pillar. Three of them stay in an H100's cache, for twelve sources.
const PILLAR_SITES: usize = 4096;

/// The even sites come first, if all extents are even. Within a parity, the lattice is cut across y and z
/// into pillars, and each is in the standard order. A sweep then meets a site's neighbours in time while
/// they are still in the cache.
#[derive(Clone, Copy)]
pub(crate) struct Order {
    dims: Coordinates,
    /// Of a pillar, along y and z. The last ones may be thinner.
    edges: [usize; 2],
    parities: usize,
}

impl Order {
    pub(crate) fn of(lattice: &Lattice) -> Self {
        let dims @ [x, y, z, _] = lattice.dims();
        let parities = if lattice.check_even_extents().is_ok() { 2 } else { 1 };
        let edge = |extent: usize, most: usize| extent.div_ceil(extent.div_ceil(most.max(1)));
        let along_z = edge(z, (PILLAR_SITES / x).isqrt().max(PILLAR_SITES / x / y));
        Self { dims, edges: [edge(y, PILLAR_SITES / x / along_z), along_z], parities }
    }

    fn volume(self) -> usize {
        self.dims.iter().product()
    }

    /// The numbers of `sites`. A lattice with an odd extent has only all of them.
    pub(crate) fn range(self, sites: Sites) -> Range<usize> {
        match sites {
            Sites::Even if self.parities == 2 => 0..self.volume() / 2,
            Sites::Odd if self.parities == 2 => self.volume() / 2..self.volume(),
            _ => 0..self.volume(),
        }
    }

    /// The size of the pillar whose corner is at `y` and `z`, and the sites before it.
    fn pillar(self, y: usize, z: usize) -> (Coordinates, usize) {
        let [all_x, all_y, all_z, all_t] = self.dims;
        let size = [all_x, self.edges[0].min(all_y - y), self.edges[1].min(all_z - z), all_t];
        (size, all_x * all_t * (all_y * z + y * size[2]))
    }

    pub(crate) fn number(self, [x, y, z, t]: Coordinates) -> u32 {
        let within = [x, y % self.edges[0], z % self.edges[1], t];
        let (size, before) = self.pillar(y - within[1], z - within[2]);
        let parity = (x + y + z + t) % self.parities;
        ((parity * self.volume() + before + index_of(within, size)) / self.parities) as u32
    }

    fn site(self, number: usize) -> Coordinates {
        let (volume, line) = (self.volume(), self.dims[0] * self.dims[3]);
        let (parity, index) = (number * self.parities / volume, number * self.parities % volume);
        let corner_z = index / (line * self.dims[1] * self.edges[1]) * self.edges[1];
        let (size, before) = self.pillar(0, corner_z);
        let corner_y = (index - before) / (line * size[1] * size[2]) * size[1];
        let (size, before) = self.pillar(corner_y, corner_z);
        let [x, y, z, t] = coordinates_of(index - before, size);
        let (y, z) = (corner_y + y, corner_z + z);
        [x + (parity + y + z + t) % self.parities, y, z, t]
    }

    /// `value` of each site, in their order.
    pub(crate) fn table<T: Send>(self, value: impl Fn(Coordinates) -> T + Sync) -> Vec<T> {
        (0..self.volume()).into_par_iter().map(|number| value(self.site(number))).collect()
    }
}

pub(crate) struct Grid {
    volume: usize,
    neighbours: Buffer,
    sites_of_slots: Buffer,
}

impl Grid {
    pub(crate) fn new(card: &Card, lattice: &Lattice) -> Result<Self, Error> {
        if lattice.communicator().is_some() {
            return Err(Error::Ranks);
        }
        let (order, dims) = (Order::of(lattice), lattice.dims());
        let plane = |first: usize| {
            order.table(|site| -> [u32; 4] {
                std::array::from_fn(|k| {
                    let step = Direction::ALL[first + k];
                    order.number(step.step(site, dims)) + MARK * u32::from(step.leaves(site, dims))
                })
            })
        };
        let site_of_slot = |slot: usize| {
            let place = (slot / LANES, slot % LANES);
            let site = lattice.site(place.0, place.1);
            order.number(site) + MARK * u32::from(lattice.locate(site) != Some(place))
        };
        let slots = (0..lattice.tiles(Sites::All).len() * LANES).into_par_iter();
        Ok(Self {
            volume: lattice.volume(),
            neighbours: Buffer::of(card, &[plane(0), plane(4)].concat())?,
            sites_of_slots: Buffer::of(card, &slots.map(site_of_slot).collect::<Vec<_>>())?,
        })
    }

    /// Two planes for each site, in the order of [`Direction::ALL`].
    pub(crate) fn neighbours(&self) -> View<'_> {
        self.neighbours.view(self.volume)
    }

    /// The site in each lane of each of the host's tiles.
    pub(crate) fn sites_of_slots(&self) -> View<'_> {
        self.sites_of_slots.view(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_site_has_one_number_in_the_range_of_its_parity() {
        for dims in [
            [4, 4, 4, 8],
            [3, 2, 5, 1],
            [32, 32, 22, 2],
            [64, 66, 10, 2],
            [48, 47, 19, 3],
            [5000, 2, 2, 2],
        ] {
            let lattice = Lattice::new(dims).unwrap();
            let order = Order::of(&lattice);
            for site in lattice.local_sites() {
                let number = order.number(site) as usize;
                let parity = if Sites::Even.contains(site) { Sites::Even } else { Sites::Odd };
                assert!(order.site(number) == site && order.range(parity).contains(&number));
            }
        }
    }
}
