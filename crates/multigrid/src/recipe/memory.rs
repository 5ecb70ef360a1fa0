//! The memory that the model of a recipe takes, on any lattice.

use equigrid_checked::{Iteration, Limits, Problem};
use equigrid_classical::Backend;
use equigrid_classical::plan::Coarsening;
use equigrid_memory::Need;

use super::settings::{Recipe, RestrictionKind, SmootherKind};
use crate::error::Error;

/// Estimates for a model on spinors. Their numbers are fitted to measured peaks.
#[derive(Clone, Copy, Debug)]
pub struct Needs {
    /// What it holds for as long as it lives.
    pub model: Need,
    /// What its set-up takes beyond that: more vectors, and gradients with Adam's moments.
    pub setup: Need,
    /// Its weights on their way to or from a file, unless it holds them anyway.
    pub weights: Need,
    /// The FGMRES around it.
    pub iteration: Iteration,
}

impl Needs {
    /// The set-up and then the solves, which reuse what the set-up has let go.
    pub fn setup_and_solves(self, limits: Limits, sources: usize) -> Need {
        self.model + self.setup.max(self.iteration.need(limits, sources))
    }
}

impl Recipe {
    /// Succeeds if the recipe is sound, and the memory holds its set-up for `problem`. Collective.
    pub fn check_room(&self, problem: &Problem) -> Result<(), Error> {
        self.check()?;
        let Needs { model, setup, .. } = self.needs();
        Ok((model + setup).for_layout(problem.layout()).check_on(problem.lattice())?)
    }

    /// The memory of its model, on a lattice that is large enough to matter.
    pub fn needs(&self) -> Needs {
        let Self { restriction, smoother, joint, .. } = self;
        let (vectors, width) =
            (restriction.vectors + self.coarse.extra_vectors, restriction.components());
        let [short, search] = Coarsening::needs(vectors);
        let (held, weights) = match restriction.kind {
            RestrictionKind::Classical => (short, 1.3 * vectors as f64),
            RestrictionKind::FittedLazily => (short, 2.0 * width as f64),
            // Nine transporters, and their weights.
            _ => (Need::spinors(vectors as f64 + 13.0 + 1.5 * width as f64), 0.0),
        };
        let [model, setup, weights] = match restriction.kind {
            RestrictionKind::None => [Need::bytes(0.0); 3],
            _ => [held.with_galerkin(width, restriction.block), search, Need::spinors(weights)],
        };
        let (layer, gradient, iteration) = match smoother.kind {
            SmootherKind::None => (0, 0, Iteration::Bare),
            SmootherKind::Polynomial => (0, 0, Iteration::Reduced(f32::BATCH)),
            SmootherKind::Ptc => (0, 6 * joint.samples, Iteration::Whole),
            SmootherKind::Lptc => (25, 60 + 6 * joint.samples, Iteration::Whole),
        };
        let of_layers = |each: usize| Need::spinors((each * smoother.depth) as f64);
        Needs {
            model: model + of_layers(layer),
            setup: setup + of_layers(gradient),
            weights,
            iteration,
        }
    }
}
