//! APE smearing, and HYP smearing, which nests three levels of it.

use equigrid_lattice::{Axis, Field, Sites};

use crate::field::GaugeField;
use crate::projection::Projection;
use crate::staples::{Staples, others};
use crate::tile;

/// Links for each axis `mu` and each other axis, which says how they were smeared.
struct Decorated([[Option<Field<f64>>; 4]; 4]);

impl Decorated {
    fn new(links: impl Fn(Axis, Axis) -> Field<f64>) -> Self {
        Self(Axis::ALL.map(|mu| Axis::ALL.map(|other| (other != mu).then(|| links(mu, other)))))
    }

    fn get(&self, mu: Axis, other: Axis) -> &Field<f64> {
        self.0[mu][other].as_ref().expect("the two axes differ")
    }
}

impl GaugeField {
    /// One APE step for the links along `axes`, with the staples that these form.
    pub(crate) fn ape_step(&self, axes: &[Axis], alpha: f64, projection: Projection) -> Self {
        Self::from_valid(Axis::ALL.map(|mu| match axes.contains(&mu) {
            true => self.blend(mu, alpha, &Staples::along(self, mu, axes, Sites::All), projection),
            false => self.links(mu).clone(),
        }))
    }

    /// One HYP step. Each level blends the thin link with staples of the level below.
    pub(crate) fn hyp_step(
        &self,
        [outer, middle, inner]: [f64; 3],
        projection: Projection,
    ) -> Self {
        let lattice = self.lattice();
        let smeared_along = Decorated::new(|mu, eta| {
            self.blend(mu, inner, &Staples::along(self, mu, &[eta], Sites::All), projection)
        });
        let avoiding = Decorated::new(|mu, nu| {
            let free: Vec<_> = others(mu).into_iter().filter(|&axis| axis != nu).collect();
            let planes = [(free[0], free[1]), (free[1], free[0])]
                .map(|(rho, eta)| (rho, smeared_along.get(mu, eta), smeared_along.get(rho, eta)));
            self.blend(
                mu,
                middle,
                &Staples::from_links(lattice, mu, planes, Sites::All),
                projection,
            )
        });
        drop(smeared_along);
        Self::from_valid(Axis::ALL.map(|mu| {
            let planes = others(mu).map(|nu| (nu, avoiding.get(mu, nu), avoiding.get(nu, mu)));
            self.blend(mu, outer, &Staples::from_links(lattice, mu, planes, Sites::All), projection)
        }))
    }

    /// `Proj((1 - alpha) U_mu + alpha * the mean of the staples)`.
    fn blend(&self, mu: Axis, alpha: f64, staples: &Staples<'_>, onto: Projection) -> Field<f64> {
        let isa = self.lattice().isa();
        Field::from_tiles(self.lattice(), Sites::All, 9, |tile, out| {
            let (mut sum, mut blend) = (tile::ZERO, tile::ZERO);
            staples.sum(tile, out, &mut sum);
            tile::add_scaled(isa, 1.0 - alpha, self.links(mu).tile(tile), &mut blend);
            tile::add_scaled(isa, alpha / staples.count() as f64, &sum, &mut blend);
            onto.project(isa, &mut blend, out);
        })
    }
}
