//! A model, ready to precondition.

use std::sync::Arc;

use equigrid_lattice::{Field, Lattice, Real, Reduced, Seed, Sites};
use equigrid_linear::{self as linear, Preconditioner, Vector};

use crate::SPINOR;
use crate::error::Error;
use crate::parts::level::on_all_sites;
use crate::parts::{Aggregation, Level, System};
use crate::recipe::Recipe;
use crate::setup::{Parts, Setup};

/// A model with its weights, set up for one operator: an approximation of `D^-1`.
///
/// As a [`Preconditioner`] it acts on spinors on all sites. It is linear unless its coarse step
/// iterates or its smoother works in 16 bits, so the outer solver should be flexible.
pub struct Multigrid<T: Real = f32> {
    pub(crate) setup: Setup<T>,
    pub(crate) parts: Parts<T>,
}

impl<T: Real> Multigrid<T> {
    /// Builds the parts of `setup`, and fits with `seed` the polynomials that it lacks.
    pub(crate) fn assemble(mut setup: Setup<T>, seed: Seed) -> Result<Self, Error> {
        Ok(Self { parts: setup.parts(0, seed)?, setup })
    }

    /// The recipe, with the block size, the effort and the number of levels that were chosen.
    pub fn recipe(&self) -> &Recipe {
        &self.setup.recipe
    }

    /// The lattice.
    pub fn lattice(&self) -> &Lattice {
        self.systems()[0].lattice()
    }

    /// The operator of each level: the fine one, then the Galerkin operators.
    pub fn systems(&self) -> &[System<T>] {
        &self.setup.hierarchy.systems
    }

    /// RL and PL from each level to the next.
    pub fn transfers(&self) -> &[Aggregation<T>] {
        &self.setup.hierarchy.transfers
    }

    /// The cycle around the fine operator, unless the model has no coarse level. It can
    /// [precondition](crate::parts::Iterative::preconditioned) rough solves on the even-odd form.
    pub fn level(&self) -> Option<&Level<T>> {
        self.parts.level.as_ref()
    }

    /// How often one cycle applies the fine operator, or its even-odd form.
    pub fn applications(&self) -> usize {
        self.parts.smoother.as_ref().map_or(0, |smoother| smoother.applications())
    }

    /// Whether the coarse step iterates, which makes the model slightly nonlinear.
    pub fn iterates(&self) -> bool {
        let is_rough = self.parts.level.as_ref().is_some_and(|level| !level.inverse.is_exact());
        is_rough && self.setup.layers.coarse.is_none()
    }

    /// The same model with every iterative coarse solve run to `tolerance`, which makes it linear
    /// to about that accuracy, and slow. Below 1e-3 it applies no operator in 16 bits. For checks.
    /// Collective.
    pub fn with_coarse_tolerance(&self, tolerance: f64) -> Result<Self, Error> {
        const ENOUGH_ITERATIONS: usize = 2000;
        let mut setup = Setup { solver: None, ..self.setup.clone() };
        let Recipe { coarse, lower, .. } = &mut setup.recipe;
        (coarse.tolerance, coarse.iterations) = (tolerance, ENOUGH_ITERATIONS);
        lower.iterations = ENOUGH_ITERATIONS;
        setup.recipe.check()?;
        Self::assemble(setup, Seed::new(0))
    }

    /// The system on which the cycle works best, if that is not the whole one.
    pub(crate) fn reduced(&self) -> Option<&Arc<dyn Reduced<T>>> {
        self.parts.smoother.as_ref()?.reduced().filter(|reduced| reduced.sites() != Sites::All)
    }

    /// One cycle on each column of `b`, which belongs to the [`reduced`](Self::reduced) system if
    /// there is one.
    pub(crate) fn cycle(&self, b: &Field<T>) -> Result<Field<T>, linear::Error> {
        match &self.parts {
            Parts { level: Some(level), .. } => level.cycle(b),
            Parts { smoother: Some(smoother), .. } => smoother.smooth(b, b.zeros_like()),
            _ => Ok(b.clone()),
        }
    }
}

impl<T: Real> Preconditioner<Field<T>> for Multigrid<T> {
    fn precondition(&self, residual: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        residual.columns(self.lattice(), Sites::All, SPINOR)?;
        residual.check_shape(out)?;
        *out = on_all_sites(self.reduced(), residual, |b| self.cycle(b))?;
        Ok(())
    }
}
