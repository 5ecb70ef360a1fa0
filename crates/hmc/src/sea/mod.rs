//! The moving field as the quarks see it: their operators, and the solves with those.

mod cycles;
mod operators;
mod solves;

use std::cell::OnceCell;
use std::f64::consts::FRAC_1_SQRT_2;
use std::time::Duration;

use cycles::{Cycles, Preconditioners};
use equigrid_dirac::{SPINOR, Schur, Variation};
use equigrid_gauge::{GaugeField, Gradient, Momenta};
use equigrid_gpu::{Card, Gpu};
use equigrid_lattice::{Axis, Field, Seed, Sites};
use equigrid_linear::Vector;
use operators::{Operators, once};
pub(crate) use solves::{MOST_CYCLES, Twisted};

use crate::error::Error;
use crate::settings::Settings;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flavour {
    Light,
    Strange,
}

/// It lasts for one trajectory, so that nothing but the field passes from one to the next.
pub(crate) struct Sea {
    settings: Settings,
    field: GaugeField,
    operators: OnceCell<Operators>,
    card: Option<Card>,
    cycles: Box<dyn Preconditioners>,
    /// Whether the multigrid belongs to the present field.
    is_followed: bool,
    /// The shifts for which FGMRES has failed.
    pub(crate) failed: Vec<(Flavour, f64)>,
    /// The time that the multigrid has taken to be set up and to follow.
    pub(crate) following: Duration,
}

impl Sea {
    /// `seed` is for the set-up.
    pub(crate) fn new(field: GaugeField, settings: &Settings, seed: Seed) -> Result<Self, Error> {
        let card = settings.device.open()?;
        let cycles: Box<dyn Preconditioners> = match &card {
            Some(card) => Box::new(Cycles::<Gpu>::new(card.clone(), seed)),
            None => Box::new(Cycles::<f32>::new((), seed)),
        };
        let (operators, is_followed, failed, following) = Default::default();
        Ok(Self {
            settings: settings.clone(),
            field,
            operators,
            card,
            cycles,
            is_followed,
            failed,
            following,
        })
    }

    pub(crate) fn field(&self) -> &GaugeField {
        &self.field
    }

    /// The relative residual of the solves for a force.
    pub(crate) fn loose(&self) -> f64 {
        self.settings.tolerance
    }

    /// That for an energy or a heat bath. Below 1e-13, f64 may not reach it.
    pub(crate) fn tight(&self) -> f64 {
        (0.01 * self.settings.tolerance).max(1e-13)
    }

    /// Lets the `momenta` move the links for `time`.
    pub(crate) fn drift(&mut self, momenta: &Momenta, time: f64) -> Result<(), Error> {
        (self.operators, self.is_followed) = (OnceCell::new(), false);
        Ok(momenta.drive(&mut self.field, time)?)
    }

    /// The even-odd operator `Q`.
    pub(crate) fn schur(&self, flavour: Flavour) -> Result<&Schur<f64>, Error> {
        self.operators()?.of(flavour)?.schur()
    }

    /// A spinor on the even sites, drawn from `exp(-|eta|^2)`.
    pub(crate) fn noise(&self, seed: Seed) -> Field<f64> {
        let lattice = self.field.lattice();
        let mut noise = Field::random_on(lattice, Sites::Even, SPINOR, seed);
        noise.scale(FRAC_1_SQRT_2.into());
        if self.settings.theory.light.open {
            noise.clear_slices(Axis::T, &[0, lattice.dims()[Axis::T] - 1]);
        }
        noise
    }

    /// No term yet, on the present field.
    pub(crate) fn variation(&self) -> Result<Variation, Error> {
        Ok(Variation::new(&self.operators()?.links))
    }

    /// The gradient of its terms by the links of the field.
    pub(crate) fn finish(&self, variation: Variation) -> Result<Gradient, Error> {
        self.operators()?.finish(variation)
    }

    fn operators(&self) -> Result<&Operators, Error> {
        once(&self.operators, || Operators::new(&self.field, self.settings.theory))
    }
}
