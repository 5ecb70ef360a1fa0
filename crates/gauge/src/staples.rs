//! The three-link detours around a link.

use equigrid_lattice::{Axis, Direction, Field, Ghosts, Halo, Isa, Lattice, Sites};

use crate::GaugeField;
use crate::tile::{self, Store, Tile};

/// The three axes besides `mu`.
pub(crate) fn others(mu: Axis) -> [Axis; 3] {
    [1, 2, 3].map(|offset| Axis::ALL[(mu as usize + offset) % 4])
}

/// The four sides of the rectangles that have `x` as their lowest corner in the plane `mu`, `nu`.
pub(crate) struct Rectangles<'a> {
    isa: Isa,
    mu: Direction,
    nu: Direction,
    bottom: &'a Field<f64>,
    left: &'a Field<f64>,
    top: Halo<'a, f64>,
    right: Halo<'a, f64>,
}

impl<'a> Rectangles<'a> {
    /// `bottom` runs along `mu` and `left` along `nu`. One step along `nu` onto `top` gives the
    /// side opposite `bottom`, and one along `mu` onto `right` the side opposite `left`.
    pub(crate) fn new(
        (mu, nu): (Axis, Axis),
        [bottom, left, top, right]: [&'a Field<f64>; 4],
    ) -> Self {
        let (isa, mu, nu) =
            (bottom.lattice().isa(), Direction::forward(mu), Direction::forward(nu));
        Self { isa, mu, nu, bottom, left, top: top.halo(&[nu]), right: right.halo(&[mu]) }
    }

    pub(crate) fn plaquettes(field: &'a GaugeField, mu: Axis, nu: Axis) -> Self {
        Self::new((mu, nu), [mu, nu, mu, nu].map(|axis| field.links(axis)))
    }

    /// `left top right^dagger`: the detour above the bottom side. `work` is overwritten.
    pub(crate) fn above(&self, tile: usize, work: &mut Tile, out: &mut Tile, store: Store) {
        let (top, right) = (self.top.tile(self.nu, tile), self.right.tile(self.mu, tile));
        tile::mul(self.isa, self.left.tile(tile), top, work, Store::Overwrite);
        tile::mul_adjoint(self.isa, work, right, out, store);
    }

    /// `left^dagger bottom right`: the detour below the top side. `work` is overwritten.
    pub(crate) fn below(&self, tile: usize, work: &mut Tile, out: &mut Tile, store: Store) {
        let (left, bottom) = (self.left.tile(tile), self.bottom.tile(tile));
        tile::adjoint_mul(self.isa, left, bottom, work, Store::Overwrite);
        tile::mul(self.isa, work, self.right.tile(self.mu, tile), out, store);
    }
}

/// The sum of staples from `x` to `x + mu`, computed tile by tile on demand.
pub(crate) struct Staples<'a> {
    lattice: &'a Lattice,
    planes: Vec<Plane<'a>>,
}

struct Plane<'a> {
    plaquettes: Rectangles<'a>,
    down: Direction,
    /// A lower staple has a link that is two steps away. Where the step down wraps, the tile there
    /// computes the whole staple and passes it on, so halos need no corners.
    lower: Ghosts<f64>,
}

impl<'a> Staples<'a> {
    /// Prepares all six staples of the links along `mu` on `sites`. Collective.
    pub(crate) fn new(field: &'a GaugeField, mu: Axis, sites: Sites) -> Self {
        Self::along(field, mu, &Axis::ALL, sites)
    }

    /// The same for the staples that step aside along one of `axes`.
    pub(crate) fn along(field: &'a GaugeField, mu: Axis, axes: &[Axis], sites: Sites) -> Self {
        let sideways = others(mu).into_iter().filter(|nu| axes.contains(nu));
        let planes = sideways.map(|nu| (nu, field.links(mu), field.links(nu)));
        Self::from_links(field.lattice(), mu, planes, sites)
    }

    /// Two staples for each `(nu, links along mu, links along nu)` of at least one plane.
    pub(crate) fn from_links(
        lattice: &'a Lattice,
        mu: Axis,
        planes: impl IntoIterator<Item = (Axis, &'a Field<f64>, &'a Field<f64>)>,
        sites: Sites,
    ) -> Self {
        let planes =
            planes.into_iter().map(|(nu, along, aside)| (nu, [along, aside, along, aside]));
        Self::from_sides(lattice, mu, planes, sites)
    }

    /// The staples of `field` with one link at a time replaced, in each plane with some `nu`, by that of the
    /// given [sides](Rectangles::new). This is their derivative along those.
    pub(crate) fn varied(
        field: &'a GaugeField,
        mu: Axis,
        planes: impl IntoIterator<Item = (Axis, [&'a Field<f64>; 4])>,
    ) -> Self {
        let each = |(nu, [bottom, left, top, right]): (Axis, [_; 4])| {
            let (along, aside) = (field.links(mu), field.links(nu));
            [[bottom, aside, top, aside], [along, left, along, aside], [along, aside, along, right]]
                .map(|sides| (nu, sides))
        };
        Self::from_sides(field.lattice(), mu, planes.into_iter().flat_map(each), Sites::All)
    }

    fn from_sides(
        lattice: &'a Lattice,
        mu: Axis,
        planes: impl Iterator<Item = (Axis, [&'a Field<f64>; 4])>,
        sites: Sites,
    ) -> Self {
        let plane = |(nu, sides)| {
            let plaquettes = Rectangles::new((mu, nu), sides);
            let down = Direction::backward(nu);
            let fill = |_, tile, out: &mut Tile| {
                plaquettes.below(tile, &mut { tile::ZERO }, out, Store::Overwrite);
            };
            let lower = Ghosts::exchange(lattice, sites, &[down], 9, fill, &mut || ());
            Plane { plaquettes, down, lower }
        };
        Self { lattice, planes: planes.map(plane).collect() }
    }

    /// The number of staples in the sum.
    pub(crate) fn count(&self) -> usize {
        2 * self.planes.len()
    }

    /// Overwrites `out` with the sum on `tile`, and `work` with garbage.
    pub(crate) fn sum(&self, tile: usize, work: &mut Tile, out: &mut Tile) {
        let lattice = self.lattice;
        let mut store = Store::Overwrite;
        for Plane { plaquettes, down, lower } in &self.planes {
            plaquettes.above(tile, work, out, std::mem::replace(&mut store, Store::Add));
            let neighbour = lattice.neighbours(tile)[*down];
            if neighbour.wraps() {
                tile::add_scaled(lattice.isa(), 1.0, lower.get(*down, neighbour), out);
            } else {
                plaquettes.below(neighbour.tile(), work, out, Store::Add);
            }
        }
    }
}
