//! The way of a quark into the fifth dimension, and out of it.

use std::borrow::Cow;
use std::sync::Arc;

use equigrid_checked::{Fermion, NormalEquations};
use equigrid_dirac::{Action, WilsonClover};
use equigrid_gauge::GaugeField;
use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Axis, Field, Sites, Stencil};
use equigrid_linear::{self as linear, C64, Operator, Vector};

use crate::error::Error;
use crate::learned::{Learned, Weights};
use crate::operator::Moebius;
use crate::schur::Schur;
use crate::{HALF, SPINOR};

/// A domain-wall quark on one gauge field. Cheap to clone.
///
/// ```text
/// source = (1 - c D_W) of [P+ eta at s = 0, P- eta at s = Ls - 1]
/// quark  = P- psi_0 + P+ psi_(Ls-1)
/// middle = P- psi_(Ls/2) + P+ psi_(Ls/2-1)
/// ```
#[derive(Clone)]
pub struct Walls {
    links: Arc<GaugeField>,
    double: Schur<f64>,
    pub(crate) single: Schur<f32>,
    stencils: (Arc<dyn Stencil<f64>>, Arc<dyn Stencil<f32>>),
    learned: Option<Arc<Learned<f32>>>,
}

impl Walls {
    /// The quark of `action`, which must have domain walls, on `gauge`. Collective.
    pub fn new(gauge: &GaugeField, action: Action) -> Result<Self, Error> {
        let (kernel, links) = WilsonClover::with_links(gauge, action.kernel())?;
        Self::on(links.into(), (&kernel, &kernel.cast()), action)
    }

    /// The same from the `links` and the operators of its [kernel](Action::kernel), whose storage it shares.
    pub fn on(
        links: Arc<GaugeField>,
        kernel: (&WilsonClover<f64>, &WilsonClover<f32>),
        action: Action,
    ) -> Result<Self, Error> {
        let (double, single) = (Moebius::new(kernel.0, action)?, Moebius::new(kernel.1, action)?);
        let stencils = (Arc::new(double.clone()) as _, Arc::new(single.clone()) as _);
        Ok(Self { links, double: Schur(double), single: Schur(single), stencils, learned: None })
    }

    /// The same, to be solved with the learned preconditioner of these `weights`. They serve any field and
    /// mass, but only the fifth dimension of their training. Collective.
    pub fn preconditioned(self, weights: &Weights) -> Result<Self, Error> {
        Ok(Self { learned: Some(Arc::new(Learned::new(weights, &self.single)?)), ..self })
    }

    /// The same at another mass, with the same preconditioner.
    pub fn with_mass(&self, mass: f64) -> Result<Self, Error> {
        let Moebius { kernel, walls, .. } = &self.double.0;
        let mut action = kernel.action().domain_wall(*walls);
        action.mass = mass;
        let other = Self::on(self.links.clone(), (kernel, &self.single.0.kernel), action)?;
        Ok(Self { learned: self.learned.clone(), ..other })
    }

    /// `P- x_s + P+ x_(s-1)`, around the circle.
    fn quark_at(&self, x: &Field<f64>, s: usize) -> Field<f64> {
        let ls = self.double.0.walls.ls;
        let (upper, lower) = (SPINOR * ((s + ls - 1) % ls), SPINOR * s + HALF);
        Field::from_tiles(x.lattice(), x.sites(), SPINOR, |tile, out| {
            out[..HALF].copy_from_slice(&x.tile(tile)[upper..][..HALF]);
            out[HALF..].copy_from_slice(&x.tile(tile)[lower..][..HALF]);
        })
    }
}

impl Fermion for Walls {
    fn links(&self) -> &Arc<GaugeField> {
        &self.links
    }

    fn double(&self) -> &Arc<dyn Stencil<f64>> {
        &self.stencils.0
    }

    fn single(&self) -> &Arc<dyn Stencil<f32>> {
        &self.stencils.1
    }

    fn embed<'a>(&self, source: &'a Field<f64>) -> Result<Cow<'a, Field<f64>>, linear::Error> {
        let (Moebius { kernel, walls, .. }, lattice) = (&self.double.0, self.lattice());
        source.check(lattice, Sites::All, SPINOR)?;
        // Takes the two halves of each tile of `from` to the two ends of so many spinors.
        let apart = |from: &Field<f64>, spinors: usize| {
            Field::from_tiles(lattice, Sites::All, SPINOR * spinors, |tile, out| {
                let (first, last) = from.tile(tile).split_at(from.components() / 2);
                out.fill(Lanes::ZERO);
                out[..first.len()].copy_from_slice(first);
                out[SPINOR * spinors - last.len()..].copy_from_slice(last);
            })
        };
        let on_walls = apart(source, 2);
        let mut ends = kernel.applied(&on_walls)?;
        ends.combine((-walls.c).into(), &[(C64::ONE, &on_walls)]);
        Ok(Cow::Owned(apart(&ends, walls.ls)))
    }

    fn extract(&self, x: Field<f64>) -> Result<Field<f64>, linear::Error> {
        x.check(self.lattice(), Sites::All, self.layout().width)?;
        Ok(self.quark_at(&x, 0))
    }

    fn midpoint(&self, x: &Field<f64>) -> Option<Vec<f64>> {
        x.check(self.lattice(), Sites::All, self.layout().width).ok()?;
        Some(self.quark_at(x, self.double.0.walls.ls / 2).slice_norms(Axis::T))
    }

    fn normal_equations(&self) -> Option<NormalEquations> {
        let (double, single) = (Arc::new(self.double.clone()), Arc::new(self.single.clone()));
        let preconditioner = self.learned.clone().map(|learned| learned as _);
        Some(NormalEquations { reduced: double.clone(), double, single, preconditioner })
    }
}

/// The mean of `midpoint / pion` on the half of the time slices where the pion is least, and so farthest
/// from its source. Slices where it vanishes are left out.
pub fn residual_mass(midpoint: &[f64], pion: &[f64]) -> Option<f64> {
    let mut slices = Vec::from_iter(pion.iter().zip(midpoint).filter(|(pion, _)| pion.is_normal()));
    slices.sort_by(|a, b| a.0.total_cmp(b.0));
    let far = &slices[..slices.len().div_ceil(2)];
    let sum: f64 = far.iter().map(|(pion, midpoint)| *midpoint / *pion).sum();
    (!far.is_empty()).then(|| sum / far.len() as f64)
}
