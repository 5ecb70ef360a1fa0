//! Plaquette, energy density and topological charge.

use std::f64::consts::PI;

use equigrid_lattice::Axis::{self, T, X, Y, Z};
use equigrid_lattice::Sites;
use equigrid_linear::Vector;

use crate::GaugeField;
use crate::staples::Rectangles;
use crate::tile::{self, Store};

/// The six planes, in dual pairs: the four axes of a pair are an even permutation of x, y, z, t.
const DUAL_PLANES: [[(Axis, Axis); 2]; 3] = [[(X, Y), (Z, T)], [(Z, X), (Y, T)], [(Y, Z), (X, T)]];

impl GaugeField {
    /// The mean of `Re Tr / 3` over all plaquettes: 1 on a cold field.
    pub fn plaquette(&self) -> f64 {
        let lattice = self.lattice();
        let plane_sum = |&(mu, nu): &(Axis, Axis)| {
            let plaquettes = Rectangles::plaquettes(self, mu, nu);
            let sums = lattice.sum_over_sites(Sites::All, 1, |tile, sums| {
                let mut staple = tile::ZERO;
                plaquettes.above(tile, &mut { tile::ZERO }, &mut staple, Store::Overwrite);
                let link = self.links(mu).tile(tile);
                tile::add_inner_product(lattice.isa(), &staple, link, &mut sums[0]);
            });
            sums[0].re
        };
        DUAL_PLANES.iter().flatten().map(plane_sum).sum::<f64>() / (18.0 * lattice.volume() as f64)
    }

    /// The mean of `Re Tr / 3` over all links. It is not gauge invariant.
    pub fn link_trace(&self) -> f64 {
        let sums = self.lattice().sum_over_sites::<f64>(Sites::All, 1, |tile, sums| {
            for entry in
                Axis::ALL.iter().flat_map(|&mu| self.links(mu).tile(tile).iter().step_by(4))
            {
                sums[0].re.iter_mut().zip(entry.re).for_each(|(sum, term)| *sum += term);
            }
        });
        sums[0].re / (12.0 * self.lattice().volume() as f64)
    }

    /// The energy density from the plaquette, `36 (1 - plaquette)`.
    pub fn plaquette_energy(&self) -> f64 {
        36.0 * (1.0 - self.plaquette())
    }

    /// The energy density from the clover: the mean over sites of `-Tr F_mu,nu F_mu,nu`, summed
    /// over `mu < nu`, with the `F` of [`field_strength`](Self::field_strength).
    pub fn clover_energy(&self) -> f64 {
        let squares =
            DUAL_PLANES.iter().flatten().map(|&(mu, nu)| self.field_strength(mu, nu).norm_sqr());
        squares.sum::<f64>() / self.lattice().volume() as f64
    }

    /// The topological charge `-1 / (32 pi^2) sum of epsilon_mu,nu,rho,sigma Tr F_mu,nu F_rho,sigma`
    /// with `epsilon_xyzt = 1` and the `F` of [`field_strength`](Self::field_strength).
    pub fn clover_charge(&self) -> f64 {
        self.charge_from_loops(1, 1)
    }

    /// The five-loop improved topological charge (hep-lat/9701012) with `c5 = 1/20`. On a smooth
    /// field it is much nearer to an integer than [`clover_charge`](Self::clover_charge).
    pub fn five_loop_charge(&self) -> f64 {
        const C5: f64 = 1.0 / 20.0;
        let terms = [
            (1, 1, (19.0 - 55.0 * C5) / 9.0),
            (2, 2, (1.0 - 64.0 * C5) / 9.0),
            (1, 2, (-64.0 + 640.0 * C5) / 45.0),
            (1, 3, 1.0 / 5.0 - 2.0 * C5),
            (3, 3, C5),
        ];
        terms.iter().map(|&(m, n, weight)| weight * self.charge_from_loops(m, n)).sum()
    }

    /// The charge from clovers of `m x n` loops, with `F` averaged over their two orientations.
    fn charge_from_loops(&self, m: usize, n: usize) -> f64 {
        let shapes = &[(m, n), (n, m)][..if m == n { 1 } else { 2 }];
        // F is anti-Hermitian, so the inner product is -Tr F F'.
        let pair = |&[plane, dual]: &[(Axis, Axis); 2]| {
            self.mean_clover(plane, shapes).dot(&self.mean_clover(dual, shapes)).re
        };
        DUAL_PLANES.iter().map(pair).sum::<f64>() / (2.0 * PI * (m * n) as f64).powi(2)
    }
}
