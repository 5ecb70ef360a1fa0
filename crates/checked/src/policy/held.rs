//! The model of a policy, which is set up or moved only when it is needed.

use equigrid_lattice::Seed;
use equigrid_memory::Need;

use crate::error::Error;
use crate::model::{Costs, Followed, Model};
use crate::problem::Problem;
use crate::solver::{Cycle, Limits};

pub(super) enum Held<'a, M: Model> {
    None,
    Planned(M::Recipe, Seed),
    Own(M, Lag),
    Borrowed(&'a dyn Cycle),
}

/// What a model has yet to catch up with.
#[derive(Clone, Copy)]
pub(super) enum Lag {
    None,
    Operator,
    /// What following will take, and the seed of a fresh set-up.
    Links(Followed, Seed),
}

pub(super) fn of_model(error: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::Model(error.into())
}

impl<M: Model> Held<'_, M> {
    pub(super) fn cycle(&self) -> Option<&dyn Cycle> {
        match self {
            Self::Own(model, _) => Some(model),
            Self::Borrowed(model) => Some(*model),
            Self::None | Self::Planned(..) => None,
        }
    }

    /// What [`prepare`](Self::prepare) would cost.
    pub(super) fn cost(&self, costs: &Costs) -> f64 {
        match self {
            Self::Planned(..) | Self::Own(_, Lag::Links(Followed { afresh: true, .. }, _)) => {
                costs.set_up
            }
            Self::Own(_, Lag::Operator | Lag::Links(Followed { sweeps: 0, .. }, _)) => costs.update,
            Self::Own(_, Lag::Links(plan, _)) => {
                costs.refresh.0 + costs.refresh.1 * plan.sweeps as f64
            }
            _ => 0.0,
        }
    }

    /// The memory that solves with it will take, if there is a model.
    pub(super) fn need(&self, problem: &Problem, limits: Limits, sources: usize) -> Option<Need> {
        match self {
            Self::Planned(recipe, _) => Some(M::need(recipe, problem, limits, sources)),
            _ => Some(self.cycle()?.iteration().need(limits, sources)),
        }
    }

    /// Makes the model ready for `problem`, and tells if that took it to new links.
    pub(super) fn prepare(&mut self, problem: &Problem) -> Result<Option<Followed>, Error> {
        let mut followed = None;
        match self {
            Self::None => return Err(Error::NoModel),
            Self::Planned(recipe, seed) => {
                *self = Self::Own(M::set_up(recipe, problem, *seed).map_err(of_model)?, Lag::None);
            }
            Self::Own(model, lag) => {
                match *lag {
                    Lag::None => {}
                    Lag::Operator => model.update(problem).map_err(of_model)?,
                    Lag::Links(_, seed) => {
                        followed = Some(model.follow(problem, seed).map_err(of_model)?);
                    }
                }
                *lag = Lag::None;
            }
            Self::Borrowed(_) => {}
        }
        Ok(followed)
    }
}
