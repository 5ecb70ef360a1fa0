use std::sync::Arc;

use equigrid_dirac::Action;
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Lattice, Real, Seed};
use equigrid_layers::testing::*;
use equigrid_linear::{Preconditioner, Vector};
use equigrid_multigrid::recipe::RestrictionKind;
use equigrid_multigrid::{Multigrid, Problem, Recipe};
use proptest::prelude::*;

use crate::{brief, problem, thermal};

pub(crate) fn cycle<T: Real>(model: &Multigrid<T>, b: &Field<T>) -> Field<T> {
    let mut x = b.scratch_like();
    model.precondition(b, &mut x).unwrap();
    x
}

/// What the weights of `model` give on `problem`.
pub(crate) fn reloaded(model: &Multigrid, problem: &Problem) -> Multigrid {
    let weights = model.weights().unwrap();
    let read = |name: &str, _: &Lattice| weights.get(name);
    Multigrid::from_weights(&weights.recipe, problem.links(), problem.single(), read).unwrap()
}

/// Checks the model of `recipe` in f64, and tells whether its coarse step iterates.
pub(crate) fn check_model(
    recipe: &Recipe,
    lattice: &Lattice,
    seed: Seed,
) -> Result<bool, TestCaseError> {
    let (gauge, action) = (GaugeField::random(lattice, seed), Action::new(0.3));
    let model = Multigrid::train(recipe, &problem(&gauge, action), seed)?;
    let mut weights = model.weights()?;
    // Fitted weights are large and cancel, which costs digits whatever the symmetry.
    for (_, pooling) in weights.double.iter_mut().filter(|(name, _)| name == "pooling") {
        *pooling = Field::random(pooling.lattice(), pooling.components(), seed);
    }
    check_equivariance(&gauge, 12, seed, |gauge, b| {
        let problem = problem(gauge, action);
        let (links, read) = (problem.links(), |name: &str, _: &Lattice| weights.get(name));
        Ok(cycle(&Multigrid::from_weights(&weights.recipe, links, problem.double(), read)?, b))
    })?;
    Ok(model.iterates())
}

proptest! {
    #![proptest_config(config(3))]

    #[test]
    fn whole_models_are_equivariant(blocks in blocks(2..=2), seed in seeds()) {
        for name in Recipe::NAMES {
            let mut recipe = brief(name, blocks.size());
            recipe.restriction.reference = blocks.reference();
            check_model(&recipe, blocks.fine(), seed)
                .map_err(|error| TestCaseError::fail(format!("{name}: {error}")))?;
        }
    }

    #[test]
    fn a_deflated_coarse_solve_is_equivariant(seed in seeds()) {
        let mut recipe = brief("fast", [2; 4]);
        (recipe.restriction.rounds, recipe.coarse.deflation) = (0, 4);
        prop_assert!(check_model(&recipe, &Lattice::new([4, 4, 8, 12])?, seed)?);
    }
}

#[test]
fn weights_give_back_the_model_and_its_identities_hold() {
    let lattice = Lattice::new([4, 4, 4, 8]).unwrap();
    let problem = problem(&thermal(&lattice, 1), Action::new(-0.3));
    let b = Field::random(&lattice, 12, Seed::new(2));
    for name in Recipe::NAMES {
        let model = Multigrid::train(&brief(name, [2, 2, 2, 4]), &problem, Seed::new(3)).unwrap();
        for check in model.verify(Seed::new(4)).unwrap() {
            assert!(check.passed(), "{name}: {check:?}");
        }
        check_close(&cycle(&reloaded(&model, &problem), &b), &cycle(&model, &b), 1e-4)
            .unwrap_or_else(|error| panic!("{name}: {error}"));
    }
}

#[test]
fn a_fit_that_cannot_match_the_set_up_gives_way_to_the_vectors() {
    let problem = problem(&GaugeField::unit(&Lattice::new([4; 4]).unwrap()), Action::new(0.1));
    let mut recipe = Recipe::named("fast").unwrap();
    recipe.restriction.kind = RestrictionKind::FittedLazily;
    let model = Multigrid::train(&recipe, &problem, Seed::new(1)).unwrap();
    let loaded = reloaded(&model, &problem);
    assert_eq!(loaded.recipe().restriction.kind, RestrictionKind::Classical);
    let b = Field::random(problem.lattice(), 12, Seed::new(2));
    check_close(&cycle(&loaded, &b), &cycle(&model, &b), 1e-4).unwrap();
}

#[test]
fn weights_of_the_wrong_shape_are_refused() {
    let problem = problem(&GaugeField::unit(&Lattice::new([4; 4]).unwrap()), Action::new(0.1));
    let read = |_: &str, lattice: &Lattice| Ok(Field::zeros(lattice, 5));
    let links = Arc::clone(problem.links());
    let result = Multigrid::from_weights(&brief("fast", [2; 4]), &links, problem.single(), read);
    assert!(result.err().unwrap().to_string().contains("wrong shape"));
}
