//! The momenta of molecular dynamics.

use std::f64::consts::FRAC_1_SQRT_2;

use equigrid_lattice::{Axis, Field, Lattice, Seed};
use equigrid_linear::Vector;

use crate::tile::{self, Store};
use crate::{Error, GaugeField, Gradient, generator};

/// A traceless Hermitian `P` on each link, which moves that as `dU/dt = i P U`. The energy is
/// `H = sum over links of Tr P^2 + S`, so times have the unit of openQCD. All methods are collective.
#[derive(Clone, Debug)]
pub struct Momenta {
    /// `i P`, as [`generator`] stores it.
    pub(crate) generators: [Field<f64>; 4],
}

impl Momenta {
    /// Drawn from `exp(-Tr P^2)`.
    pub fn random(lattice: &Lattice, seed: Seed) -> Self {
        let seed = seed.named("momenta");
        Self::from_noise(|mu| Field::random(lattice, 9, seed.child(mu as u64)))
    }

    /// From matrices whose entries have standard normal parts.
    pub(crate) fn from_noise(noise: impl Fn(Axis) -> Field<f64>) -> Self {
        let project = |matrices: Field<f64>| {
            let lattice = matrices.lattice();
            let mut out = Field::zeros(lattice, generator::COMPONENTS);
            out.for_each_tile(|tile, x| {
                generator::accumulate(lattice.isa(), 0.0, x, FRAC_1_SQRT_2, matrices.tile(tile));
            });
            out
        };
        Self { generators: Axis::ALL.map(|mu| project(noise(mu))) }
    }

    /// The sum of `Tr P^2`.
    pub fn energy(&self) -> f64 {
        self.generators.iter().map(generator::norm_sqr).sum()
    }

    /// Lets the action that has this `gradient` on `field` push them for `time`.
    pub fn kick(
        &mut self,
        field: &GaugeField,
        gradient: &Gradient,
        time: f64,
    ) -> Result<(), Error> {
        self.check(field)?;
        self.check(&gradient.matrices)?;
        let isa = field.lattice().isa();
        for mu in Axis::ALL {
            let (links, slope) = (field.links(mu), gradient.matrices.links(mu));
            self.generators[mu].for_each_tile(|tile, x| {
                let mut loops = tile::ZERO;
                tile::mul_adjoint(
                    isa,
                    slope.tile(tile),
                    links.tile(tile),
                    &mut loops,
                    Store::Overwrite,
                );
                generator::accumulate(isa, 1.0, x, -0.5 * time, &loops);
            });
        }
        Ok(())
    }

    /// `U <- exp(i time P) U`. Momenta beyond all reason leave NaN, which
    /// [`reunitarised`](GaugeField::reunitarised) reports.
    pub fn drive(&self, field: &mut GaugeField, time: f64) -> Result<(), Error> {
        self.check(field).map(|()| field.rotate(&Axis::ALL, time, &self.generators))
    }

    pub(crate) fn check(&self, field: &GaugeField) -> Result<(), Error> {
        let own = &self.generators[Axis::X];
        Ok(own.check(field.lattice(), own.sites(), own.components())?)
    }
}

impl GaugeField {
    /// The field with the rounding errors of many rotations taken out. It stays open if it is. Links that are
    /// not in SU(3) to 1e-5 are refused. Collective.
    pub fn reunitarised(&self) -> Result<Self, Error> {
        let (lattice, is_open, mut field) = (self.lattice(), self.is_open(), self.clone());
        if is_open {
            let (unit, time) = (Self::unit(lattice), field.links_mut(Axis::T));
            let mut filling = unit.links(Axis::T).clone();
            filling.clear_slices(Axis::T, &Vec::from_iter(0..lattice.dims()[Axis::T] - 1));
            time.axpy(1.0.into(), &filling);
        }
        field = field.unless_overflowed()?;
        field.check_su3()?;
        for mu in Axis::ALL {
            field.links_mut(mu).for_each_tile(|_, link| tile::reunitarise(lattice.isa(), link));
        }
        Ok(if is_open { field.opened() } else { field })
    }
}
