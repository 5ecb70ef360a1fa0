//! The solutions `u_l` of Eq. 19.

use std::cell::RefCell;

use equigrid_lattice::{Field, Seed, Sites};
use equigrid_linear::{Error, Vector};
use equigrid_solvers::Fgmres;

use crate::model::Multigrid;
use crate::{SPINOR, recipe};

/// Far more than the solver needs to reach the limit of f32.
const MAX_ITERATIONS: usize = 20;

/// Solutions for Gaussian sources, each a function of the seed and its number alone.
pub(super) struct LowModes {
    solver: Multigrid,
    recipe: recipe::Joint,
    seed: Seed,
    /// The last two, by the number of the first.
    solved: RefCell<Option<(usize, [Field<f32>; 2])>>,
}

impl LowModes {
    pub(super) fn new(solver: Multigrid, recipe: recipe::Joint, seed: Seed) -> Self {
        Self { solver, recipe, seed, solved: RefCell::default() }
    }

    /// The solution of this `sample`. Collective.
    pub(super) fn get(&self, sample: usize) -> Result<Field<f32>, Error> {
        let (first, mut solved) = (sample - sample % 2, self.solved.borrow_mut());
        let two = match solved.take() {
            Some((number, two)) if number == first => two,
            _ => self.solve([first, first + 1])?,
        };
        Ok(solved.insert((first, two)).1[sample % 2].clone())
    }

    /// Two sources share each sweep.
    fn solve(&self, numbers: [usize; 2]) -> Result<[Field<f32>; 2], Error> {
        let draw = if self.recipe.mixed { Field::signs_on } else { Field::random_on };
        let source =
            |n| draw(self.solver.lattice(), Sites::All, SPINOR, self.seed.child(n as u64).child(1));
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
