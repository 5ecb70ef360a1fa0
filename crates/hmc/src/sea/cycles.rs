//! The preconditioners of a trajectory: one set-up that follows the links, and a cycle of it for each operator.

use std::collections::BTreeMap;

use equigrid_checked::{Costs, Limits, Problem, Solution};
use equigrid_classical::parts::System;
use equigrid_classical::plan::Smoothing;
use equigrid_classical::{Backend, Given, Plan, Setup};
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_linear::C64;

use crate::error::Error;

/// That of the smoother alone. With no coarse step to wait for, a higher one saves FGMRES its work in f32.
const DEGREE: usize = 24;

/// [`Cycles`] on any back end.
pub(super) trait Preconditioners {
    /// Brings the multigrid to the `light` problem, by a fresh set-up unless it `follows`.
    fn follow(&mut self, light: &Problem, follows: bool) -> Result<(), Error>;

    /// Solves by FGMRES: with the smoother alone or with the multigrid. `key` has the shift from the light
    /// problem to this one, and whether to use the multigrid.
    fn solve(
        &mut self,
        problem: &Problem,
        key: (C64, bool),
        b: &Field<f64>,
        limits: Limits,
    ) -> Result<Solution, Error>;

    fn costs(&self, lattice: &Lattice) -> Costs;
}

type Polynomials = BTreeMap<usize, Vec<C64>>;

pub(super) struct Cycles<B: Backend> {
    device: B::Device,
    seed: Seed,
    setup: Option<Setup<B>>,
    /// Those of each shift, with the multigrid and without. They change little within a trajectory.
    polynomials: Vec<((C64, bool), Polynomials)>,
}

impl<B: Backend> Cycles<B> {
    pub(super) fn new(device: B::Device, seed: Seed) -> Self {
        Self { device, seed, setup: None, polynomials: Vec::new() }
    }

    fn fine_level(&self, plan: &Plan, problem: &Problem) -> Result<Setup<B>, Error> {
        let system = System::on(self.device.clone(), B::operator(&self.device, problem)?);
        Ok(Setup::new(plan, problem.links(), system)?)
    }
}

impl<B: Backend> Preconditioners for Cycles<B> {
    fn follow(&mut self, light: &Problem, follows: bool) -> Result<(), Error> {
        let old = self.setup.take().filter(|_| follows);
        let outlook = old.as_ref().map(|old| old.outlook(light.links())).transpose()?;
        let setup = match old.zip(outlook).filter(|(_, outlook)| !outlook.afresh) {
            Some((old, outlook)) => {
                let fine = (light.links(), B::operator(&self.device, light)?);
                old.refreshed(old.plan(), fine, outlook.sweeps.max(1))
            }
            None => {
                let mut setup = self.fine_level(&Plan::usual(light)?, light)?;
                setup.deepen(self.seed).map(|()| setup)
            }
        };
        B::check(&self.device)?;
        self.setup = Some(setup?);
        Ok(())
    }

    fn solve(
        &mut self,
        problem: &Problem,
        key: (C64, bool),
        b: &Field<f64>,
        limits: Limits,
    ) -> Result<Solution, Error> {
        let mut setup = match self.setup.as_ref().filter(|_| key.1) {
            Some(setup) if key.0 == C64::ZERO => setup.clone(),
            Some(setup) => setup.shifted(B::operator(&self.device, problem)?, key.0)?,
            None => self.fine_level(
                &Plan { smoother: Smoothing::Polynomial(DEGREE), ..Plan::STEPS },
                problem,
            )?,
        };
        let known =
            self.polynomials.iter().find(|known| known.0 == key).map(|known| known.1.clone());
        setup.polynomials.extend(known.clone().unwrap_or_default());
        let cycle = setup.assemble(&Given::NOTHING, self.seed.named("polynomial"));
        B::check(&self.device)?;
        let cycle = cycle?;
        if known.is_none() {
            self.polynomials.push((key, setup.polynomials.clone()));
        }
        let solution =
            cycle.solver(problem, Some(setup.systems()[0].operator())).solve(b, limits)?;
        if key == (C64::ZERO, true) {
            // Its coarsest inverse serves the next solve too.
            self.setup = Some(setup);
        }
        Ok(solution)
    }

    fn costs(&self, lattice: &Lattice) -> Costs {
        B::costs(lattice)
    }
}
