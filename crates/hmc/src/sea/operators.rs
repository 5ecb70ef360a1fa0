//! The quarks' operators on one field.

use std::cell::OnceCell;
use std::sync::Arc;

use equigrid_checked::Problem;
use equigrid_dirac::{Schur, Variation, WilsonClover};
use equigrid_gauge::{GaugeField, Gradient, Smearing};
use equigrid_gpu::{self as gpu, Card};

use super::Flavour;
use crate::error::Error;
use crate::settings::Theory;

pub(super) struct Operators {
    theory: Theory,
    /// What each step of smearing began with.
    thinner: Vec<(GaugeField, Smearing)>,
    /// With the smearing and the boundary phases.
    pub(super) links: Arc<GaugeField>,
    light: Quark,
    strange: OnceCell<Quark>,
}

/// One flavour. Each form is made when it is first needed.
pub(super) struct Quark {
    double: WilsonClover<f64>,
    single: OnceCell<WilsonClover<f32>>,
    schur: OnceCell<Schur<f64>>,
    single_schur: OnceCell<Schur<f32>>,
    offloaded: OnceCell<gpu::Operator>,
}

pub(super) fn once<V, E>(cell: &OnceCell<V>, make: impl FnOnce() -> Result<V, E>) -> Result<&V, E> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}

impl Operators {
    pub(super) fn new(field: &GaugeField, theory: Theory) -> Result<Self, Error> {
        let (action, mut links, mut thinner) = (theory.light, field.clone(), Vec::new());
        if let Some((step, count)) = action.smear.map(Smearing::stout_step).transpose()? {
            for _ in 0..count {
                let fatter = links.smeared(step, action.projection)?;
                thinner.push((std::mem::replace(&mut links, fatter), step));
            }
        }
        let links = Arc::new(links.with_boundary(action.boundary));
        let light = Quark::new(WilsonClover::on_links(&links, action)?);
        Ok(Self { theory, thinner, links, light, strange: OnceCell::new() })
    }

    pub(super) fn of(&self, flavour: Flavour) -> Result<&Quark, Error> {
        match (flavour, self.theory.strange) {
            (Flavour::Strange, Some(mass)) => once(&self.strange, || {
                Ok(Quark::new(self.light.double.with_twist(0.0, 0.0)?.with_mass(mass)?))
            }),
            _ => Ok(&self.light),
        }
    }

    /// The gradient by the links of the field.
    pub(super) fn finish(&self, variation: Variation) -> Result<Gradient, Error> {
        let by_fat = variation.finish()?.before_boundary(self.theory.light.boundary)?;
        Ok(self
            .thinner
            .iter()
            .rev()
            .try_fold(by_fat, |own, (thin, step)| own.before_stout(thin, *step))?)
    }

    /// That of the `D` whose [`Schur`] operator is `Q + i shift`, or else the adjoint of that.
    pub(super) fn problem(
        &self,
        flavour: Flavour,
        (shift, is_adjoint): (f64, bool),
        card: Option<&Card>,
    ) -> Result<Problem, Error> {
        let (quark, sign) = (self.of(flavour)?, if is_adjoint { -1.0 } else { 1.0 });
        let (mu, rho) = (sign * (quark.double.action().mu + shift), -sign * shift);
        let double = quark.double.with_twist(mu, rho)?;
        let on_card = card
            .map(|card| once(&quark.offloaded, || gpu::Operator::new(card, quark.double.terms())));
        let offload =
            on_card.transpose()?.map(|own| Arc::new(own.with_shifts(double.terms().2)) as _);
        Ok(Problem::new(self.links.clone(), double, quark.single().with_twist(mu, rho)?)?
            .with_offload(offload))
    }
}

impl Quark {
    fn new(double: WilsonClover<f64>) -> Self {
        let (single, schur, single_schur, offloaded) = Default::default();
        Self { double, single, schur, single_schur, offloaded }
    }

    fn single(&self) -> &WilsonClover<f32> {
        self.single.get_or_init(|| self.double.cast())
    }

    pub(super) fn schur(&self) -> Result<&Schur<f64>, Error> {
        Ok(once(&self.schur, || Schur::new(&self.double))?)
    }

    pub(super) fn single_schur(&self) -> Result<&Schur<f32>, Error> {
        Ok(once(&self.single_schur, || Schur::new(self.single()))?)
    }
}
