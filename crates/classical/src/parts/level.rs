//! One level of a multigrid.

use std::sync::Arc;

use equigrid_lattice::{Reduced, Sites, Space};
use equigrid_linear::{Error, Preconditioner, Vector};

use super::cycle::{Outcome, Steps, cycle};
use super::traits::{Inverse, Smoother, Transfer};

/// The cycle `M b = smoother(b, PL(inverse(RL b)))` around one operator, fine or coarse. Cheap to
/// clone.
///
/// As a [`Preconditioner`] it acts on all sites. More levels come from an inverse that is
/// [preconditioned](super::Iterative::preconditioned) by the next one.
#[derive(Clone)]
pub struct Level<S: Space> {
    transfer: Arc<dyn Transfer<S>>,
    smoother: Arc<dyn Smoother<S>>,
    pub(crate) inverse: Arc<dyn Inverse<S>>,
    /// On what the inverse gives.
    factor: f64,
}

impl<S: Space> Level<S> {
    /// `smoother` belongs to an operator `D`, and `inverse` to `RL D PL` (Eq. 14).
    pub fn new(
        transfer: Arc<dyn Transfer<S>>,
        smoother: Arc<dyn Smoother<S>>,
        inverse: Arc<dyn Inverse<S>>,
    ) -> Self {
        Self { transfer, smoother, inverse, factor: 1.0 }
    }

    pub(crate) fn overcorrecting(self, factor: f64) -> Self {
        Self { factor, ..self }
    }

    /// The system of the smoother, unless that is the whole one.
    pub(crate) fn reduced(&self) -> Option<&Arc<dyn Reduced<S>>> {
        self.smoother.reduced()
    }

    /// One cycle on each column of `b`, which belongs to the system of the smoother.
    pub(crate) fn cycle(&self, b: &S::Vector) -> Result<S::Vector, Error> {
        cycle(self, b)
    }
}

/// The inverse of a Schur complement is a block of the whole inverse. So on a reduced system the
/// coarse operator of the whole one serves, and RL and PL touch only half the sites.
impl<S: Space> Steps for &Level<S> {
    type Vector = S::Vector;
    type Error = Error;

    fn restrict(&mut self, b: &S::Vector) -> Outcome<Self> {
        match self.reduced() {
            Some(reduced) => self.transfer.restrict(&reduced.full_residual(b)?),
            None => self.transfer.restrict(b),
        }
    }

    fn invert(&mut self, coarse_b: S::Vector) -> Outcome<Self> {
        let mut coarse_u = self.inverse.solve(&coarse_b)?;
        if self.factor != 1.0 {
            coarse_u.scale(self.factor.into());
        }
        Ok(coarse_u)
    }

    fn prolong(&mut self, coarse_u: S::Vector) -> Outcome<Self> {
        let sites = self.reduced().map_or(Sites::All, |reduced| reduced.sites());
        self.transfer.prolong(&coarse_u, sites)
    }

    fn smooth(&mut self, b: &S::Vector, u: S::Vector) -> Outcome<Self> {
        b.check_shape(&u)?;
        self.smoother.smooth(b, u)
    }
}

impl<S: Space> Preconditioner<S::Vector> for Level<S> {
    fn precondition(&self, residual: &S::Vector, out: &mut S::Vector) -> Result<(), Error> {
        residual.check_shape(out)?;
        *out = on_all_sites(self.reduced(), residual, |b| self.cycle(b))?;
        Ok(())
    }
}

/// Solves the whole system for `b`, given a way to `solve` its `reduced` form if it has one.
pub(crate) fn on_all_sites<S: Space>(
    reduced: Option<&Arc<dyn Reduced<S>>>,
    b: &S::Vector,
    solve: impl FnOnce(&S::Vector) -> Result<S::Vector, Error>,
) -> Result<S::Vector, Error> {
    match reduced {
        Some(reduced) => reduced.expand(Some(b), &solve(&reduced.reduce(b)?)?),
        None => solve(b),
    }
}
