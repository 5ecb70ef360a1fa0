//! A model that has moved to other links, and one on links outside SU(3).

mod following;

use equigrid_dirac::Action;
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_layers::testing::check_close;
use equigrid_multigrid::recipe::{CoarseKind, RestrictionKind};
use equigrid_multigrid::{Multigrid, Recipe};

use crate::models::{cycle, reloaded};
use crate::{brief, problem, thermal};

#[test]
fn after_an_update_to_other_links_the_weights_are_the_model_in_memory() {
    let lattice = Lattice::new([4; 4]).unwrap();
    let [old, new] = [1, 2].map(|seed| problem(&thermal(&lattice, seed), Action::new(-0.2)));
    let b = Field::random(&lattice, 12, Seed::new(3));
    let mut recipes: Vec<_> = Recipe::NAMES.iter().map(|name| brief(name, [2; 4])).collect();
    let mut trained_pooling_under_a_solve = brief("galerkin", [2; 4]);
    trained_pooling_under_a_solve.coarse.kind = CoarseKind::Solve;
    recipes.push(trained_pooling_under_a_solve);
    for recipe in recipes {
        let mut model = Multigrid::train(&recipe, &old, Seed::new(4)).unwrap();
        model.update(&new).unwrap();
        check_close(&cycle(&reloaded(&model, &new), &b), &cycle(&model, &b), 1e-4)
            .unwrap_or_else(|error| panic!("{recipe:?}: {error}"));
    }
}

#[test]
fn pooling_weights_survive_an_update_to_a_copy_of_their_links() {
    let gauge = thermal(&Lattice::new([4; 4]).unwrap(), 1);
    let [old, new] = [-0.2, -0.3].map(|mass| problem(&gauge, Action::new(mass)));
    let mut model = Multigrid::train(&brief("chiral", [2; 4]), &old, Seed::new(4)).unwrap();
    model.update(&new).unwrap();
    assert_eq!(model.recipe().restriction.kind, RestrictionKind::Fitted);
}

#[test]
fn vectors_come_back_whole_on_links_outside_su3() {
    let lattice = Lattice::new([4; 4]).unwrap();
    let mut links = thermal(&lattice, 1).to_vec();
    // Both lie on the paths that carry the colour basis from the origin.
    links[..9].iter_mut().for_each(|entry| *entry *= 1.1);
    links[36 + 9..36 + 18].fill(0.0.into());
    let problem = problem(
        &GaugeField::from_slice(&lattice, &links).unwrap(),
        Action::new(0.1).accept_links(true),
    );
    let model = Multigrid::train(&brief("fast", [2; 4]), &problem, Seed::new(4)).unwrap();
    let b = Field::random(&lattice, 12, Seed::new(3));
    check_close(&cycle(&reloaded(&model, &problem), &b), &cycle(&model, &b), 1e-4).unwrap();
}
