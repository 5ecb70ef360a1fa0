//! One model at one mass.

use std::time::Instant;

use equigrid_checked::Error::{Unresolved, Unsolved};
use equigrid_hadrons::random_source;
use equigrid_lattice::Seed;
use equigrid_multigrid::{Error, Limits, Multigrid, Problem, Recipe, Solver};
use equigrid_quark::Dirac;

use super::models::Models;
use super::plan::Scan;
use super::row::{Curve, Row, Statistic};

impl Scan {
    /// The row of a `model` that is already set up for `dirac`, under this `name`, with the sources
    /// and limits of the scan. Nothing is written. Collective.
    pub fn row_of(&self, name: &str, model: &Multigrid, dirac: &Dirac) -> Result<Row, Error> {
        let (row, problem) = (Row::new(name, dirac.action().mass), dirac.problem());
        self.solve(row, &Solver::fgmres(problem, model), problem, self.limits)
    }

    /// Fills `row` for the model of `recipe`, or for BiCGStab if there is none. A model that was saved keeps the
    /// set-up time that `row` comes with.
    pub(super) fn measure(
        &self,
        mut row: Row,
        recipe: Option<&Recipe>,
        dirac: &Dirac,
        models: &mut Models,
    ) -> Result<Row, equigrid_error::Error> {
        let (is_plain, problem) = (recipe.is_none_or(Recipe::is_bare), dirac.problem());
        let most = self.max_plain_iterations.filter(|_| is_plain);
        let limits = most.map_or(self.limits, |most| self.limits.max_iterations(most));
        let Some(recipe) = recipe else {
            return Ok(self.solve(row, &Solver::bicgstab(problem), problem, limits)?);
        };
        match models.get(&row.model, recipe, dirac) {
            Ok((model, history)) => {
                if let Some(history) = history {
                    row.setup_seconds = (!is_plain).then(|| slowest(problem, history.seconds));
                    row.curves = history.curves.iter().map(Curve::averaged).collect();
                }
                Ok(self.solve(row, &Solver::fgmres(problem, &model), problem, limits)?)
            }
            Err(equigrid_error::Error::Multigrid(error @ Error::Training { .. })) => {
                Ok(Row { failure: Some(error.to_string()), setup_seconds: None, ..row })
            }
            Err(error) => Err(error),
        }
    }

    fn solve(
        &self,
        mut row: Row,
        solver: &Solver,
        problem: &Problem,
        limits: Limits,
    ) -> Result<Row, Error> {
        let (mut iterations, mut applications, mut seconds) = (Vec::new(), Vec::new(), Vec::new());
        // After one failure the point is a lower bound, which more sources would hardly improve.
        while iterations.len() < self.sources && row.failure.is_none() {
            let b = random_source(problem.lattice(), Seed::new(self.seed), iterations.len());
            let start = Instant::now();
            let result = solver.solve(&b, limits);
            seconds.push(slowest(problem, start.elapsed().as_secs_f64()));
            let (count, residual) = match result {
                Ok(solution) => {
                    applications.push(solution.applications as f64);
                    (solution.iterations, solution.residual)
                }
                Err(
                    error @ (Unsolved { iterations, residual, .. }
                    | Unresolved { iterations, residual, .. }),
                ) => {
                    row.failure = Some(error.to_string());
                    applications.clear();
                    (iterations, residual)
                }
                Err(error) => return Err(error.into()),
            };
            iterations.push(count as f64);
            // JSON has no NaN or infinity, and the failure names them.
            row.residuals.extend(residual.is_finite().then_some(residual));
        }
        row.sources = iterations.len();
        [row.iterations, row.applications, row.solve_seconds] =
            [iterations, applications, seconds].map(|values| Statistic::of(&values));
        Ok(row)
    }
}

/// The longest of all ranks' `seconds`, so that all have the same rows.
fn slowest(problem: &Problem, seconds: f64) -> f64 {
    problem.lattice().gather(seconds).into_iter().fold(0.0, f64::max)
}
