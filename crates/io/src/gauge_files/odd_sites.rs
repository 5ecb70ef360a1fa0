//! The layout of openQCD: each odd site holds the eight links that touch it.

use equigrid_lattice::{Axis, Coordinates, Direction, Lattice, Sites};

use crate::stream::{Order, Place, places_in_box};

/// The order of openQCD's extents and directions.
pub(super) const DIRECTIONS: [Axis; 4] = [Axis::T, Axis::X, Axis::Y, Axis::Z];
/// The order of openQCD's sites.
pub(super) const ORDER: Order = [Axis::Z, Axis::Y, Axis::X, Axis::T];

/// The odd sites whose records hold links of this rank. Along a split axis they reach one step
/// into the next rank, since a link from an even site is stored at its far end.
pub(super) fn odd_places(lattice: &Lattice) -> impl Iterator<Item = Place> {
    let reach = |axis| lattice.local_dims()[axis] + usize::from(lattice.split()[axis] > 1);
    places_in_box(lattice, Axis::ALL.map(reach), ORDER)
        .filter(|&(site, _)| Sites::Odd.contains(site))
        .map(|(site, number)| (site, number / 2))
}

/// The site and axis of the eight links at `site`, in the order of openQCD.
pub(super) fn links_touching(site: Coordinates, dims: Coordinates) -> [(Coordinates, Axis); 8] {
    std::array::from_fn(|i| {
        let axis = DIRECTIONS[i / 2];
        (if i % 2 == 0 { site } else { Direction::backward(axis).step(site, dims) }, axis)
    })
}
