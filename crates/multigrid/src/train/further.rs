//! Going on with a trained model.

use std::sync::Arc;
use std::time::Instant;

use equigrid_lattice::Seed;

use super::ensemble;
use super::stage::{Checkpoints, Stages};
use super::trainer::{History, Trainer};
use crate::Problem;
use crate::error::Error;
use crate::model::Multigrid;
use crate::recipe::{Joint, Recipe, Schedule};
use crate::shifted::shifted;

impl Multigrid {
    /// [`Trainer::train_further`] on one field, without checkpoints.
    pub fn trained_further(
        &self,
        problem: &Problem,
        run: Schedule,
        seed: Seed,
    ) -> Result<(Self, History), Error> {
        Trainer::new(problem, seed).train_further(self, run, None)
    }
}

impl Trainer {
    /// `model` for the reference problem, after one more `run` of Adam on samples that it has not seen.
    /// Collective.
    ///
    /// Layers train on Eq. 19, with RL and PL frozen. As in the first training, they are
    /// [moved](Multigrid::update) to a quark that is heavier by `joint.shift`, and then back. The steps are
    /// added to the recipe's `joint.training`, or to `filter.training` for `ensemble`.
    pub fn train_further(
        &mut self,
        model: &Multigrid,
        run: Schedule,
        checkpoints: Option<&mut dyn Checkpoints>,
    ) -> Result<(Multigrid, History), Error> {
        let (start, problem) = (Instant::now(), self.reference.clone());
        let mut stages = Stages::new(checkpoints, true);
        let watched = (&mut stages, self.counts.then_some(&problem));
        model.recipe().check_fields(1 + self.others.len())?;

        let model = if let Some(old) = &model.setup.layers.ensemble {
            let (mut recipe, fields) =
                (old.recipe, Vec::from_iter([&problem].into_iter().chain(&self.others)));
            let done = std::mem::replace(&mut recipe.filter.training, run).steps;
            let mut new =
                ensemble::train((&recipe, Some(old)), &fields, (self.seed, done), watched)?;
            new.recipe = old.recipe;
            new.recipe.filter.training.steps = done.saturating_add(run.steps);
            Arc::new(new).model(problem.links(), problem.single())?
        } else {
            let recipe = *model.recipe();
            if model.setup.plan.smoother.is_none() {
                let why = "only a smoother of layers, or `ensemble`, can be trained further";
                return Err(Error::Recipe(why.into()));
            }
            let [shared, refinement] = [Schedule::new(0, run.rate, 1.0); 2];
            let joint = Joint { shared, training: run, refinement, ..recipe.joint };
            Recipe { joint, ..recipe }.check()?;
            let (heavier, done) = (shifted(&problem, joint.shift)?, recipe.joint.training.steps);
            let used = recipe.joint.shared.steps + done + recipe.joint.refinement.steps;
            let mut setup = model.moved_to(&heavier)?.setup;
            self.train_together(&mut setup, (joint, used), &heavier, watched)?;
            setup.plan.record.joint.training.steps = done.saturating_add(run.steps);
            Multigrid::assemble(setup, self.seed.named("polynomial"))?.moved_to(&problem)?
        };
        let mut history = History::default();
        history.add(&mut stages, start);
        Ok((model, history))
    }
}
