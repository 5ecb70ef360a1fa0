//! The operator on all sites.

use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Axis, Direction, Field, Lattice, Real, Reduced, Sites, Stencil};
use equigrid_linear::{self as linear, Adjoint, Operator, Vector};

use crate::sweep::{Form, SiteTerm, Sweep};
use crate::{Action, Error, EvenOdd, SPINOR, clover, gamma};

/// The Wilson-clover operator `D` in precision `T`. Cheap to clone, and independent of the gauge
/// field once built.
///
/// It acts on fields of `12 n` components on all sites: `n` spinors in one sweep.
#[derive(Clone, Debug)]
pub struct WilsonClover<T: Real> {
    /// `-U_mu(x) / 2` with the boundary phases. Each link is stored once, which matters when the
    /// operator nearly fits the cache.
    pub(crate) links: Arc<[Field<T>; 4]>,
    /// Without the mass, so that all masses share it.
    pub(crate) clover: Option<Arc<Field<T>>>,
    action: Action,
}

impl<T: Real> WilsonClover<T> {
    /// The operator on `gauge`, whose links get their phases from [`Action::links`]. Collective.
    pub fn new(gauge: &GaugeField, action: Action) -> Result<Self, Error> {
        action.check()?;
        let gauge = action.links(gauge)?;
        let mut links = Axis::ALL.map(|axis| gauge.links(axis).cast::<T>());
        links.iter_mut().for_each(|links| links.scale((-0.5).into()));
        // Boundary phases cancel around closed loops.
        let clover = (action.csw != 0.0).then(|| clover::build(&gauge, action.csw).cast());
        Ok(Self { links: Arc::new(links), clover: clover.map(Arc::new), action })
    }

    /// The parameters.
    pub fn action(&self) -> Action {
        self.action
    }

    /// The operator at another mass. It shares all storage with this one.
    pub fn with_mass(&self, mass: f64) -> Result<Self, Error> {
        let action = Action { mass, ..self.action };
        action.check()?;
        Ok(Self { action, ..self.clone() })
    }

    /// The operator rounded to precision `U`.
    pub fn cast<U: Real>(&self) -> WilsonClover<U> {
        let clover = self.clover.as_ref().map(|clover| Arc::new(clover.cast()));
        WilsonClover {
            links: Arc::new(self.links.each_ref().map(Field::cast)),
            clover,
            action: self.action,
        }
    }

    pub(crate) fn site_term(&self) -> SiteTerm<'_, T> {
        SiteTerm { blocks: self.clover.as_deref(), shift: 4.0 + self.action.mass }
    }

    fn run(&self, sweep: &Sweep<'_, T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        sweep.x.columns(self.lattice(), Sites::All, SPINOR)?;
        sweep.x.check_shape(out)?;
        sweep.run(out);
        Ok(())
    }
}

impl<T: Real> Operator<Field<T>> for WilsonClover<T> {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        self.run(&Sweep::new(&self.links, Form::Sum(self.site_term()), x), out)
    }
}

impl<T: Real> Adjoint<Field<T>> for WilsonClover<T> {
    fn apply_adjoint(&self, y: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        self.apply(&gamma::times_gamma5(y), out)?;
        gamma::flip_lower_spins(out);
        Ok(())
    }
}

impl<T: Real> Stencil<T> for WilsonClover<T> {
    fn lattice(&self) -> &Lattice {
        self.links[0].lattice()
    }

    fn apply_hop(
        &self,
        direction: Direction,
        x: &Field<T>,
        out: &mut Field<T>,
    ) -> Result<(), linear::Error> {
        let hops = Direction::ALL.map(|step| step == direction);
        self.run(&Sweep { hops, ..Sweep::new(&self.links, Form::Hops, x) }, out)
    }

    fn adjoint(&self) -> Option<&dyn Adjoint<Field<T>>> {
        Some(self)
    }

    fn even_odd(&self) -> Option<Arc<dyn Reduced<T>>> {
        Some(Arc::new(EvenOdd::new(self).ok()?))
    }
}
