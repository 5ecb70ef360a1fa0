//! Moving a model to another operator: at another mass, or along a chain of gauge fields.

use std::sync::Arc;

use equigrid_checked::{Costs, Followed, Limits, Model, Problem, Prospect};
use equigrid_classical::{self as classical, Backend};
use equigrid_gpu::Gpu;
use equigrid_lattice::{Field, Seed};
use equigrid_memory::Need;

use crate::error::Error;
use crate::model::Multigrid;
use crate::parts::System;
use crate::plan::Plan;
use crate::pooling::fuse;
use crate::recipe::Recipe;
use crate::setup::Setup;

impl Multigrid {
    /// Moves the model to another operator on the same lattice, such as that of another mass.
    ///
    /// The transfers and the weights of all layers stay. Coarse operators and polynomial smoothers
    /// are made anew, at a fraction of the cost of a set-up. After an error nothing has changed.
    /// Collective.
    ///
    /// For new links, use [`follow`](Self::follow): here the near-null vectors stay behind. On other
    /// links, pooling weights and their RL part ways. Under coarse layers the weights stay,
    /// and give a new RL. Under a coarse solve RL stays, and the restriction becomes a classical
    /// one. The model `ensemble` is [set up anew](Self::set_up_on).
    pub fn update(&mut self, problem: &Problem) -> Result<(), Error> {
        let is_elsewhere = self.is_elsewhere(problem)?;
        *self = match self.setup.layers.ensemble {
            Some(_) if is_elsewhere => self.set_up_on(problem)?,
            _ => self.moved_to(problem)?,
        };
        Ok(())
    }

    /// Moves the model to the operator on the next field of a chain, such as an HMC trajectory. The
    /// mass and the action may change too, but not the lattice. After an error nothing has changed.
    /// Collective.
    ///
    /// | The new links | What it does |
    /// |---|---|
    /// | are the old ones | [`update`](Self::update) |
    /// | are near the old ones | It refreshes the near-null vectors of every level, with more sweeps the farther the links have moved, and makes coarse operators and polynomials anew. |
    /// | are unrelated, in another gauge, or on another device | [`train`](Self::train), with its own recipe and `seed`, or for `ensemble` [`set_up_on`](Self::set_up_on) |
    ///
    /// A refresh draws no coloured noise: if both fields are gauge transformed alike, so is the result.
    /// Fitted pooling becomes a classical restriction, and the shared weights of a PTC smoother stay.
    /// Weights that were trained for the sites of one field serve no other, so a model with an LPTC
    /// smoother, coarse layers or trained pooling is always trained afresh.
    ///
    /// ```
    /// # use equigrid_dirac::{Action, WilsonClover};
    /// use equigrid_gauge::{GaugeField, Trajectory};
    /// # use equigrid_lattice::{Lattice, Seed};
    /// # use equigrid_multigrid::{Multigrid, Problem, Recipe};
    /// # let (lattice, seed) = (Lattice::new([4, 4, 4, 8])?, Seed::new(1));
    /// # let problem = |gauge: &GaugeField| -> Result<_, Box<dyn std::error::Error>> {
    /// #     let (dirac, links) = WilsonClover::<f64>::with_links(gauge, Action::new(0.1))?;
    /// #     Ok(Problem::new(links, dirac.clone(), dirac.cast())?)
    /// # };
    /// let mut chain = Trajectory::new(GaugeField::random(&lattice, seed), 6.0, seed)?;
    /// let mut model = Multigrid::train(&Recipe::named("fast")?, &problem(chain.field())?, seed)?;
    /// for _ in 0..3 {
    ///     chain.advance(0.05, 1)?;
    ///     let followed = model.follow(&problem(chain.field())?, seed)?;
    ///     assert!(!followed.afresh && followed.sweeps > 0);
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn follow(&mut self, problem: &Problem, seed: Seed) -> Result<Followed, Error> {
        let followed = self.outlook(problem)?;
        match followed {
            Followed { afresh: true, .. } if self.setup.layers.ensemble.is_some() => {
                *self = self.set_up_on(problem)?;
            }
            Followed { afresh: true, .. } => *self = Self::train(self.recipe(), problem, seed)?,
            Followed { sweeps: 0, .. } => self.update(problem)?,
            Followed { sweeps, .. } => {
                self.recipe().check_room(problem)?;
                *self = self.refreshed(problem, sweeps)?;
            }
        }
        Ok(followed)
    }

    /// `problem` must be on its device.
    fn refreshed(&self, problem: &Problem, sweeps: usize) -> Result<Self, Error> {
        let (plan, links) = (&self.plan_of_vectors()?, problem.links());
        if let Some((own, on)) = self.beside(problem) {
            let levels =
                own.levels.refreshed(&plan.classical, (links, on.stencils().single), sweeps);
            return Self::on_card(
                (&own.card, self.shell_of(plan, problem)?),
                levels,
                update_seed(),
            );
        }
        let fine = (links, problem.single().clone());
        let levels = self.setup.levels.refreshed(&plan.classical, fine, sweeps)?;
        self.succeeded_by(Setup::new(plan, links, levels, None)?)
    }

    /// The model on the operator and the device of `problem`, with all its transfers and weights.
    /// Collective.
    pub(crate) fn moved_to(&self, problem: &Problem) -> Result<Self, Error> {
        let Some((own, on)) = self.beside(problem) else {
            return self.moved_on_host(problem)?.on_device_of(problem);
        };
        let plan = &self.setup.plan;
        let levels = own.levels.around(&plan.classical, problem.links(), on.stencils().single);
        Self::on_card((&own.card, self.shell_of(plan, problem)?), levels, update_seed())
    }

    fn moved_on_host(&self, problem: &Problem) -> Result<Self, Error> {
        let (Setup { plan, levels, pooling, .. }, links) =
            (&self.setup_on_host()?, problem.links());
        let around = |plan: &Plan| levels.around(&plan.classical, links, problem.single().clone());
        let is_stale = pooling.is_some() && self.is_elsewhere(problem)?;
        self.succeeded_by(match pooling.as_ref().filter(|_| is_stale) {
            None => Setup::new(plan, links, around(plan)?, pooling.clone())?,
            Some(weights) if plan.coarse.is_some() => {
                let couples = plan.sets.on(links, self.transfers()[0].map().blocks())?;
                let fine = System::new(problem.single().clone());
                let transfer = fuse(plan, (links, &fine), &couples, weights)?;
                let mut levels = classical::Setup::new(&plan.classical, levels.links(), fine)?;
                levels.descend(transfer)?;
                Setup::new(plan, links, levels, pooling.clone())?
            }
            Some(_) => {
                let plan = self.plan_of_vectors()?;
                Setup::new(&plan, links, around(&plan)?, None)?
            }
        })
    }

    /// The model of `setup`, with the weights of these layers.
    fn succeeded_by(&self, mut setup: Setup<f32>) -> Result<Self, Error> {
        setup.layers.inherit(&self.setup.layers);
        Self::assemble(setup, update_seed())
    }

    pub(crate) fn plan_of_vectors(&self) -> Result<Plan, Error> {
        let (plan, fine) = (&self.setup.plan, &**self.systems()[0].operator());
        if plan.has_pooling() {
            plan.recipe_of_vectors().resolve_as_it_stands(fine)
        } else {
            Ok(plan.clone())
        }
    }

    fn is_elsewhere(&self, problem: &Problem) -> Result<bool, Error> {
        let (own, other) = (&self.setup.links, problem.links());
        Ok(!Arc::ptr_eq(own, other) && own.distance(other)? != 0.0)
    }
}

/// A polynomial hardly depends on its random source, so no seed is asked for.
fn update_seed() -> Seed {
    Seed::new(0).named("update")
}

impl Model for Multigrid {
    type Recipe = Recipe;
    type Error = Error;

    fn set_up(recipe: &Recipe, problem: &Problem, seed: Seed) -> Result<Self, Error> {
        Self::train(recipe, problem, seed)
    }

    fn update(&mut self, problem: &Problem) -> Result<(), Error> {
        Self::update(self, problem)
    }

    fn follow(&mut self, problem: &Problem, seed: Seed) -> Result<Followed, Error> {
        Self::follow(self, problem, seed)
    }

    fn outlook(&self, problem: &Problem) -> Result<Followed, Error> {
        let (links, plan) = (problem.links(), &self.setup.plan);
        let on_host = || self.setup.levels.outlook(links);
        let followed = self.card().map_or_else(on_host, |own| own.levels.outlook(links))?;
        let is_lost = followed.distance > 0.0
            && (plan.is_trained_for_its_sites() || !self.is_on_device_of(problem));
        Ok(if is_lost { Followed::new(followed.distance, None) } else { followed })
    }

    fn prospect(&self) -> Option<Prospect> {
        Self::prospect(self)
    }

    fn improve(&mut self, problem: &Problem, slow: &[&Field<f64>]) -> Result<(), Error> {
        *self = self.improved(problem, slow)?;
        Ok(())
    }

    fn costs(problem: &Problem) -> Costs {
        let costs = if problem.offload().is_some() { Gpu::costs } else { f32::costs };
        costs(problem.lattice())
    }

    fn need(recipe: &Recipe, problem: &Problem, limits: Limits, sources: usize) -> Need {
        recipe.needs_beside(problem.offload().is_some()).setup_and_solves(limits, sources)
    }
}
