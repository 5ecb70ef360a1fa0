//! A better set-up, for a field where the model is slow.

use equigrid_checked::{Problem, Prospect};
use equigrid_lattice::{Field, Seed};

use crate::error::Error;
use crate::model::{Multigrid, Place};
use crate::plan::Plan;
use crate::setup::Setup;

impl Multigrid {
    /// Spends nearly as much again on the set-up, as a [`Policy`](crate::Policy) does where its sources
    /// repay that. The near-null vectors pass through the cycle, and the first time there are six more.
    /// `problem` must be that of the model. After an error nothing has changed. Collective.
    ///
    /// It fails beyond [`Restriction::improvements`](crate::recipe::Restriction::improvements), and for a
    /// model with layers, or with vectors from a file.
    pub fn improve(&mut self, problem: &Problem) -> Result<(), Error> {
        *self = self.improved(problem, &[])?;
        Ok(())
    }

    pub(crate) fn prospect(&self) -> Option<Prospect> {
        self.card().map_or_else(|| self.setup.levels.prospect(), |own| own.levels.prospect())
    }

    /// Its recipe stays as it is, since that leads here again. Only a file has the new number of vectors.
    pub(crate) fn improved(&self, problem: &Problem, slow: &[&Field<f64>]) -> Result<Self, Error> {
        let seed = Seed::new(0).named("improve");
        let plan = |classical: Option<_>| match classical {
            Some(classical) => Ok(Plan { classical, ..self.setup.plan.clone() }),
            None => Err(Error::Recipe("this model cannot improve its set-up any further".into())),
        };
        match &self.place {
            Place::Host(cycle) => {
                let plan = plan(self.setup.levels.improved_plan())?;
                plan.classical.check_room(problem)?;
                let mut levels = self.setup.levels.improved(cycle, slow, seed)?;
                if self.setup.layers.ensemble.is_some() {
                    // A learned smoother is better than a fitted one.
                    levels
                        .polynomials
                        .extend(self.setup.levels.polynomials.clone().remove_entry(&0));
                }
                let mut setup = Setup::new(&plan, &self.setup.links, levels, None)?;
                setup.layers.inherit(&self.setup.layers);
                Self::assemble(setup, seed)
            }
            Place::Card(own) => {
                let plan = plan(own.levels.improved_plan())?;
                own.card.check_plan(&plan.classical, problem.lattice())?;
                let levels = own.levels.improved(&own.cycle, slow, seed);
                Self::on_card((&own.card, self.shell_of(&plan, problem)?), levels, seed)
            }
        }
    }
}
