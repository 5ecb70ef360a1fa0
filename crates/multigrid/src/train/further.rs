//! Going on with step 2.

use std::time::Instant;

use equigrid_lattice::Seed;

use super::joint::JointCost;
use super::recorded::Recorded;
use super::stage::Stages;
use super::trainer::History;
use crate::Problem;
use crate::error::Error;
use crate::model::Multigrid;
use crate::recipe::{Joint, Recipe, Schedule};
use crate::shifted::shifted;

impl Multigrid {
    /// The model after one more `run` of Adam on Eq. 19 for `problem`. As in the first training,
    /// it is [moved](Self::update) to a quark that is heavier by `joint.shift`, and then back.
    ///
    /// RL and PL stay frozen. The steps are added to the recipe's `joint.training`. Collective.
    pub fn trained_further(
        &self,
        problem: &Problem,
        run: Schedule,
        seed: Seed,
    ) -> Result<(Self, History), Error> {
        let (start, mut recipe) = (Instant::now(), *self.recipe());
        let [shared, refinement] = [Schedule::new(0, run.rate, 1.0); 2];
        let joint = Joint { shared, training: run, refinement, ..recipe.joint };
        Recipe { joint, ..recipe }.check()?;
        let heavier = shifted(problem, joint.shift)?;
        let mut setup = self.moved_to(&heavier)?.setup;
        let Some(model) = Recorded::of(&mut setup, seed.named("polynomial"))? else {
            return Err(Error::Recipe("only a smoother of layers can be trained further".into()));
        };

        // Samples that the model has not seen.
        let done = recipe.joint.training.steps;
        let samples = seed.named("further").child(done as u64);
        let cost =
            JointCost::new(joint, &heavier, samples, |fast| Self::train(fast, &heavier, seed))?;
        let mut stages = Stages { checkpoints: None, curves: Vec::new() };
        cost.train(&mut setup, model, &[], &mut stages)?;
        recipe.joint.training.steps = done.saturating_add(run.steps);
        setup.plan.record.joint = recipe.joint;
        let model = Self::assemble(setup, seed.named("polynomial"))?.moved_to(problem)?;
        Ok((model, History { curves: stages.curves, seconds: start.elapsed().as_secs_f64() }))
    }
}
