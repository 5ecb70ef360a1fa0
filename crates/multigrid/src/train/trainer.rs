//! The order of a training, and the parts that several models share.

use std::sync::Arc;
use std::time::Instant;

use equigrid_autodiff::Parameters;
use equigrid_lattice::{Field, Seed};

use super::joint::JointCost;
use super::recorded::Recorded;
use super::restriction::Restricted;
use super::stage::{Checkpoints, Curve, Stages};
use super::{alone, ensemble, restriction};
use crate::SPINOR;
use crate::ensemble::Ensemble;
use crate::error::Error;
use crate::model::Multigrid;
use crate::parts::System;
use crate::parts::smoother::Network;
use crate::problem::Problem;
use crate::recipe::{self, CoarseKind, Recipe, RestrictionKind, SmootherKind};
use crate::setup::{Hierarchy, Setup};

/// How the training of a model went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct History {
    /// The curve of each run of Adam.
    pub curves: Vec<Curve>,
    /// The time that it took. A part that was shared with an earlier model counts in full.
    pub seconds: f64,
}

/// Trains models on one gauge field or [on several](Self::on_ensemble), at one mass or several.
///
/// A change of mass leaves the eigenvectors alone, and hardly moves the upper spectrum. So RL and the
/// smoother's first training are done once, on the reference problem, and shared by all recipes that
/// agree on them. Coarse steps and step 2 are done at the mass of the reference problem plus
/// [`joint.shift`](recipe::Joint::shift), and the model is moved from there. Without a shift, or for a
/// problem that is heavier still, they are done on the problem itself.
pub struct Trainer {
    reference: Problem,
    /// The further fields on which shared weights are trained.
    others: Vec<Problem>,
    seed: Seed,
    restrictions: Vec<Shared<(recipe::Restriction, bool), Restricted>>,
    smoothers: Vec<Shared<recipe::Smoother, Parameters<Field<f32>>>>,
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
    /// Sets up and trains the model of `recipe`. Collective.
    pub fn train(recipe: &Recipe, problem: &Problem, seed: Seed) -> Result<Self, Error> {
        Ok(Trainer::new(problem, seed).train(recipe, problem, None)?.0)
    }
}

impl Trainer {
    /// `reference` is best the lightest mass that will be asked for.
    pub fn new(reference: &Problem, seed: Seed) -> Self {
        Self {
            reference: reference.clone(),
            others: Vec::new(),
            seed,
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
        Ok(Self { others: others.to_vec(), ..Self::new(reference, seed) })
    }

    /// The model of `recipe` for `problem`, which must have the links of the reference problem. The
    /// result does not depend on what was trained before. Collective.
    pub fn train(
        &mut self,
        recipe: &Recipe,
        problem: &Problem,
        checkpoints: Option<&mut dyn Checkpoints>,
    ) -> Result<(Multigrid, History), Error> {
        recipe.check_fields(1 + self.others.len())?;
        if recipe.joint.shift == 0.0 || !recipe.uses("joint.shift") {
            return self.train_on(recipe, problem, checkpoints);
        }
        recipe.check()?;
        let heavier = self.reference.heavier(recipe.joint.shift);
        if problem.is_heavier_than(&heavier)? {
            return self.train_on(recipe, problem, checkpoints);
        }
        let shifted = match self.shifted.take().filter(|last| last.key == *recipe) {
            Some(last) => last,
            None => {
                let (value, history) = self.train_on(recipe, &heavier, checkpoints)?;
                Shared { key: *recipe, value, history }
            }
        };
        let (Shared { value, history, .. }, start) = (self.shifted.insert(shifted), Instant::now());
        let model = value.moved_to(problem)?;
        let seconds = history.seconds + start.elapsed().as_secs_f64();
        Ok((model, History { seconds, ..history.clone() }))
    }

    /// Trains at the very mass of `problem`. A model without shared weights ignores all fields but
    /// the reference.
    fn train_on(
        &mut self,
        recipe: &Recipe,
        problem: &Problem,
        checkpoints: Option<&mut dyn Checkpoints>,
    ) -> Result<(Multigrid, History), Error> {
        let (unfitted, recipe) = (recipe, &recipe.fitted_to(problem.lattice())?);
        let fields = Vec::from_iter([&self.reference].into_iter().chain(&self.others));
        let mut stages = Stages { checkpoints: checkpoints.map(|c| c as _), curves: Vec::new() };
        let mut history = History::default();
        let (reference, seed) = (&self.reference, self.seed);
        if recipe.learns_filter() {
            let build = |stages: &mut Stages| {
                Ok(Arc::new(ensemble::train(unfitted, &fields, seed, stages)?))
            };
            let weights = share(&mut self.ensembles, *unfitted, &mut stages, &mut history, build)?;
            let start = Instant::now();
            let model = weights.model(problem.links(), problem.single())?;
            history.seconds += start.elapsed().as_secs_f64();
            return Ok((model, history));
        }
        let fine = System::new(problem.single().clone(), SPINOR);

        let mut restricted = None;
        if recipe.restriction.kind != RestrictionKind::None {
            let key = (recipe.restriction, recipe.coarse.kind == CoarseKind::Layers);
            let build = |stages: &mut Stages| {
                // Where it can, the model shares its even-odd form with the search for vectors.
                let system = match Arc::ptr_eq(reference.single(), problem.single()) {
                    true => fine.clone(),
                    false => System::new(reference.single().clone(), SPINOR),
                };
                restriction::build(recipe, reference.links(), &system, seed, stages)
            };
            restricted =
                Some(share(&mut self.restrictions, key, &mut stages, &mut history, build)?);
        }
        let mut smoother = None;
        if recipe.smoother.has_layers() {
            let key = recipe::Smoother { kind: SmootherKind::Ptc, ..recipe.smoother };
            let build = |stages: &mut Stages| alone::smoother(&key, &fields, seed, stages);
            smoother = Some(share(&mut self.smoothers, key, &mut stages, &mut history, build)?);
        }

        let start = Instant::now();
        let mut hierarchy = Hierarchy::new(fine);
        if let Some(Restricted { transfer, .. }) = &restricted {
            hierarchy.descend(transfer.clone(), recipe)?;
            hierarchy.deepen(recipe, seed.named("lower levels"))?;
        }
        let pooling = restricted.and_then(|restricted| restricted.pooling);
        let mut setup = Setup::new(recipe, problem.links(), hierarchy, pooling)?;
        alone::coarse_layers(&mut setup, seed, &mut stages)?;
        if let Some(smoother) = smoother {
            self.train_together(&mut setup, &smoother, problem, &mut stages)?;
        }
        let model = Multigrid::assemble(setup, seed.named("polynomial"))?;
        history.curves.append(&mut stages.curves);
        history.seconds += start.elapsed().as_secs_f64();
        Ok((model, history))
    }

    /// Step 2, from the weights that the `smoother` has learned alone.
    fn train_together(
        &mut self,
        setup: &mut Setup<f32>,
        smoother: &Parameters<Field<f32>>,
        problem: &Problem,
        stages: &mut Stages,
    ) -> Result<(), Error> {
        let weights = Arc::make_mut(&mut setup.layers.weights);
        for (name, value) in smoother.iter() {
            let id = weights.find(name).ok_or_else(|| Error::MissingWeights(name.into()))?;
            weights.set(id, value.clone())?;
        }
        let Some(model) = Recorded::of(setup, self.seed.named("polynomial"))? else {
            return Ok(());
        };

        let (recipe, seed) = (setup.recipe.joint, self.seed.named("whole model"));
        let set_up = |fast: &Recipe| Ok(self.train_on(fast, problem, None)?.0);
        let cost = JointCost::new(recipe, problem, seed, set_up)?;

        // With a coarse step, the whole model belongs to one field.
        let fields = self.others.iter().filter(|_| model.descent.is_none());
        let fields = Vec::from_iter(fields.map(|field| (field, field.heavier(recipe.shift))));
        let mut others = Vec::new();
        for (field, problem) in &fields {
            // As on the reference, the solver's vectors are those of the field's own mass.
            let mut trainer = Trainer::new(field, self.seed);
            let set_up = |fast: &Recipe| Ok(trainer.train_on(fast, problem, None)?.0);
            let (layers, handles) = (&setup.recipe.smoother, &mut Parameters::new());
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
        let start = Instant::now();
        let value = build(stages)?;
        let (curves, seconds) = (std::mem::take(&mut stages.curves), start.elapsed().as_secs_f64());
        parts.push(Shared { key, value, history: History { curves, seconds } });
    }
    history.curves.extend_from_slice(&parts[place].history.curves);
    history.seconds += parts[place].history.seconds;
    Ok(parts[place].value.clone())
}
