//! The two steps that stout smearing and the Wilson flow are made of.

use equigrid_lattice::{Axis, Field, Sites};

use crate::staples::Staples;
use crate::tile::{self, Store};
use crate::{GaugeField, generator};

impl GaugeField {
    /// `X <- own X + factor P(staples U^dagger)` for the links along `axes`, with the staples that
    /// these form. `P` takes the traceless anti-Hermitian part. Collective.
    pub(crate) fn add_force(&self, axes: &[Axis], own: f64, x: &mut [Field<f64>; 4], factor: f64) {
        axes.iter().for_each(|&mu| self.add_force_along(mu, axes, own, &mut x[mu], factor));
    }

    /// The same for the links along `mu` alone.
    pub(crate) fn add_force_along(
        &self,
        mu: Axis,
        axes: &[Axis],
        own: f64,
        x: &mut Field<f64>,
        factor: f64,
    ) {
        let isa = self.lattice().isa();
        let (staples, links) = (Staples::along(self, mu, axes, Sites::All), self.links(mu));
        x.for_each_tile(|tile, x| {
            let (mut sum, mut loops) = (tile::ZERO, tile::ZERO);
            staples.sum(tile, &mut loops, &mut sum);
            tile::mul_adjoint(isa, &sum, links.tile(tile), &mut loops, Store::Overwrite);
            generator::accumulate(isa, own, x, factor, &loops);
        });
    }

    /// `U <- exp(time X) U` for the links along `axes`.
    pub(crate) fn rotate(&mut self, axes: &[Axis], time: f64, x: &[Field<f64>; 4]) {
        let isa = self.lattice().isa();
        for &mu in axes {
            self.links_mut(mu)
                .for_each_tile(|tile, link| generator::rotate(isa, time, x[mu].tile(tile), link));
        }
    }
}
