//! A set-up that adapts to the field.

use equigrid_dirac::Action;
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_layers::testing::on_ranks;
use equigrid_linear::{Operator, Vector};
use equigrid_multigrid::recipe::NearNull;
use equigrid_multigrid::{Decision, Limits, Multigrid, Policy, Problem, Recipe, Solver, Strategy};

use crate::{problem, thermal};

const DIMS: [usize; 4] = [8, 8, 4, 8];

fn light(lattice: &Lattice) -> Problem {
    problem(&thermal(lattice, 1), Action::new(-0.6))
}

/// So few and so rough vectors make a small field as hard as a large one is for the preset.
fn weak() -> Recipe {
    let mut recipe = Recipe::named("fast").unwrap();
    recipe.restriction.block = Some([4, 4, 2, 4]);
    (recipe.restriction.vectors, recipe.restriction.relaxations) = (6, 4);
    recipe.restriction.near_null = NearNull::Gmres;
    recipe
}

fn source(problem: &Problem, index: u64) -> Field<f64> {
    Field::random(problem.lattice(), 12, Seed::new(index))
}

fn policy(problem: &Problem, recipe: &Recipe) -> Policy<'static> {
    Policy::new(problem, Strategy::ModelFirst).with_recipe(recipe, Seed::new(1))
}

/// The improvements during four solves of so many `expected`, and the iterations of each.
fn solve(policy: &mut Policy, problem: &Problem, expected: usize) -> (usize, Vec<usize>) {
    let sources = Vec::from_iter((0..expected.min(4) as u64).map(|index| source(problem, index)));
    policy.expect(expected, 0);
    let solved = policy.solve(&Vec::from_iter(&sources), &[], Limits::default()).unwrap();
    for (b, solution) in sources.iter().zip(&solved.solutions) {
        assert!(problem.double().applied(&solution.x).unwrap().distance(b) <= 1e-8 * b.norm());
    }
    let improved = solved.decisions.iter().filter(|own| matches!(own, Decision::Improved { .. }));
    (improved.count(), solved.solutions.iter().map(|own| own.iterations).collect())
}

#[test]
fn a_slow_model_improves_only_where_the_sources_repay_that() {
    let problem = light(&Lattice::new(DIMS).unwrap());
    let (improvements, before) = solve(&mut policy(&problem, &weak()), &problem, 1);
    assert_eq!(improvements, 0);
    let (improvements, after) = solve(&mut policy(&problem, &weak()), &problem, 48);
    assert!(improvements > 0);
    assert!(4 * after[3] < 3 * before[0], "{before:?} {after:?}");

    let heavy = crate::problem(&thermal(problem.lattice(), 1), Action::new(-0.2));
    assert_eq!(solve(&mut policy(&heavy, &weak()), &heavy, 1000).0, 0);
}

#[test]
fn a_recipe_or_an_approximation_keeps_the_model_as_it_is() {
    let (problem, mut recipe) = (light(&Lattice::new(DIMS).unwrap()), weak());
    let mut fixed = policy(&problem, &recipe);
    fixed.approximate(&[&source(&problem, 9)], 2).unwrap();
    recipe.restriction.improvements = 0;
    let forbidden = solve(&mut policy(&problem, &recipe), &problem, 48);
    assert!(forbidden.0 == 0 && forbidden == solve(&mut fixed, &problem, 48));
}

#[test]
fn ranks_improve_alike() {
    let outcome = |lattice: &Lattice| {
        let problem = light(lattice);
        solve(&mut policy(&problem, &weak()), &problem, 48)
    };
    let alone = outcome(&Lattice::new(DIMS).unwrap());
    on_ranks(DIMS, [1, 1, 1, 2], |lattice| {
        let shared = outcome(lattice);
        assert!(
            shared.0 == alone.0 && shared.1[3].abs_diff(alone.1[3]) <= 1,
            "{shared:?} {alone:?}"
        );
    })
    .unwrap();
}

#[test]
fn an_improved_model_keeps_its_identities_its_weights_and_its_limit() {
    let (problem, mut recipe) = (light(&Lattice::new(DIMS).unwrap()), weak());
    (recipe.restriction.improvements, recipe.levels, recipe.lower.vectors) = (1, Some(3), 6);
    let iterations = |model: &Multigrid| {
        let solver = Solver::fgmres(&problem, model);
        solver.solve(&source(&problem, 0), Limits::default()).unwrap().iterations
    };
    let mut model = Multigrid::train(&recipe, &problem, Seed::new(1)).unwrap();
    let before = iterations(&model);
    model.improve(&problem).unwrap();
    let after = iterations(&model);
    assert!(4 * after < 3 * before, "{before} {after}");
    assert!(model.verify(Seed::new(2)).unwrap().iter().all(|check| check.passed()));
    assert!(model.improve(&problem).unwrap_err().to_string().contains("cannot improve"));

    let weights = model.weights().unwrap();
    assert_eq!(weights.recipe.restriction.vectors, 12);
    let read = |name: &str, _: &Lattice| weights.get(name);
    let loaded = Multigrid::from_weights(&weights.recipe, problem.links(), problem.single(), read);
    assert!(iterations(&loaded.unwrap()).abs_diff(after) <= 1);
}

#[test]
fn the_ensemble_model_improves_its_vectors_and_keeps_its_weights() {
    let (problem, mut recipe) =
        (light(&Lattice::new(DIMS).unwrap()), Recipe::named("ensemble").unwrap());
    (recipe.restriction.block, recipe.restriction.vectors) = (weak().restriction.block, 6);
    (recipe.filter.degree, recipe.filter.training.steps) = (2, 0);
    let measure = |model: &Multigrid| {
        let solution =
            Solver::fgmres(&problem, model).solve(&source(&problem, 0), Limits::default());
        let weights = model.weights().unwrap();
        (
            solution.unwrap().iterations,
            ["filter", "polynomial"].map(|name| weights.get(name).unwrap().to_vec()),
        )
    };
    let mut model = Multigrid::train(&recipe, &problem, Seed::new(1)).unwrap();
    let before = measure(&model);
    model.improve(&problem).unwrap();
    let after = measure(&model);
    assert!(after.0 < before.0 && after.1 == before.1, "{} against {}", after.0, before.0);
}
