//! Step 2: the whole model on the cost of Eq. 19, with the pooling frozen and then, if asked, free.

use std::sync::Arc;

use equigrid_autodiff::{self as autodiff, Cost, Tape, Var};
use equigrid_lattice::{Field, Seed};
use equigrid_layers::{Couples, Pooling};
use equigrid_linear::Vector;
use equigrid_solvers::Fgmres;

use super::samples::Pair;
use super::stage::Stages;
use crate::coarse::CoarseLevel;
use crate::model::Cycle;
use crate::recipe::SmootherKind;
use crate::weights::fuse;
use crate::{Error, Multigrid, Problem, SPINOR, recipe};

/// The cost of Eq. 19 on fresh samples.
pub(super) struct JointCost<'p> {
    pub(super) recipe: recipe::Joint,
    pub(super) problem: &'p Problem,
    /// Solves for the low-mode samples, if their term counts.
    pub(super) solver: Option<Multigrid>,
    pub(super) seed: Seed,
}

impl JointCost<'_> {
    pub(super) fn at<'a>(
        &self,
        step: usize,
        tape: &mut Tape<'a, Field<f32>>,
        model: impl Fn(&mut Tape<'a, Field<f32>>, Var) -> Result<Var, autodiff::Error>,
    ) -> Result<Cost, autodiff::Error> {
        let operator = self.problem.single();
        let random = |i| {
            Field::random(self.problem.lattice(), SPINOR, self.seed.child(step as u64).child(i))
        };
        let mut terms = vec![(1.0, Pair::from_solution(operator, random(0))?)];
        if let Some(solver) = &self.solver {
            // Any `u` makes an exact pair with `D u`, so a rough solve will do.
            let (b, rough) = (random(1), Fgmres::default().tolerance(1e-2).max_iterations(20));
            let mut u = b.scratch_like();
            rough
                .solve_inexact(operator, Some(solver), &b, &mut u)
                .map_err(equigrid_linear::Error::from)?;
            let pair = Pair::from_solution(operator, u)?;
            let size = if self.recipe.balanced { pair.u.norm_sqr() } else { 1.0 };
            terms.push((self.recipe.low_weight / size, pair));
        }
        let mut cost = Cost::default();
        for (weight, Pair { b, u }) in terms {
            let (b, u) = (tape.constant(b), tape.constant(u));
            let guess = model(tape, b)?;
            cost = cost + weight * tape.distance_sqr(guess, u)?;
        }
        Ok(cost)
    }

    /// Trains all layers but the pooling.
    pub(super) fn train(&self, model: &mut Multigrid, stages: &mut Stages) -> Result<(), Error> {
        let (cycle, parameters) = (&model.cycle, &mut model.parameters);
        let trained: Vec<_> = parameters.ids().collect();
        let mut run = |stage, schedule, done: usize, parameters: &mut _| {
            stages.run(stage, schedule, parameters, &trained, |run| {
                run.minimise(|step, tape| self.at(done + step, tape, |t, b| cycle.forward(t, b)))
            })
        };
        run("shared model", self.recipe.shared, 0, parameters)?;
        if let (Some(network), SmootherKind::Lptc) = (cycle.network(), model.recipe.smoother.kind) {
            network.make_local(parameters);
        }
        run("whole model", self.recipe.training, self.recipe.shared.steps, parameters)
    }

    /// Trains the pooling too. Coarse links count as constants meanwhile, and follow at the end.
    pub(super) fn refine(&self, model: &mut Multigrid, stages: &mut Stages) -> Result<(), Error> {
        let (cycle, schedule) = (&model.cycle, self.recipe.refinement);
        let (Some(level), Some(start), 1..) = (&cycle.coarse, &model.pooling, schedule.steps)
        else {
            return Ok(());
        };
        let couples = Couples::paper(&cycle.links, level.transfer.blocks())?;
        let (mut all, chirality) = (model.parameters.clone(), level.transfer.chirality());
        let pooling = Pooling::new(&mut all, "pooling", &couples, 1, chirality)?;
        all.set(pooling.weights(), start.cast())?;

        let (trained, done): (Vec<_>, _) =
            (all.ids().collect(), self.recipe.shared.steps + self.recipe.training.steps);
        stages.run("unfrozen model", schedule, &mut all, &trained, |run| {
            run.minimise(|step, tape| {
                self.at(done + step, tape, |tape, b| unfrozen(cycle, level, &pooling, tape, b))
            })
        })?;

        for id in model.parameters.ids() {
            std::mem::swap(model.parameters.get_mut(id), all.get_mut(id));
        }
        let weights = all.get(pooling.weights()).cast();
        let transfer = Arc::new(fuse(&model.recipe, &couples, &weights)?.cast());
        let (parameters, recipe) = (&mut model.parameters, &model.recipe.coarse);
        let level = CoarseLevel::new(
            parameters,
            recipe,
            transfer,
            &cycle.links,
            &*cycle.operator,
            Some(level),
        )?;
        (model.cycle.coarse, model.pooling) = (Some(level), Some(Arc::new(weights)));
        Ok(())
    }
}

/// The `cycle` with the layer `pooling` in place of the fused RL and PL of its coarse `level`.
pub(super) fn unfrozen<'a>(
    cycle: &'a Cycle<f32>,
    level: &'a CoarseLevel<f32>,
    pooling: &'a Pooling<f32>,
    tape: &mut Tape<'a, Field<f32>>,
    b: Var,
) -> Result<Var, autodiff::Error> {
    let y = pooling.restrict(tape, b)?;
    let y = level.step(tape, y)?;
    let u = pooling.prolong(tape, y)?;
    cycle.smooth(tape, b, Some(u))
}
