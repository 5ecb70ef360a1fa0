//! The coarse level: `PL(coarse(RL b))`.

mod deflation;
mod dense;
mod layers;
mod solve;

use std::sync::Arc;

pub(crate) use dense::is_small;
use equigrid_autodiff::{self as autodiff, Parameters, Tape, Var};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Real, Reduced, Stencil};
use equigrid_layers::{CoarseOperator, Transfer};
use equigrid_linear as linear;
pub(crate) use layers::CoarseLayers;
use solve::CoarseSolve;

use crate::Error;
use crate::recipe::{self, CoarseKind};

pub(crate) struct CoarseLevel<T: Real> {
    pub(crate) transfer: Arc<Transfer<T>>,
    pub(crate) galerkin: CoarseOperator<T>,
    pub(crate) step: CoarseStep<T>,
}

pub(crate) enum CoarseStep<T: Real> {
    Layers(CoarseLayers<T>),
    Solve(CoarseSolve<T>),
}

impl<T: Real> CoarseLevel<T> {
    /// Coarse layers keep the weights of `old` if there is one, and add new ones otherwise.
    pub(crate) fn new(
        parameters: &mut Parameters<Field<T>>,
        recipe: &recipe::Coarse,
        transfer: Arc<Transfer<T>>,
        links: &GaugeField,
        operator: &dyn Stencil<T>,
        old: Option<&Self>,
    ) -> Result<Self, Error> {
        let galerkin = CoarseOperator::new(&transfer, operator)?;
        let step = if recipe.kind == CoarseKind::Layers {
            let (blocks, old) = (transfer.blocks(), old.and_then(Self::layers));
            CoarseStep::Layers(CoarseLayers::new(
                parameters, recipe, links, blocks, &galerkin, old,
            )?)
        } else {
            CoarseStep::Solve(CoarseSolve::new(&transfer, &galerkin, links, recipe)?)
        };
        Ok(Self { transfer, galerkin, step })
    }

    pub(crate) fn layers(&self) -> Option<&CoarseLayers<T>> {
        match &self.step {
            CoarseStep::Layers(layers) => Some(layers),
            CoarseStep::Solve(_) => None,
        }
    }

    /// The coarse step on the coarse field `y`.
    pub(crate) fn step<'a>(
        &'a self,
        tape: &mut Tape<'a, Field<T>>,
        y: Var,
    ) -> Result<Var, autodiff::Error> {
        match &self.step {
            CoarseStep::Layers(layers) => layers.forward(tape, y),
            CoarseStep::Solve(solver) => tape.forward_only("coarse solve", y, |y| solver.solve(y)),
        }
    }

    /// An approximate solution of the `reduced` system for each column of `b`.
    ///
    /// The inverse of a Schur complement is a block of the whole inverse. So the coarse operator of
    /// the whole system serves, and RL and PL touch only half the sites.
    pub(crate) fn correct(
        &self,
        parameters: &Parameters<Field<T>>,
        reduced: &dyn Reduced<T>,
        b: &Field<T>,
    ) -> Result<Field<T>, linear::Error> {
        let y = self.transfer.restrict(&reduced.full_residual(b)?)?;
        let solved = match &self.step {
            CoarseStep::Solve(solver) => solver.solve(&y)?,
            CoarseStep::Layers(layers) => y.map_columns(self.transfer.components(), |y| {
                Ok(parameters.evaluate(y, |tape, y| layers.forward(tape, y))?)
            })?,
        };
        self.transfer.prolong(&solved, reduced.sites())
    }
}
