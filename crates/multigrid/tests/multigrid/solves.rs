use equigrid_checked::Error;
use equigrid_dirac::{Action, WilsonClover};
use equigrid_gauge::{Boundary, GaugeField};
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_layers::testing::{check_part, on_ranks};
use equigrid_linear::Vector;
use equigrid_multigrid::recipe::CoarseKind;
use equigrid_multigrid::{Limits, Multigrid, Problem, Recipe, Solution, Solver};

use crate::{problem, thermal};

fn fast(problem: &Problem) -> Multigrid {
    Multigrid::train(&Recipe::named("fast").unwrap(), problem, Seed::new(1)).unwrap()
}

fn source(problem: &Problem, seed: u64) -> Field<f64> {
    Field::random(problem.lattice(), 12, Seed::new(100 + seed))
}

fn solved(problem: &Problem, solver: &Solver) -> Solution {
    let b = source(problem, 0);
    let solution = solver.solve(&b, Limits::default()).unwrap();
    let residual = problem.double().applied(&solution.x).unwrap().distance(&b) / b.norm();
    assert!(residual <= 1e-8 && (residual / solution.residual - 1.0).abs() < 1e-6);
    solution
}

#[test]
fn the_defaults_converge_on_awkward_lattices_and_fields() {
    for dims in [[6, 6, 6, 6], [4, 6, 4, 12], [3, 4, 5, 6], [2, 2, 2, 2]] {
        let lattice = Lattice::new(dims).unwrap();
        let (hot, cold) = (GaugeField::random(&lattice, Seed::new(1)), GaugeField::unit(&lattice));
        for (gauge, mass) in [(&hot, -0.8), (&hot, 50.0), (&cold, 0.001), (&cold, 3.0)] {
            for boundary in [Boundary::PERIODIC, Boundary::ANTIPERIODIC] {
                let problem = problem(gauge, Action::new(mass).boundary(boundary));
                solved(&problem, &Solver::fgmres(&problem, &fast(&problem)));
                solved(&problem, &Solver::bicgstab(&problem));
            }
        }
    }
}

#[test]
fn a_new_mass_reuses_the_set_up() {
    let gauge = thermal(&Lattice::new([4, 4, 4, 8]).unwrap(), 1);
    let [heavy, light] = [-0.1, -0.6].map(|mass| problem(&gauge, Action::new(mass)));
    let mut model = fast(&heavy);
    model.update(&light).unwrap();
    let own = solved(&light, &Solver::fgmres(&light, &fast(&light))).iterations;
    assert!(solved(&light, &Solver::fgmres(&light, &model)).iterations <= own + 2);
}

#[test]
fn deflation_strengthens_a_short_coarse_solve() {
    let problem = problem(&thermal(&Lattice::new([4, 4, 8, 16]).unwrap(), 7), Action::new(-0.6));
    let iterations = |deflation| {
        let mut recipe = crate::brief("fast", [2; 4]);
        (recipe.restriction.vectors, recipe.restriction.rounds, recipe.smoother.depth) = (12, 0, 1);
        (recipe.coarse.deflation, recipe.coarse.iterations) = (deflation, 4);
        let model = Multigrid::train(&recipe, &problem, Seed::new(1)).unwrap();
        assert_eq!(model.recipe().smoother.depth, recipe.coarse.effort);
        solved(&problem, &Solver::fgmres(&problem, &model)).iterations
    };
    assert!(iterations(24) < iterations(0));
}

#[test]
fn a_batch_gives_the_bits_of_single_solves() {
    let problem = problem(&thermal(&Lattice::new([4, 4, 4, 8]).unwrap(), 2), Action::new(-0.4));
    for kind in [CoarseKind::Solve, CoarseKind::Gmres] {
        let mut recipe = Recipe::named("fast").unwrap();
        recipe.coarse.kind = kind;
        let model = Multigrid::train(&recipe, &problem, Seed::new(1)).unwrap();
        let solver = Solver::fgmres(&problem, &model);
        let mut sources: Vec<_> = (0..5).map(|seed| source(&problem, seed)).collect();
        sources[1].scale(0.0.into());
        let together = solver.solve_many(&sources.iter().collect::<Vec<_>>(), Limits::default());
        for (b, together) in sources.iter().zip(together.unwrap()) {
            assert_eq!(solver.solve(b, Limits::default()).unwrap().x.to_vec(), together.x.to_vec());
        }
    }
}

#[test]
fn sources_of_any_size_solve_alike() {
    let problem = problem(&thermal(&Lattice::new([4; 4]).unwrap(), 3), Action::new(-0.2));
    let model = fast(&problem);
    for solver in [Solver::fgmres(&problem, &model), Solver::bicgstab(&problem)] {
        let usual = solved(&problem, &solver);
        for scale in [1e-200, 1e-20, 1e20, 1e200] {
            let mut b = source(&problem, 0);
            b.scale(scale.into());
            let mut scaled = solver.solve(&b, Limits::default()).unwrap();
            scaled.x.scale(scale.recip().into());
            assert!(scaled.x.distance(&usual.x) < 1e-7 * usual.x.norm());
            assert!(scaled.iterations.abs_diff(usual.iterations) <= 1);
        }
        let zero = solver.solve(&Field::zeros(problem.lattice(), 12), Limits::default()).unwrap();
        assert_eq!((zero.x.norm(), zero.iterations, zero.residual), (0.0, 0, 0.0));
    }
}

#[test]
fn failures_name_their_cause() {
    let problem = problem(&thermal(&Lattice::new([4; 4]).unwrap(), 4), Action::new(-0.2));
    let (model, b) = (fast(&problem), source(&problem, 0));
    for solver in [Solver::fgmres(&problem, &model), Solver::bicgstab(&problem)] {
        let message = |limits| solver.solve(&b, limits).unwrap_err().to_string();
        assert!(message(Limits::default().max_iterations(2)).starts_with("no convergence after 2"));
        assert!(message(Limits::default().tolerance(1e-30)).starts_with("stagnation"));
        assert!(message(Limits::default().tolerance(f64::NAN)).contains("tolerance"));
        let mut broken = b.clone();
        broken.set_site([1; 4], &[f64::NAN.into()]);
        assert!(matches!(solver.solve(&broken, Limits::default()), Err(Error::NonFiniteSource)));
    }
}

#[test]
fn an_operator_in_f64_alone_is_enough() {
    let (gauge, action) = (thermal(&Lattice::new([4; 4]).unwrap(), 5), Action::new(-0.4));
    let dirac = WilsonClover::<f64>::new(&gauge, action).unwrap();
    let problem = Problem::from_double(action.links(&gauge).unwrap(), dirac).unwrap();
    let with_model = solved(&problem, &Solver::fgmres(&problem, &fast(&problem)));
    assert!(2 * with_model.iterations < solved(&problem, &Solver::bicgstab(&problem)).iterations);
}

#[test]
fn ranks_agree_with_one_process() {
    let solve = |lattice: &Lattice| {
        let problem = problem(&thermal(lattice, 6), Action::new(-0.4));
        solved(&problem, &Solver::fgmres(&problem, &fast(&problem)))
    };
    let whole = solve(&Lattice::new([4, 4, 4, 8]).unwrap());
    for split in [[1, 1, 1, 2], [2, 1, 2, 1]] {
        for part in on_ranks([4, 4, 4, 8], split, solve).unwrap() {
            assert!(part.iterations.abs_diff(whole.iterations) <= 1);
            check_part(&part.x, &whole.x, 1e-6).unwrap();
        }
    }
}
