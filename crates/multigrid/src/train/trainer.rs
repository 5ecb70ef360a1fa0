//! The order of a training, and the parts that several models share.

use std::sync::Arc;
use std::time::Instant;

use equigrid_autodiff::Parameters;
use equigrid_classical::plan::Coarsening;
use equigrid_gpu::Operator;
use equigrid_lattice::{Field, Seed};

use super::held_out::{self, Count};
use super::joint::JointCost;
use super::recorded::Recorded;
use super::restriction::Restricted;
use super::stage::{Checkpoints, Curve, Stages};
use super::{alone, ensemble, restriction};
use crate::ensemble::Ensemble;
use crate::error::Error;
use crate::model::Multigrid;
use crate::network::Network;
use crate::parts::System;
use crate::plan::{Basis, Plan, Sets, SharedSmoother};
use crate::recipe::{Joint, Recipe};
use crate::setup::Setup;
use crate::shifted::{is_heavier, shifted};
use crate::{Problem, classical};

/// How the training of a model went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct History {
    /// The curve of each run of Adam.
    pub curves: Vec<Curve>,
    /// The time that it took. A part that was shared with an earlier model counts in full, and so do the
    /// steps that a checkpoint held.
    pub seconds: f64,
}

impl History {
    /// Adds what the `stages` have done since `start`.
    pub(super) fn add(&mut self, stages: &mut Stages, start: Instant) {
        self.curves.append(&mut stages.curves);
        self.seconds += start.elapsed().as_secs_f64() + std::mem::take(&mut stages.resumed_seconds);
    }
}

/// Trains models on one gauge field or [on several](Self::on_ensemble), at one mass or several.
///
/// A change of mass leaves the eigenvectors alone, and hardly moves the upper spectrum. So RL and the
/// smoother's first training are done once, on the reference problem, and shared by all recipes that
/// agree on them. Coarse steps and step 2 are done at the mass of the reference problem plus
/// [`joint.shift`](crate::recipe::Joint::shift), and the model is moved from there. Without a shift, or for a
/// problem that is heavier by more than twice the shift, they are done on the problem itself.
pub struct Trainer {
    pub(super) reference: Problem,
    /// The further fields on which shared weights are trained.
    pub(super) others: Vec<Problem>,
    pub(super) seed: Seed,
    pub(super) counts: bool,
    restrictions: Vec<Shared<(Coarsening, Basis, Sets, bool), Restricted>>,
    smoothers: Vec<Shared<SharedSmoother, Parameters<Field<f32>>>>,
    ensembles: Vec<Shared<Recipe, Arc<Ensemble>>>,
    /// The last model that was trained at a shifted mass. Local weights are too large to keep more.
    shifted: Option<Shared<Recipe, Multigrid>>,
}

/// A part that was trained under the settings `key`.
struct Shared<K, V> {
    key: K,
    value: V,
    history: History,
}

impl Multigrid {
    /// Sets up and trains the model of `recipe`, if the memory holds that. Collective.
    pub fn train(recipe: &Recipe, problem: &Problem, seed: Seed) -> Result<Self, Error> {
        recipe.check_room(problem)?;
        Ok(Trainer::new(problem, seed).train(recipe, problem, None)?.0)
    }
}

impl Trainer {
    /// `reference` is best the lightest mass that will be asked for.
    pub fn new(reference: &Problem, seed: Seed) -> Self {
        Self {
            reference: reference.with_offload(None),
            others: Vec::new(),
            seed,
            counts: false,
            restrictions: Vec::new(),
            smoothers: Vec::new(),
            ensembles: Vec::new(),
            shifted: None,
        }
    }

    /// Trains the weights that all sites share on each of `problems` in turn: those of `ensemble`, or
    /// of a PTC smoother. Their lattices and masses may differ. The first is the reference problem.
    ///
    /// ```
    /// # use equigrid_dirac::{Action, WilsonClover};
    /// # use equigrid_gauge::GaugeField;
    /// # use equigrid_lattice::{Field, Lattice, Seed};
    /// use equigrid_multigrid::{Limits, Problem, Recipe, Solver, Trainer};
    /// # let problem = |dims, seed| -> Result<_, Box<dyn std::error::Error>> {
    /// #     let gauge = GaugeField::random(&Lattice::new(dims)?, Seed::new(seed));
    /// #     let (dirac, links) = WilsonClover::<f64>::with_links(&gauge, Action::new(-1.0))?;
    /// #     Ok(Problem::new(links, dirac.clone(), dirac.cast())?)
    /// # };
    /// let fields = [problem([4; 4], 1)?, problem([4; 4], 2)?];
    /// let recipe = Recipe::named("ensemble")?.shortened(0.01);
    /// let mut trainer = Trainer::on_ensemble(&fields, Seed::new(0))?;
    /// let (trained, _) = trainer.train(&recipe, &fields[0], None)?;
    ///
    /// let unseen = problem([4, 4, 4, 8], 3)?;
    /// let model = trained.set_up_on(&unseen)?;
    /// let b = Field::random(unseen.lattice(), 12, Seed::new(4));
    /// assert!(Solver::fgmres(&unseen, &model).solve(&b, Limits::default())?.iterations < 10);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn on_ensemble(problems: &[Problem], seed: Seed) -> Result<Self, Error> {
        let none = || Error::Recipe("a training needs at least one gauge field".into());
        let (reference, others) = problems.split_first().ok_or_else(none)?;
        let others = others.iter().map(|other| other.with_offload(None)).collect();
        Ok(Self { others, ..Self::new(reference, seed) })
    }

    /// The same, which also counts [held-out iterations](crate::HeldOut) three times in each stage that has a
    /// whole model. That changes no weight.
    #[must_use]
    pub fn counting(self) -> Self {
        Self { counts: true, ..self }
    }

    /// The model of `recipe` for `problem`, which must have the links of the reference problem. The
    /// result does not depend on what was trained before. Collective.
    pub fn train(
        &mut self,
        recipe: &Recipe,
        problem: &Problem,
        checkpoints: Option<&mut dyn Checkpoints>,
    ) -> Result<(Multigrid, History), Error> {
        if problem.normal_equations().is_some() {
            return Err(equigrid_checked::Error::NotWithWalls("a multigrid model").into());
        }
        recipe.check_fields(1 + self.others.len())?;
        let plan = recipe.resolve(&**problem.single())?;
        if let Some(operator) = Operator::of(problem) {
            recipe.check_for_gpu()?;
            if plan.basis != Basis::Vectors
                || !Arc::ptr_eq(self.reference.single(), problem.single())
            {
                let (model, history) =
                    self.train(recipe, &problem.with_offload(None), checkpoints)?;
                return Ok((model.on_device_of(problem)?, history));
            }
            let start = Instant::now();
            let model = Multigrid::set_up_on_card(&plan, (problem, operator), self.seed)?;
            return Ok((
                model,
                History { seconds: start.elapsed().as_secs_f64(), curves: Vec::new() },
            ));
        }
        let watched = self.counts.then_some(problem);
        if !self.shifts(recipe, problem)? {
            return self.train_on((recipe, &plan), (problem, watched), checkpoints);
        }
        let shifted = match self.shifted.take().filter(|last| last.key == *recipe) {
            Some(last) => last,
            None => {
                let heavier = shifted(&self.reference, recipe.joint.shift)?;
                let (value, history) =
                    self.train_on((recipe, &plan), (&heavier, watched), checkpoints)?;
                Shared { key: *recipe, value, history }
            }
        };
        let (Shared { value, history, .. }, start) = (self.shifted.insert(shifted), Instant::now());
        let model = value.moved_to(problem)?;
        let seconds = history.seconds + start.elapsed().as_secs_f64();
        Ok((model, History { seconds, ..history.clone() }))
    }

    /// Whether `problem` gets the one model of `recipe` that is trained at the shifted mass. Collective.
    pub fn shifts(&self, recipe: &Recipe, problem: &Problem) -> Result<bool, Error> {
        let shift = recipe.joint.shift;
        Ok(recipe.smoother.has_layers()
            && shift != 0.0
            && !is_heavier(problem, &shifted(&shifted(&self.reference, shift)?, shift)?)?)
    }

    /// Trains at the very mass of `problem`. A model without shared weights ignores all fields but
    /// the reference. The iterations are counted on the `watched` problem.
    fn train_on(
        &mut self,
        (recipe, plan): (&Recipe, &Plan),
        (problem, watched): (&Problem, Option<&Problem>),
        checkpoints: Option<&mut dyn Checkpoints>,
    ) -> Result<(Multigrid, History), Error> {
        let fields = Vec::from_iter([&self.reference].into_iter().chain(&self.others));
        let mut stages = Stages::new(checkpoints, false);
        let mut history = History::default();
        let (reference, seed) = (&self.reference, self.seed);
        if let Basis::Filtered(_) = plan.basis {
            let build = |stages: &mut Stages| {
                Ok(Arc::new(ensemble::train(
                    (recipe, None),
                    &fields,
                    (seed, 0),
                    (stages, watched),
                )?))
            };
            let weights = share(&mut self.ensembles, *recipe, &mut stages, &mut history, build)?;
            let start = Instant::now();
            let model = weights.model(problem.links(), problem.single())?;
            history.seconds += start.elapsed().as_secs_f64();
            return Ok((model, history));
        }
        let fine = System::new(problem.single().clone());

        let mut restricted = None;
        if let Some(&first) = plan.classical.coarsenings.first() {
            let build = |stages: &mut Stages| {
                // Where it can, the model shares its even-odd form with the search for vectors.
                let system = match Arc::ptr_eq(reference.single(), problem.single()) {
                    true => fine.clone(),
                    false => System::new(reference.single().clone()),
                };
                restriction::build(plan, reference.links(), &system, seed, stages)
            };
            let key = (first, plan.basis, plan.sets, plan.has_coarse_spinors());
            restricted =
                Some(share(&mut self.restrictions, key, &mut stages, &mut history, build)?);
        }

        let (start, mut pooling) = (Instant::now(), None);
        let mut levels = classical::Setup::new(&plan.classical, problem.links(), fine)?;
        if let Some(restricted) = restricted {
            levels.descend(restricted.transfer)?;
            levels.deepen(seed)?;
            pooling = restricted.pooling;
        }
        let mut setup = Setup::new(plan, problem.links(), levels, pooling)?;
        alone::coarse_layers(&mut setup, seed, &mut stages)?;
        history.add(&mut stages, start);

        if let Some(plan) = plan.smoother.map(|smoother| smoother.shared) {
            // In the paper's form, it is no part of a model yet.
            let count = watched.filter(|_| plan.residual).map(|problem| {
                |weights: &Parameters<_>| held_out::iterations_with(&setup, weights, problem)
            });
            let count = count.as_ref().map(|count| count as Count);
            let build =
                |stages: &mut Stages| alone::smoother(&plan, &fields, seed, (stages, count));
            let weights = share(&mut self.smoothers, plan, &mut stages, &mut history, build)?;
            setup.layers.adopt(&weights);
        }
        let start = Instant::now();
        if let Some(smoother) = plan.smoother {
            let joint = (smoother.joint, 0);
            self.train_together(&mut setup, joint, problem, (&mut stages, watched))?;
        }
        let model = Multigrid::assemble(setup, seed.named("polynomial"))?;
        history.add(&mut stages, start);
        Ok((model, history))
    }

    /// Step 2 under this `recipe`, on the samples that follow those of the steps `done`.
    pub(super) fn train_together(
        &mut self,
        setup: &mut Setup<f32>,
        (recipe, done): (Joint, usize),
        problem: &Problem,
        stages: (&mut Stages, Option<&Problem>),
    ) -> Result<(), Error> {
        let (Some(plan), Some(model)) =
            (setup.plan.smoother, Recorded::of(setup, self.seed.named("polynomial"))?)
        else {
            return Ok(());
        };
        let seed = (self.seed.named("whole model"), done);
        let set_up = |fast: &Recipe| {
            Ok(self.train_on((fast, &fast.resolve(&**problem.single())?), (problem, None), None)?.0)
        };
        let cost = JointCost::new(recipe, problem, seed, set_up)?;

        // With a coarse step, the whole model belongs to one field.
        let fields = self.others.iter().filter(|_| model.descent.is_none());
        let fields = fields.map(|field| Ok((field, shifted(field, recipe.shift)?)));
        let fields: Vec<_> = fields.collect::<Result<_, Error>>()?;
        let mut others = Vec::new();
        for (field, problem) in &fields {
            // As on the reference, the solver's vectors are those of the field's own mass.
            let mut trainer = Trainer::new(field, self.seed);
            let set_up = |fast: &Recipe| Ok(trainer.train(fast, problem, None)?.0);
            let (layers, handles) = (&plan.shared, &mut Parameters::new());
            let network = Network::new(handles, layers, problem.links(), problem.single())?;
            let model = Recorded { network, descent: None };
            others.push((JointCost::new(recipe, problem, seed, set_up)?, model));
        }
        cost.train(setup, model, &others, stages)
    }
}

/// The part for `key`, built if it is new. Its curves and time are added to `history`.
fn share<K: PartialEq, V: Clone>(
    parts: &mut Vec<Shared<K, V>>,
    key: K,
    stages: &mut Stages,
    history: &mut History,
    build: impl FnOnce(&mut Stages) -> Result<V, Error>,
) -> Result<V, Error> {
    let place = parts.iter().position(|part| part.key == key).unwrap_or(parts.len());
    if place == parts.len() {
        let (start, mut history) = (Instant::now(), History::default());
        let value = build(stages)?;
        history.add(stages, start);
        parts.push(Shared { key, value, history });
    }
    history.curves.extend_from_slice(&parts[place].history.curves);
    history.seconds += parts[place].history.seconds;
    Ok(parts[place].value.clone())
}
