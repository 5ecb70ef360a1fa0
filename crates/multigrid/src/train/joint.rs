//! Step 2: the whole model on the cost of Eq. 19, with the pooling frozen and then, if asked, free.

use std::sync::Arc;

use equigrid_autodiff::{self as autodiff, Cost, Parameters, Tape};
use equigrid_lattice::{Field, Seed, Sites};
use equigrid_layers::Pooling;
use equigrid_linear::Vector;

use super::costs::model_cost;
use super::held_out::{self, Count, SAMPLES};
use super::low_modes::LowModes;
use super::recorded::Recorded;
use super::samples::Pair;
use super::stage::Stages;
use crate::error::Error;
use crate::model::Multigrid;
use crate::pooling::fuse;
use crate::recipe::{self, Recipe, Schedule};
use crate::setup::Setup;
use crate::{Problem, SPINOR, classical};

/// The cost of Eq. 19 on fresh samples.
pub(super) struct JointCost<'p> {
    recipe: recipe::Joint,
    problem: &'p Problem,
    /// If their term counts.
    low_modes: Option<LowModes>,
    seed: Seed,
    /// The steps of earlier trainings, whose samples are used up.
    done: usize,
}

/// The cost on a further field, and the model there.
pub(super) type OnField<'p> = (JointCost<'p>, Recorded<f32>);

impl<'p> JointCost<'p> {
    /// `set_up` makes the model that solves for the low-mode samples, if any are needed.
    pub(super) fn new(
        recipe: recipe::Joint,
        problem: &'p Problem,
        (seed, done): (Seed, usize),
        set_up: impl FnOnce(&Recipe) -> Result<Multigrid, Error>,
    ) -> Result<Self, Error> {
        let runs = [recipe.shared, recipe.training, recipe.refinement];
        let mut low_modes = None;
        if recipe.low_weight > 0.0 && runs.iter().any(|run| run.steps > 0) {
            low_modes = Some(LowModes::new(set_up(&Recipe::named("fast")?)?, recipe, seed));
        }
        Ok(Self { recipe, problem, low_modes, seed, done })
    }

    pub(super) fn at<'a>(
        &self,
        step: usize,
        tape: &mut Tape<'a, Field<f32>>,
        model: &'a Recorded<f32>,
    ) -> Result<Cost, autodiff::Error> {
        let recipe::Joint { samples, low_weight, balanced, mixed, .. } = self.recipe;
        let (operator, share) = (self.problem.single(), (samples as f64).recip());
        let mut terms = Vec::new();
        for sample in step * samples..(step + 1) * samples {
            let seed = self.seed.child(sample as u64).child(0);
            // Only its covariance enters the mean, and signs are far quicker to draw.
            let draw = if mixed { Field::signs_on } else { Field::random_on };
            let noise = draw(self.problem.lattice(), Sites::All, SPINOR, seed);
            terms.push((share, Pair::from_solution(operator, noise)?));
            if let Some(low_modes) = &self.low_modes {
                // Any `u` makes an exact pair with `D u`, so the solve puts no error into the target.
                let pair = Pair::from_solution(operator, low_modes.get(sample)?)?;
                let size = if balanced { pair.u.norm_sqr() } else { 1.0 };
                match terms.last_mut().filter(|_| mixed) {
                    Some((_, high)) => high.add((low_weight / size).sqrt(), &pair),
                    None => terms.push((share * low_weight / size, pair)),
                }
            }
        }
        model_cost(tape, |tape, b| model.forward(tape, b), terms)
    }

    /// Trains the layers of `setup`, which `model` records. The `others` take their turns with it.
    /// The iterations are counted on the `watched` problem.
    pub(super) fn train(
        &self,
        setup: &mut Setup<f32>,
        model: Recorded<f32>,
        others: &[OnField],
        (stages, watched): (&mut Stages, Option<&Problem>),
    ) -> Result<(), Error> {
        let (recipe::Joint { shared, training, .. }, before) =
            (self.recipe, watched.map(|_| setup.clone()));
        let count = before.as_ref().zip(watched).map(|(setup, problem)| {
            move |weights: &Parameters<_>| held_out::iterations_with(setup, weights, problem)
        });
        let count = count.as_ref().map(|count| count as Count);
        let weights = Arc::make_mut(&mut setup.layers.weights);
        for id in setup.layers.coarse.iter().flat_map(|layers| layers.weights()) {
            weights.set_pace(id, self.recipe.coarse_pace)?;
        }
        // Local weights are yet to do most of the work.
        let is_local = setup.plan.smoother.is_some_and(|smoother| smoother.is_local);
        let early = count.filter(|_| !is_local || training.steps == 0);
        self.run((stages, early), ("shared model", shared, 0), &model, others, weights)?;
        if is_local {
            model.network.make_local(weights);
        }
        self.run(
            (stages, count),
            ("whole model", training, shared.steps),
            &model,
            others,
            weights,
        )?;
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
        let (plan, links, map) = (&setup.plan, &setup.links, descent.transfer.map());
        let couples = plan.sets.on(links, map.blocks())?;
        let mut all = Parameters::clone(&setup.layers.weights);
        let pooling = Pooling::new(
            &mut all,
            "pooling",
            &couples,
            map.components() / SPINOR,
            map.chirality(),
        )?;
        let id = descent.pooling.insert(pooling.for_batches()).weights();
        all.set(id, start.cast())?;
        let done = shared.steps + training.steps;
        self.run((stages, None), ("unfrozen model", refinement, done), &model, &[], &mut all)?;

        let pooling = all.get(id).cast();
        let fine = &setup.levels.systems()[0];
        let mut levels = classical::Setup::new(&plan.classical, links, fine.clone())?;
        levels.descend(fuse(plan, (links, fine), &couples, &pooling)?)?;
        *setup = Setup::new(plan, links, levels, Some(Arc::new(pooling)))?;
        let weights = Arc::make_mut(&mut setup.layers.weights);
        weights.ids().for_each(|id| std::mem::swap(weights.get_mut(id), all.get_mut(id)));
        Ok(())
    }

    /// Trains all `weights`, on the samples that follow the `done` ones.
    fn run(
        &self,
        (stages, count): (&mut Stages, Option<Count>),
        (stage, schedule, done): (&'static str, Schedule, usize),
        model: &Recorded<f32>,
        others: &[OnField],
        weights: &mut Parameters<Field<f32>>,
    ) -> Result<(), Error> {
        let trained: Vec<_> = weights.ids().collect();
        stages.run((stage, schedule), (weights, &trained), count, |run| {
            run.minimise(|step, tape| {
                let step = if SAMPLES.contains(&step) { step } else { self.done + done + step };
                match (step % (1 + others.len())).checked_sub(1) {
                    None => self.at(step, tape, model),
                    Some(turn) => others[turn].0.at(step, tape, &others[turn].1),
                }
            })
        })
    }
}
