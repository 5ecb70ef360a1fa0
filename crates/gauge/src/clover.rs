//! The field strength from clovers of rectangular loops.

use std::borrow::Cow;

use equigrid_lattice::{Axis, Direction, Field, Sites, for_lanes};

use crate::staples::Rectangles;
use crate::tile::{self, Store};
use crate::{GaugeField, Path};

impl GaugeField {
    /// The clover field strength `F_mu,nu = (Q - Q^dagger) / 8`: 9 components, row by row.
    ///
    /// `Q` is `U_mu(x) U_nu(x + mu) U_mu(x + nu)^dagger U_nu(x)^dagger` plus the other three leaves
    /// around `x` in the same sense. `F` is anti-Hermitian, keeps its trace, and vanishes for
    /// `mu = nu`.
    pub fn field_strength(&self, mu: Axis, nu: Axis) -> Field<f64> {
        self.mean_clover((mu, nu), &[(1, 1)])
    }

    /// The mean of `(Q - Q^dagger) / 8` over clovers whose leaves have the given `shapes`, as
    /// lengths along the two axes of `plane`.
    pub(crate) fn mean_clover(&self, plane: (Axis, Axis), shapes: &[(usize, usize)]) -> Field<f64> {
        let mut strength = Field::zeros(self.lattice(), 9);
        if plane.0 != plane.1 {
            for &shape in shapes {
                self.add_clover(plane, shape, 0.125 / shapes.len() as f64, &mut strength);
            }
        }
        strength
    }

    /// Adds `weight (Q - Q^dagger)` to `strength`.
    ///
    /// Let `A` be the line along `mu`, and `D` the detour above it minus the one below. Up to a
    /// Hermitian part, the two leaves that start with `A` sum to `A D^dagger`, and the two that end
    /// with it to `D^dagger A`. That takes six products, where four separate leaves take twelve.
    fn add_clover(
        &self,
        (mu, nu): (Axis, Axis),
        (width, height): (usize, usize),
        weight: f64,
        strength: &mut Field<f64>,
    ) {
        let (isa, back) = (self.lattice().isa(), Direction::backward(mu));
        let line = self.line(mu, width);
        let detours = self.detours(&line, (mu, nu), (width, height));
        let ending = Field::from_tiles(self.lattice(), Sites::All, 9, |tile, out| {
            tile::adjoint_mul(isa, detours.tile(tile), line.tile(tile), out, Store::Overwrite);
        });
        let ending = one_step_short(Cow::Owned(ending), back, width);
        let ending = ending.halo(&[back]);
        strength.for_each_tile(|tile, out| {
            let mut leaves = tile::ZERO;
            leaves.copy_from_slice(ending.tile(back, tile));
            tile::mul_adjoint(isa, line.tile(tile), detours.tile(tile), &mut leaves, Store::Add);
            for_lanes!(isa, |at: f64| for i in 0..9 {
                let mirrored = at.load(&leaves[3 * (i % 3) + i / 3]).conj();
                at.add_to(&mut out[i], (at.load(&leaves[i]) - mirrored) * at.splat_real(weight));
            });
        });
    }

    /// The detour above `line` minus the one below it.
    pub(crate) fn detours(
        &self,
        line: &Field<f64>,
        (mu, nu): (Axis, Axis),
        (width, height): (usize, usize),
    ) -> Field<f64> {
        let (lattice, down) = (self.lattice(), Direction::backward(nu));
        let left = self.line(nu, height);
        let top = one_step_short(Cow::Borrowed(line), Direction::forward(nu), height);
        let right = one_step_short(Cow::Borrowed(&left), Direction::forward(mu), width);
        let rectangles = Rectangles::new((mu, nu), [line, &left, &top, &right]);
        let below = Field::from_tiles(lattice, Sites::All, 9, |tile, out| {
            rectangles.below(tile, &mut { tile::ZERO }, out, Store::Overwrite);
        });
        let below = one_step_short(Cow::Owned(below), down, height);
        let below = below.halo(&[down]);
        Field::from_tiles(lattice, Sites::All, 9, |tile, out| {
            rectangles.above(tile, &mut { tile::ZERO }, out, Store::Overwrite);
            tile::add_scaled(lattice.isa(), -1.0, below.tile(down, tile), out);
        })
    }

    /// The product of `length` links along `axis`.
    fn line(&self, axis: Axis, length: usize) -> Cow<'_, Field<f64>> {
        match length {
            1 => Cow::Borrowed(self.links(axis)),
            _ => Cow::Owned(self.path_product(&Path::straight(Direction::forward(axis), length))),
        }
    }
}

/// `field` shifted by all but the last of `steps`, which a halo takes without a copy.
fn one_step_short(
    field: Cow<'_, Field<f64>>,
    direction: Direction,
    steps: usize,
) -> Cow<'_, Field<f64>> {
    (1..steps).fold(field, |field, _| Cow::Owned(field.shifted(direction)))
}
