//! The solutions `u_l` of Eq. 19.

use std::cell::RefCell;
use std::collections::BTreeMap;

use equigrid_lattice::{Field, Seed};
use equigrid_linear::{Error, Vector};
use equigrid_solvers::Fgmres;

use crate::model::Multigrid;
use crate::{SPINOR, recipe};

/// The samples between two uses of a solve: enough for Adam's momentum to forget the first.
const WINDOW: usize = 32;

/// Far more than the solver needs to reach the limit of f32.
const MAX_ITERATIONS: usize = 20;

/// Solutions for Gaussian sources, each a function of the seed and its number alone.
pub(super) struct LowModes {
    solver: Multigrid,
    recipe: recipe::Joint,
    seed: Seed,
    /// Those that will be asked for again, by the number of their source.
    kept: RefCell<BTreeMap<usize, Field<f32>>>,
}

impl LowModes {
    pub(super) fn new(solver: Multigrid, recipe: recipe::Joint, seed: Seed) -> Self {
        Self { solver, recipe, seed, kept: RefCell::default() }
    }

    /// The solution of this `sample`. Collective.
    pub(super) fn get(&self, sample: usize) -> Result<Field<f32>, Error> {
        let reuse = self.recipe.reuse;
        let (pass, place) = (sample / WINDOW, sample % WINDOW);
        let number = pass / reuse * WINDOW + place;
        let mut kept = self.kept.borrow_mut();
        let oldest = if reuse == 1 { number } else { number - place };
        kept.retain(|&other, _| other >= oldest);
        if !kept.contains_key(&number) {
            let numbers = [number & !1, number | 1];
            kept.extend(numbers.into_iter().zip(self.solve(numbers)?));
        }
        Ok(kept[&number].clone())
    }

    /// Two sources share each sweep.
    fn solve(&self, numbers: [usize; 2]) -> Result<[Field<f32>; 2], Error> {
        let source =
            |n| Field::random(self.solver.lattice(), SPINOR, self.seed.child(n as u64).child(1));
        let (sources, operator) = (numbers.map(source), self.solver.systems()[0].operator());
        let mut solutions = sources.each_ref().map(Field::scratch_like);
        let fgmres =
            Fgmres::default().tolerance(self.recipe.tolerance).max_iterations(MAX_ITERATIONS);
        fgmres.solve_inexact_many(
            &**operator,
            Some(&self.solver),
            &sources.each_ref(),
            &mut solutions.each_mut(),
        )?;
        Ok(solutions)
    }
}
