//! Initial guesses, and preconditioners that are no model.

use equigrid_checked::Error;
use equigrid_dirac::Action;
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_linear::{Identity, Vector, from_fn};
use equigrid_multigrid::{Limits, Multigrid, Problem, Recipe, Solver};
use equigrid_solvers::Fgmres;

use crate::{problem, thermal};

fn system() -> (Problem, Multigrid, Field<f64>) {
    let problem = problem(&thermal(&Lattice::new([4; 4]).unwrap(), 1), Action::new(-0.3));
    let model = Multigrid::train(&Recipe::named("fast").unwrap(), &problem, Seed::new(1)).unwrap();
    let b = Field::random(problem.lattice(), 12, Seed::new(2));
    (problem, model, b)
}

fn times(factor: f64, field: &Field<f64>) -> Field<f64> {
    let mut field = field.clone();
    field.scale(factor.into());
    field
}

#[test]
fn a_good_guess_saves_iterations_and_a_bad_one_costs_none() {
    let ((problem, model, b), limits) = (system(), Limits::default());
    let solvers =
        [Solver::fgmres(&problem, &model), Solver::bicgstab(&problem), Solver::cgnr(&problem)];
    for (solver, scale) in solvers.iter().zip([1.0, 1e-200, 1e200]) {
        let b = times(scale, &b);
        let from =
            |guess: &Field<f64>| solver.solve_many_from(&[&b], &[guess], limits).unwrap().remove(0);
        let plain = solver.solve(&b, limits).unwrap();
        let near = from(&solver.solve(&b, limits.tolerance(1e-5)).unwrap().x);
        assert!(near.iterations > 0 && near.iterations < plain.iterations && near.residual <= 1e-8);
        assert!(times(1.0 / scale, &near.x).distance(&times(1.0 / scale, &plain.x)) < 1e-4);
        assert_eq!(from(&plain.x).iterations, 0);
        assert_eq!(from(&times(-1e100, &plain.x)).x.to_vec(), plain.x.to_vec());
        assert_eq!(
            solver.solve_many_from(&[&b.zeros_like()], &[&b], limits).unwrap().remove(0).x.norm(),
            0.0
        );
    }
}

#[test]
fn a_guess_that_does_not_fit_is_refused() {
    let ((problem, _, b), limits) = (system(), Limits::default());
    let solver = Solver::bicgstab(&problem);
    let other = Field::zeros(&Lattice::new([4, 4, 4, 8]).unwrap(), 12);
    assert!(
        solver
            .solve_many_from(&[&b], &[&other], limits)
            .unwrap_err()
            .to_string()
            .contains("4x4x4x8")
    );
    let broken = solver.solve_many_from(&[&b], &[&times(f64::NAN, &b)], limits);
    assert!(matches!(broken, Err(Error::NonFiniteGuess)));
    let too_few = solver.solve_many_from(&[&b, &b], &[&b], limits);
    assert!(matches!(too_few, Err(Error::GuessCount { guesses: 1, sources: 2 })));
}

#[test]
fn any_preconditioner_serves_in_either_precision() {
    let (problem, model, b) = system();
    let iterations = |solver: Solver| {
        let solution = solver.solve(&b, Limits::default()).unwrap();
        assert!(problem.double().applied(&solution.x).unwrap().distance(&b) <= 1e-8 * b.norm());
        solution.iterations
    };
    let inner = from_fn(|r: &Field<f64>, out: &mut Field<f64>| {
        Fgmres::new().max_iterations(8).solve_inexact(problem.double(), None, r, out)?;
        Ok(())
    });
    let plain = iterations(Solver::preconditioned(&problem, &Identity));
    assert!(4 * iterations(Solver::preconditioned(&problem, &inner)) < plain);
    assert!(4 * iterations(Solver::preconditioned_in_single(&problem, &model)) < plain);
}
