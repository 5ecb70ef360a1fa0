//! Step 2: the whole model on the cost of Eq. 19, with the pooling frozen and then, if asked, free.

use std::sync::Arc;

use equigrid_autodiff::{self as autodiff, Cost, Parameters, Tape};
use equigrid_lattice::{Field, Seed};
use equigrid_layers::{Couples, Pooling};
use equigrid_linear::{self as linear, Vector};
use equigrid_solvers::Fgmres;

use super::costs::model_cost;
use super::recorded::Recorded;
use super::samples::Pair;
use super::stage::Stages;
use crate::SPINOR;
use crate::error::Error;
use crate::model::Multigrid;
use crate::problem::Problem;
use crate::recipe::{self, Schedule, SmootherKind};
use crate::setup::pooling::fuse;
use crate::setup::{Hierarchy, Setup};

/// The cost of Eq. 19 on fresh samples.
pub(super) struct JointCost<'p> {
    pub(super) recipe: recipe::Joint,
    pub(super) problem: &'p Problem,
    /// Solves for the low-mode samples, if their term counts.
    pub(super) solver: Option<Multigrid>,
    pub(super) seed: Seed,
}

/// The cost on a further field, and the model there.
type OnField<'p> = (JointCost<'p>, Recorded<f32>);

impl JointCost<'_> {
    pub(super) fn at<'a>(
        &self,
        step: usize,
        tape: &mut Tape<'a, Field<f32>>,
        model: &'a Recorded<f32>,
    ) -> Result<Cost, autodiff::Error> {
        let seed = self.seed.child(step as u64);
        let [first, second] = [0, 1].map(|i| seed.child(i));
        let high = Pair::from_solution(self.problem.single(), self.noise(first))?;
        let low = self.solver.as_ref().map(|solver| self.low_sample(solver, second)).transpose()?;
        model_cost(tape, |tape, b| model.forward(tape, b), high, low)
    }

    fn noise(&self, seed: Seed) -> Field<f32> {
        Field::random(self.problem.lattice(), SPINOR, seed)
    }

    /// With its weight. Any `u` makes an exact pair with `D u`, so a rough solve will do.
    fn low_sample(&self, solver: &Multigrid, seed: Seed) -> Result<(f64, Pair), linear::Error> {
        let (operator, b) = (self.problem.single(), self.noise(seed));
        let (rough, mut u) =
            (Fgmres::default().tolerance(1e-2).max_iterations(20), b.scratch_like());
        rough.solve_inexact(operator, Some(solver), &b, &mut u)?;
        let pair = Pair::from_solution(operator, u)?;
        let size = if self.recipe.balanced { pair.u.norm_sqr() } else { 1.0 };
        Ok((self.recipe.low_weight / size, pair))
    }

    /// Trains the layers of `setup`, which `model` records. The `others` take their turns with it.
    pub(super) fn train(
        &self,
        setup: &mut Setup<f32>,
        model: Recorded<f32>,
        others: &[OnField],
        stages: &mut Stages,
    ) -> Result<(), Error> {
        let recipe::Joint { shared, training, .. } = self.recipe;
        let weights = Arc::make_mut(&mut setup.layers.weights);
        self.run(stages, ("shared model", shared, 0), &model, others, weights)?;
        if setup.recipe.smoother.kind == SmootherKind::Lptc {
            model.network.make_local(weights);
        }
        self.run(stages, ("whole model", training, shared.steps), &model, others, weights)?;
        self.refine(setup, model, stages)
    }

    /// Trains the pooling too. Coarse links count as constants meanwhile, and follow at the end.
    fn refine(
        &self,
        setup: &mut Setup<f32>,
        mut model: Recorded<f32>,
        stages: &mut Stages,
    ) -> Result<(), Error> {
        let recipe::Joint { shared, training, refinement, .. } = self.recipe;
        let (Some(descent), Some(start), 1..) =
            (&mut model.descent, &setup.pooling, refinement.steps)
        else {
            return Ok(());
        };
        let (recipe, links, map) = (&setup.recipe, &setup.links, &descent.transfer.map);
        let couples = Couples::paper(links, map.blocks())?;
        let mut all = Parameters::clone(&setup.layers.weights);
        let pooling = Pooling::new(&mut all, "pooling", &couples, 1, map.chirality())?;
        let id = descent.pooling.insert(pooling).weights();
        all.set(id, start.cast())?;
        let done = shared.steps + training.steps;
        self.run(stages, ("unfrozen model", refinement, done), &model, &[], &mut all)?;

        let pooling = all.get(id).cast();
        let mut hierarchy = Hierarchy::new(setup.hierarchy.systems[0].clone());
        hierarchy.descend(Arc::new(fuse(recipe, links, &couples, &pooling)?.cast()), recipe)?;
        *setup = Setup::new(recipe, links, hierarchy, Some(Arc::new(pooling)))?;
        let weights = Arc::make_mut(&mut setup.layers.weights);
        weights.ids().for_each(|id| std::mem::swap(weights.get_mut(id), all.get_mut(id)));
        Ok(())
    }

    /// Trains all `weights`, on the samples that follow the `done` ones.
    fn run(
        &self,
        stages: &mut Stages,
        (stage, schedule, done): (&'static str, Schedule, usize),
        model: &Recorded<f32>,
        others: &[OnField],
        weights: &mut Parameters<Field<f32>>,
    ) -> Result<(), Error> {
        let trained: Vec<_> = weights.ids().collect();
        stages.run(stage, schedule, weights, &trained, |run| {
            run.minimise(|step, tape| match ((done + step) % (1 + others.len())).checked_sub(1) {
                None => self.at(done + step, tape, model),
                Some(turn) => others[turn].0.at(done + step, tape, &others[turn].1),
            })
        })
    }
}
