//! The memory that the model of a recipe takes, on any lattice.

use equigrid_checked::{Iteration, Limits, Problem};
use equigrid_classical::Backend;
use equigrid_classical::plan::Coarsening;
use equigrid_memory::Need;

use super::settings::{CoarseKind, Recipe, RestrictionKind, SmootherKind};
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
        problem.offload().map(|_| self.check_for_gpu()).transpose()?;
        let Needs { model, setup, .. } = self.needs_beside(problem.offload().is_some());
        Ok((model + setup).for_layout(problem.layout()).check_on(problem.lattice())?)
    }

    /// Succeeds if a GPU can run its model, which it can unless that has layers.
    pub fn check_for_gpu(&self) -> Result<(), Error> {
        let has_coarse_layers = self.coarse.kind == CoarseKind::Layers
            && self.restriction.kind != RestrictionKind::None;
        match has_coarse_layers || self.smoother.has_layers() {
            true => Err(equigrid_gpu::Error::Layers.into()),
            false => Ok(()),
        }
    }

    /// The host's [`needs`](Self::needs), beside a GPU if there `is_one`. That takes as many sources at
    /// once as both have room for, and sets up all but pooling and a learned filter.
    pub fn needs_beside(&self, is_one: bool) -> Needs {
        let (needs, iteration) = (self.needs(), Iteration::Offloaded(1));
        match is_one {
            false => needs,
            true if self.is_stored_as_pooling() || self.learns_filter() => {
                Needs { iteration, ..needs }
            }
            true => {
                Needs { model: Need::bytes(0.0), setup: Need::spinors(2.0), iteration, ..needs }
            }
        }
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
            // The transporters, and their weights.
            _ => {
                let sets = restriction.sets as f64 / 9.0;
                (Need::spinors(vectors as f64 + sets * (13.0 + 1.5 * width as f64)), 0.0)
            }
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
        // The numbers above are for nine paths and two features.
        let (paths, features) =
            (smoother.paths.all().len() as f64 / 9.0, smoother.features as f64 / 2.0);
        let size = paths * if layer == 0 { features } else { features.powi(2) };
        let of_layers = |each: usize| Need::spinors(size * (each * smoother.depth) as f64);
        Needs {
            model: model + of_layers(layer),
            setup: setup + of_layers(gradient),
            weights,
            iteration,
        }
    }
}
