//! A model on a GPU. The card holds its levels, and the host only its plan and its fine operator.

use std::sync::Arc;

use equigrid_checked::Problem;
use equigrid_classical::{self as classical, Assembled, Coarsen, Given};
use equigrid_gpu::{Card, Gpu, Map, Operator};
use equigrid_lattice::{Blocks, Real, Seed, SiteLayout};

use crate::error::Error;
use crate::model::{Multigrid, Place};
use crate::parts::{Aggregation, System};
use crate::plan::Plan;
use crate::setup::Setup;

pub(crate) struct OnCard {
    pub(crate) card: Card,
    pub(crate) levels: classical::Setup<Gpu>,
    pub(crate) cycle: Assembled<Gpu>,
}

impl<T: Real> Multigrid<T> {
    /// The model with the `levels` on `card`. `setup` has no coarse level.
    pub(crate) fn on_card(
        (card, setup): (&Card, Setup<T>),
        levels: Result<classical::Setup<Gpu>, classical::Error>,
        seed: Seed,
    ) -> Result<Self, Error> {
        let assembled =
            levels.and_then(|mut levels| Ok((levels.assemble(&Given::NOTHING, seed)?, levels)));
        // A failure of the card is the cause of any NaN that the set-up has met.
        card.check()?;
        let (cycle, levels) = assembled?;
        Ok(Self {
            setup,
            place: Place::Card(Box::new(OnCard { card: card.clone(), levels, cycle })),
        })
    }
}

impl Multigrid {
    /// The model of a `plan` with a classical restriction, set up on the card.
    pub(crate) fn set_up_on_card(
        plan: &Plan,
        (problem, operator): (&Problem, &Operator),
        seed: Seed,
    ) -> Result<Self, Error> {
        operator.card().check_plan(&plan.classical, problem.lattice())?;
        let mut levels = classical::Setup::new(&plan.classical, problem.links(), fine(operator))?;
        let levels = levels.deepen(seed).map(|()| levels);
        Self::on_card((operator.card(), shell(plan, problem)?), levels, seed.named("polynomial"))
    }

    /// The model on the device of `problem`, whose operator it was made for. A model of
    /// [`from_weights`](Self::from_weights) needs this. All other calls leave it on that device.
    pub fn on_device_of(self, problem: &Problem) -> Result<Self, Error> {
        if self.is_on_device_of(problem) {
            return Ok(self);
        }
        let (setup, seed) = (self.setup_on_host()?, Seed::new(0));
        let Some(operator) = Operator::of(problem) else { return Self::assemble(setup, seed) };
        let (card, plan) = (operator.card(), &self.plan_of_vectors()?);
        plan.record.check_for_gpu()?;
        card.check_plan(&plan.classical, problem.lattice())?;
        let levels = copied(&setup.levels, (plan, fine(operator)), |map, layout| {
            Ok((map.blocks().clone(), Map::from_host(card, map, layout)?))
        });
        Self::on_card((card, self.shell_of(plan, problem)?), levels, seed)
    }

    pub(crate) fn is_on_device_of(&self, problem: &Problem) -> bool {
        self.card().map(|own| &own.card) == Operator::of(problem).map(Operator::card)
    }

    /// Its levels with the operator of `problem`, if one card holds both.
    pub(crate) fn beside<'p>(&self, problem: &'p Problem) -> Option<(&OnCard, &'p Operator)> {
        self.card().zip(Operator::of(problem)).filter(|_| self.is_on_device_of(problem))
    }

    /// The whole set-up, wherever its levels are.
    pub(crate) fn setup_on_host(&self) -> Result<Setup<f32>, Error> {
        let Some(own) = self.card() else { return Ok(self.setup.clone()) };
        let levels =
            copied(&own.levels, (&self.setup.plan, self.systems()[0].clone()), |map, layout| {
                Ok((map.blocks().clone(), map.to_host(layout)?))
            });
        Ok(Setup { levels: levels?, ..self.setup.clone() })
    }

    /// What the host keeps of its successor for `problem`.
    pub(crate) fn shell_of(&self, plan: &Plan, problem: &Problem) -> Result<Setup<f32>, Error> {
        let mut setup = shell(plan, problem)?;
        setup.layers.inherit(&self.setup.layers);
        Ok(setup)
    }
}

fn fine(operator: &Operator) -> System<Gpu> {
    System::on(operator.card().clone(), operator.stencils().single)
}

fn shell(plan: &Plan, problem: &Problem) -> Result<Setup<f32>, Error> {
    let fine = System::new(Arc::clone(problem.single()));
    Setup::new(
        plan,
        problem.links(),
        classical::Setup::new(&plan.classical, problem.links(), fine)?,
        None,
    )
}

/// The transfers and the polynomials of `levels`, around the same `fine` operator on another back end.
fn copied<A: Coarsen, B: Coarsen>(
    levels: &classical::Setup<A>,
    (plan, fine): (&Plan, System<B>),
    copy: impl Fn(&A::Map, SiteLayout) -> Result<(Blocks, B::Map), classical::Error>,
) -> Result<classical::Setup<B>, classical::Error> {
    let mut copied = classical::Setup::new(&plan.classical, levels.links(), fine)?;
    for transfer in levels.transfers() {
        let (blocks, map) = copy(transfer.map(), copied.coarsest().operator().layout())?;
        copied.descend(Aggregation::new(copied.coarsest(), blocks, map))?;
    }
    copied.polynomials.clone_from(&levels.polynomials);
    Ok(copied)
}
