//! One level of a multigrid.

use std::sync::Arc;

use equigrid_lattice::{Field, Real, Reduced, Sites};
use equigrid_linear::{Error, Preconditioner, Vector};

use super::cycle::{Outcome, Steps, cycle};
use super::traits::{Inverse, Smoother, Transfer};

/// The cycle `M b = smoother(b, PL(inverse(RL b)))` around one operator, fine or coarse. Cheap to
/// clone.
///
/// As a [`Preconditioner`] it acts on all sites. More levels come from an inverse that is
/// [preconditioned](super::Iterative::preconditioned) by the next one.
#[derive(Clone)]
pub struct Level<T: Real> {
    transfer: Arc<dyn Transfer<T>>,
    smoother: Arc<dyn Smoother<T>>,
    pub(crate) inverse: Arc<dyn Inverse<T>>,
}

impl<T: Real> Level<T> {
    /// `smoother` belongs to an operator `D`, and `inverse` to `RL D PL` (Eq. 14).
    pub fn new(
        transfer: Arc<dyn Transfer<T>>,
        smoother: Arc<dyn Smoother<T>>,
        inverse: Arc<dyn Inverse<T>>,
    ) -> Self {
        Self { transfer, smoother, inverse }
    }

    /// The system of the smoother, unless that is the whole one.
    pub(crate) fn reduced(&self) -> Option<&Arc<dyn Reduced<T>>> {
        self.smoother.reduced()
    }

    /// One cycle on each column of `b`, which belongs to the system of the smoother.
    pub(crate) fn cycle(&self, b: &Field<T>) -> Result<Field<T>, Error> {
        cycle(self, b)
    }
}

/// The inverse of a Schur complement is a block of the whole inverse. So on a reduced system the
/// coarse operator of the whole one serves, and RL and PL touch only half the sites.
impl<T: Real> Steps for &Level<T> {
    type Vector = Field<T>;
    type Error = Error;

    fn restrict(&mut self, b: &Field<T>) -> Outcome<Self> {
        match self.reduced() {
            Some(reduced) => self.transfer.restrict(&reduced.full_residual(b)?),
            None => self.transfer.restrict(b),
        }
    }

    fn invert(&mut self, coarse_b: Field<T>) -> Outcome<Self> {
        self.inverse.solve(&coarse_b)
    }

    fn prolong(&mut self, coarse_u: Field<T>) -> Outcome<Self> {
        let sites = self.reduced().map_or(Sites::All, |reduced| reduced.sites());
        self.transfer.prolong(&coarse_u, sites)
    }

    fn smooth(&mut self, b: &Field<T>, u: Field<T>) -> Outcome<Self> {
        b.check_shape(&u)?;
        self.smoother.smooth(b, u)
    }
}

impl<T: Real> Preconditioner<Field<T>> for Level<T> {
    fn precondition(&self, residual: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        residual.check_shape(out)?;
        *out = on_all_sites(self.reduced(), residual, |b| self.cycle(b))?;
        Ok(())
    }
}

/// Solves the whole system for `b`, given a way to `solve` its `reduced` form if it has one.
pub(crate) fn on_all_sites<T: Real>(
    reduced: Option<&Arc<dyn Reduced<T>>>,
    b: &Field<T>,
    solve: impl FnOnce(&Field<T>) -> Result<Field<T>, Error>,
) -> Result<Field<T>, Error> {
    match reduced {
        Some(reduced) => reduced.expand(Some(b), &solve(&reduced.reduce(b)?)?),
        None => solve(b),
    }
}

/// A map of columns as a preconditioner that takes several vectors through one sweep.
pub(crate) struct Stacked<F>(pub(crate) F);

impl<T: Real, F> Preconditioner<Field<T>> for Stacked<F>
where
    F: Fn(&Field<T>) -> Result<Field<T>, Error>,
{
    fn precondition(&self, residual: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        *out = self.0(residual)?;
        Ok(())
    }

    fn precondition_many(
        &self,
        residuals: &[&Field<T>],
        outs: &mut [&mut Field<T>],
    ) -> Result<(), Error> {
        match (residuals, outs) {
            ([residual], [out]) => self.precondition(residual, out),
            (residuals, outs) => Ok(self.0(&Field::stack(residuals)?)?.unstack_into(outs)?),
        }
    }
}
