//! The model of a policy, which is set up or moved only when it is needed.

use equigrid_lattice::{Lattice, Seed};

use super::costs::ModelCosts;
use crate::error::Error;
use crate::follow::Followed;
use crate::model::Multigrid;
use crate::problem::Problem;
use crate::recipe::Recipe;

pub(super) enum Model<'a> {
    None,
    Planned(Box<Recipe>, Seed),
    Own(Box<Multigrid>, Lag),
    Borrowed(&'a Multigrid),
}

/// What a model has yet to catch up with.
#[derive(Clone, Copy)]
pub(super) enum Lag {
    None,
    Operator,
    /// What following will take, and the seed of a fresh set-up.
    Links(Followed, Seed),
}

impl Model<'_> {
    pub(super) fn own(model: Multigrid) -> Self {
        Self::Own(Box::new(model), Lag::None)
    }

    pub(super) fn get(&self) -> Option<&Multigrid> {
        match self {
            Self::Own(model, _) => Some(model),
            Self::Borrowed(model) => Some(model),
            Self::None | Self::Planned(..) => None,
        }
    }

    /// What [`prepare`](Self::prepare) would cost.
    pub(super) fn cost(&self, lattice: &Lattice) -> f64 {
        let costs = || ModelCosts::on(lattice);
        match self {
            Self::Planned(..) => costs().set_up,
            Self::Own(_, Lag::Operator) => costs().update,
            Self::Own(_, Lag::Links(plan, _)) => costs().following(*plan),
            _ => 0.0,
        }
    }

    /// Makes the model ready for `problem`, and tells if that took it to new links.
    pub(super) fn prepare(&mut self, problem: &Problem) -> Result<Option<Followed>, Error> {
        let mut followed = None;
        match self {
            Self::None => return Err(Error::NoModel),
            Self::Planned(recipe, seed) => {
                *self = Self::own(Multigrid::train(recipe, problem, *seed)?);
            }
            Self::Own(model, lag) => {
                match *lag {
                    Lag::None => {}
                    Lag::Operator => model.update(problem)?,
                    Lag::Links(_, seed) => followed = Some(model.follow(problem, seed)?),
                }
                *lag = Lag::None;
            }
            Self::Borrowed(_) => {}
        }
        Ok(followed)
    }
}
