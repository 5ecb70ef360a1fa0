//! The operator on all sites.

use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Axis, Field, Real, Sites};
use equigrid_linear::{self as linear, Adjoint, C64, Operator, Vector};

use crate::action::{Action, Clover};
use crate::clover;
use crate::error::Error;
use crate::links::Links;
use crate::site_term::SiteTerm;
use crate::spinor::{self, SPINOR};
use crate::sweep::{Form, Sweep};

/// The Wilson-clover operator `D` in precision `T`. Cheap to clone, and independent of the gauge
/// field once built.
///
/// It acts on fields of `12 n` components on all sites: `n` spinors in one sweep.
///
/// With open boundaries the first and last time slices are
/// [idle](equigrid_lattice::Stencil::idle_slices). No hop enters or leaves them, and there it acts as
/// its diagonal and not as zero, so that it has an inverse.
#[derive(Clone, Debug)]
pub struct WilsonClover<T: Real> {
    pub(crate) links: Links<T>,
    /// The site term without the diagonal and the twist, so that all masses can share it.
    pub(crate) blocks: Option<Arc<Field<T>>>,
    /// The clover term, if `blocks` hold its exponential. Each mass then needs its own.
    pub(crate) exponent: Option<Arc<Field<f64>>>,
    action: Action,
    notes: Arc<[String]>,
}

impl<T: Real> WilsonClover<T> {
    /// The operator on the links that [`Action::links`] makes of `gauge`, if the action
    /// [admits](Action::admit) that. Collective.
    pub fn new(gauge: &GaugeField, action: Action) -> Result<Self, Error> {
        Ok(Self::with_links(gauge, action)?.0)
    }

    /// The same together with those links, which saves smearing them twice.
    pub fn with_links(gauge: &GaugeField, action: Action) -> Result<(Self, GaugeField), Error> {
        let notes = action.admit(gauge)?.into();
        let (action, gauge) = action.on(gauge)?;
        Ok((Self { notes, ..Self::on_links(&gauge, action)? }, gauge))
    }

    /// The operator on `gauge` as it is: links that are already opened, smeared and given their phases, as
    /// [`Action::links`] would. They are not inspected. Collective.
    pub fn on_links(gauge: &GaugeField, action: Action) -> Result<Self, Error> {
        action.check()?;
        action.refuse_walls("the four-dimensional operator")?;
        let links = Links::new(gauge, &action);
        // Boundary phases cancel around closed loops.
        let clover = action.has_blocks().then(|| clover::build(gauge, &action));
        let (blocks, exponent) = match (clover, action.clover) {
            (None, _) => (None, None),
            (Some(mut clover), Clover::Linear) => {
                clover::add_boundary_term(&mut clover, &action);
                (Some(Arc::new(clover.cast())), None)
            }
            (Some(clover), Clover::Exponential) => (None, Some(Arc::new(clover))),
        };
        Self { links, blocks, exponent, action, notes: [].into() }.with_mass(action.mass)
    }

    /// The parameters. They are [`open`](field@Action::open) if the field is.
    pub fn action(&self) -> Action {
        self.action
    }

    /// What is unusual about its links, or was accepted against doubt.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The operator at another mass. It shares all storage with this one, but for an exponentiated
    /// clover term, which is built anew. Collective.
    pub fn with_mass(&self, mass: f64) -> Result<Self, Error> {
        let action = Action { mass, ..self.action };
        self.check(action)?;
        let blocks = match &self.exponent {
            Some(clover) => Some(Arc::new(clover::exponentiate(clover, &action)?.cast())),
            None => self.blocks.clone(),
        };
        Ok(Self { blocks, action, ..self.clone() })
    }

    /// The operator with another twisted mass `mu`, and `rho` more on the odd sites. It shares all storage
    /// with this one.
    pub fn with_twist(&self, mu: f64, rho: f64) -> Result<Self, Error> {
        let action = self.action.mu(mu).rho(rho);
        self.check(action).map(|()| Self { action, ..self.clone() })
    }

    fn check(&self, action: Action) -> Result<(), Error> {
        if action.rho != 0.0 {
            self.links.lattice().check_even_extents()?;
        }
        action.check()
    }

    /// The operator rounded to precision `U`.
    pub fn cast<U: Real>(&self) -> WilsonClover<U> {
        WilsonClover {
            links: self.links.cast(),
            blocks: self.blocks.as_ref().map(|blocks| Arc::new(blocks.cast())),
            exponent: self.exponent.clone(),
            action: self.action,
            notes: self.notes.clone(),
        }
    }

    /// What it is made of, for another back end.
    ///
    /// - The links of each axis, with their phases and anisotropy. A hop is `-1/2 (1 -+ gamma_mu)` times one.
    /// - A Hermitian 6 x 6 block for each chirality, if it has any. Each is 18 numbers: its real diagonal
    ///   in pairs, then its lower triangle row by row.
    /// - What is added to the diagonal of the upper block, on even and on odd sites. The lower one gets its
    ///   conjugate.
    pub fn terms(&self) -> ([&Field<T>; 4], Option<&Field<T>>, [C64; 2]) {
        let Action { mu, rho, .. } = self.action;
        let shifts = [mu, mu + rho].map(|twist| C64::new(self.action.diagonal(), twist));
        (Axis::ALL.map(|axis| self.links.along(axis)), self.blocks.as_deref(), shifts)
    }

    /// Overwrites `out` with the hops from `x`: spinors side by side, on one parity or on all sites. Each
    /// tile of `out` goes through `finish` while it is in the cache. Collective.
    pub fn hop_then(
        &self,
        x: &Field<T>,
        out: &mut Field<T>,
        finish: &(dyn Fn(usize, &mut [Lanes<T>]) + Sync),
    ) -> Result<(), linear::Error> {
        x.columns(self.links.lattice(), x.sites(), SPINOR)?;
        out.check(x.lattice(), x.sites().neighbours(), x.components())?;
        Sweep { finish: Some(finish), ..Sweep::new(&self.links, Form::Hops, x) }.run(out);
        Ok(())
    }

    /// What acts within a site, without the twist.
    pub(crate) fn site_term(&self) -> SiteTerm<T> {
        SiteTerm::new(self.blocks.clone(), self.action.diagonal())
    }

    pub(crate) fn run(
        &self,
        sweep: &Sweep<'_, T>,
        out: &mut Field<T>,
    ) -> Result<(), linear::Error> {
        sweep.x.columns(self.links.lattice(), Sites::All, SPINOR)?;
        sweep.x.check_shape(out)?;
        sweep.run(out);
        Ok(())
    }

    /// `out = D x`, with the twist of `action`.
    fn apply_with(
        &self,
        Action { mu, rho, .. }: Action,
        x: &Field<T>,
        out: &mut Field<T>,
    ) -> Result<(), linear::Error> {
        let term = self.site_term();
        self.run(&Sweep::new(&self.links, Form::Sum(&term), x).twisted(mu, x), out)?;
        if rho != 0.0 {
            spinor::add_odd_twist(rho, x, out);
        }
        Ok(())
    }
}

impl<T: Real> Operator<Field<T>> for WilsonClover<T> {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        self.apply_with(self.action, x, out)
    }
}

/// `D(mu)^dagger = gamma_5 D(-mu) gamma_5`.
impl<T: Real> Adjoint<Field<T>> for WilsonClover<T> {
    fn apply_adjoint(&self, y: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        self.apply_with(self.action.other_flavour(), &spinor::times_gamma5(y), out)?;
        spinor::flip_lower_spins(out);
        Ok(())
    }
}
