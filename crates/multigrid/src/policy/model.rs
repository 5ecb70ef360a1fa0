//! The model of a policy, which is set up or moved only when it is needed.

use equigrid_lattice::Seed;

use super::costs::{SET_UP, UPDATE};
use crate::error::Error;
use crate::model::Multigrid;
use crate::problem::Problem;
use crate::recipe::Recipe;

pub(super) enum Model<'a> {
    None,
    Planned(Box<Recipe>, Seed),
    Own {
        model: Box<Multigrid>,
        /// Whether it was last set up for an earlier operator.
        is_stale: bool,
    },
    Borrowed(&'a Multigrid),
}

impl Model<'_> {
    pub(super) fn own(model: Multigrid) -> Self {
        Self::Own { model: Box::new(model), is_stale: false }
    }

    pub(super) fn get(&self) -> Option<&Multigrid> {
        match self {
            Self::Own { model, .. } => Some(model),
            Self::Borrowed(model) => Some(model),
            Self::None | Self::Planned(..) => None,
        }
    }

    /// What [`prepare`](Self::prepare) would cost.
    pub(super) fn cost(&self) -> f64 {
        match self {
            Self::Planned(..) => SET_UP,
            Self::Own { is_stale: true, .. } => UPDATE,
            _ => 0.0,
        }
    }

    /// Makes the model ready for `problem`.
    pub(super) fn prepare(&mut self, problem: &Problem) -> Result<(), Error> {
        match self {
            Self::None => return Err(Error::NoModel),
            Self::Planned(recipe, seed) => {
                *self = Self::own(Multigrid::train(recipe, problem, *seed)?);
            }
            Self::Own { model, is_stale } if *is_stale => {
                model.update(problem)?;
                *is_stale = false;
            }
            Self::Own { .. } | Self::Borrowed(_) => {}
        }
        Ok(())
    }
}
