//! Weights that are trained on several fields and serve others.

use equigrid_dirac::Action;
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Coordinates, Field, Lattice, Seed};
use equigrid_layers::testing::{check_close, check_part, config, on_ranks, seeds};
use equigrid_multigrid::recipe::{CoarseKind, RestrictionKind, SmootherKind};
use equigrid_multigrid::{Checkpoints, Error, History, Limits, Multigrid, Problem, Recipe};
use equigrid_multigrid::{Solver, Trainer};
use proptest::prelude::*;

use crate::models::{check_model, cycle};
use crate::training::Interrupting;
use crate::{brief, problem, thermal};

const SMALL: Coordinates = [4, 4, 4, 8];

fn field(dims: Coordinates, seed: u64, action: Action) -> Problem {
    problem(&thermal(&Lattice::new(dims).unwrap(), seed), action)
}

fn light(dims: Coordinates, seed: u64) -> Problem {
    field(dims, seed, Action::new(-0.6))
}

/// So short a filter and smoother that their weights matter on a tiny lattice.
fn recipe(steps: usize) -> Recipe {
    let mut recipe = Recipe::named("ensemble").unwrap();
    (recipe.filter.degree, recipe.smoother.depth, recipe.filter.training.steps) = (4, 2, steps);
    recipe
}

fn train(
    recipe: &Recipe,
    fields: &[Problem],
    store: Option<&mut dyn Checkpoints>,
) -> Result<(Multigrid, History), Error> {
    Trainer::on_ensemble(fields, Seed::new(1))?.train(recipe, &fields[0], store)
}

fn trained(recipe: &Recipe, fields: &[Problem]) -> Multigrid {
    train(recipe, fields, None).unwrap().0
}

fn iterations(problem: &Problem, model: &Multigrid) -> usize {
    let b = Field::random(problem.lattice(), 12, Seed::new(3));
    Solver::fgmres(problem, model).solve(&b, Limits::default()).unwrap().iterations
}

fn signature(model: &Multigrid) -> Field<f32> {
    cycle(model, &Field::random(model.lattice(), 12, Seed::new(3)))
}

proptest! {
    #![proptest_config(config(2))]

    /// Two levels are among all the named models.
    #[test]
    fn the_set_up_of_three_levels_is_equivariant(seed in seeds()) {
        let mut recipe = recipe(1);
        (recipe.levels, recipe.lower.vectors, recipe.filter.starts) = (Some(3), 6, 5);
        recipe.restriction.block = Some([2, 2, 2, 4]);
        check_model(&recipe, &Lattice::new([4, 4, 4, 16])?, seed)?;
    }
}

#[test]
fn training_saves_iterations_on_unseen_fields_of_another_size() {
    let fields = [1, 2].map(|seed| light(SMALL, seed));
    let unseen = [3, 4].map(|seed| light([4, 4, 8, 8], seed));
    let total = |model: &Multigrid| -> usize {
        unseen.iter().map(|problem| iterations(problem, &model.set_up_on(problem).unwrap())).sum()
    };
    let [before, after] = [0, 30].map(|steps| total(&trained(&recipe(steps), &fields)));
    assert!(after + 4 <= before, "{after} against {before}");
}

#[test]
fn each_lattice_gets_blocks_of_its_own_and_the_weights_stay() {
    let (first, other) = (light(SMALL, 1), light([4, 4, 6, 12], 2));
    let model = trained(&recipe(2), std::slice::from_ref(&first));
    let away = model.set_up_on(&other).unwrap();
    assert_eq!(away.recipe().restriction.block, Some([2, 2, 3, 3]));
    assert!(away.verify(Seed::new(1)).unwrap().iter().all(|check| check.passed()));
    assert!(signature(&away.set_up_on(&first).unwrap()).to_vec() == signature(&model).to_vec());
}

#[test]
fn a_jump_or_an_update_sets_up_from_the_weights_and_trains_nothing() {
    let [first, second, third] = [1, 2, 3].map(|seed| light(SMALL, seed));
    let mut model = trained(&recipe(3), &[first]);
    let expected = [&second, &third].map(|problem| signature(&model.set_up_on(problem).unwrap()));
    model.update(&field(SMALL, 1, Action::new(-0.4))).unwrap();
    assert!(model.follow(&second, Seed::new(7)).unwrap().afresh);
    assert!(signature(&model).to_vec() == expected[0].to_vec());
    model.update(&third).unwrap();
    assert!(signature(&model).to_vec() == expected[1].to_vec());
}

#[test]
fn weights_serve_operators_unlike_those_of_their_training() {
    let model = trained(&brief("ensemble", [2; 4]), &[light(SMALL, 1)]);
    let mut weights = model.weights().unwrap();
    weights.recipe.restriction.block = None;
    let (usual, lattice) = (Action::new(-0.3), Lattice::new(SMALL).unwrap());
    let actions = [usual.open(), usual.mu(0.05), Action::new(50.0), Action::new(1e6)];
    let mut fast = Recipe::named("fast").unwrap();
    fast.smoother.depth = weights.recipe.smoother.depth;
    let others = [
        problem(&GaugeField::unit(&lattice), Action::new(0.05)),
        problem(&GaugeField::random(&lattice, Seed::new(1)), Action::new(-1.5)),
        // Without an even-odd form, the learned filter would diverge.
        problem(&GaugeField::random(&Lattice::new([3, 4, 6, 8]).unwrap(), Seed::new(1)), usual),
    ];
    for (case, problem) in actions.map(|a| field(SMALL, 2, a)).iter().chain(&others).enumerate() {
        let read = |name: &str, _: &Lattice| weights.get(name);
        let own = Multigrid::from_weights(&weights.recipe, problem.links(), problem.single(), read);
        let fast = Multigrid::train(&fast, problem, Seed::new(1));
        let [own, fast] = [own, fast].map(|model| iterations(problem, &model.unwrap()));
        assert!(own <= fast + 4, "case {case}: {own} against {fast}");
    }
}

#[test]
fn cold_fields_and_heavy_masses_train_too() {
    let cold = GaugeField::unit(&Lattice::new([4; 4]).unwrap());
    for mass in [0.05, 5.0, 1e6] {
        let problem = problem(&cold, Action::new(mass));
        let recipe = Recipe::named("ensemble").unwrap().shortened(0.02);
        assert!(iterations(&problem, &trained(&recipe, std::slice::from_ref(&problem))) < 10);
    }
}

#[test]
fn ranks_train_and_set_up_as_one_process_does() {
    let run = |lattice: &Lattice| {
        let at = |seed| problem(&GaugeField::random(lattice, Seed::new(seed)), Action::new(-1.5));
        let mut recipe = recipe(3);
        recipe.restriction.block = Some([2; 4]);
        signature(&trained(&recipe, &[at(1), at(2)]).set_up_on(&at(3)).unwrap())
    };
    let whole = run(&Lattice::new(SMALL).unwrap());
    for part in on_ranks(SMALL, [2, 1, 1, 2], run).unwrap() {
        check_part(&part, &whole, 1e-3).unwrap();
    }
}

#[test]
fn a_resumed_training_gives_the_same_bits() {
    let (fields, recipe) = ([1, 2, 3].map(|seed| light([4; 4], seed)), recipe(12));
    let mut store = Interrupting::default();
    for _ in 0..2 {
        assert!(train(&recipe, &fields, Some(&mut store)).is_err());
    }
    let resumed = train(&recipe, &fields, Some(&mut store)).unwrap().0;
    assert!(signature(&resumed).to_vec() == signature(&trained(&recipe, &fields)).to_vec());
}

#[test]
fn every_stage_of_a_ptc_smoother_sees_each_field_in_turn() {
    let [first, second, larger] = [([4; 4], 1), ([4; 4], 2), (SMALL, 3)].map(|(d, s)| light(d, s));
    let mut recipe = Recipe::named("smoother").unwrap().shortened(0.1);
    (recipe.smoother.kind, recipe.smoother.depth) = (SmootherKind::Ptc, 2);
    // Each stage on its own, so that all start from the same weights.
    let (mut alone, mut joint) = (recipe, recipe);
    (alone.smoother.residual, joint.smoother.training.steps) = (true, 0);
    for recipe in [recipe, alone, joint] {
        let [one, two] = [&first, &second].map(|next| {
            let (_, history) = train(&recipe, &[first.clone(), next.clone()], None).unwrap();
            history.curves[0].costs.clone()
        });
        assert!(one[0] == two[0] && one[1] != two[1]);
    }
    let model = trained(&alone, &[first.clone(), larger]).set_up_on(&second).unwrap();
    let none = trained(&Recipe::named("none").unwrap(), std::slice::from_ref(&second));
    assert!(2 * iterations(&second, &model) < iterations(&second, &none));
    let twice = trained(&alone, &[first.clone(), first.clone()]);
    check_close(&signature(&twice), &signature(&trained(&alone, &[first])), 1e-6).unwrap();
}

#[test]
fn what_cannot_be_trained_or_carried_is_refused_with_the_reason() {
    let refusal = |recipe: &Recipe, fields: &[Problem]| {
        let trainer = Trainer::on_ensemble(fields, Seed::new(1));
        trainer.and_then(|mut t| t.train(recipe, &fields[0], None)).err().unwrap().to_string()
    };
    let (even, fast) = (light([4; 4], 1), Recipe::named("fast").unwrap());
    let odd = problem(&GaugeField::unit(&Lattice::new([3, 4, 4, 4]).unwrap()), Action::new(0.1));
    let twisted = field([4; 4], 1, Action::new(-0.3).mu(0.001));
    assert!(refusal(&recipe(1), &[]).contains("at least one gauge field"));
    assert!(refusal(&fast, &[even.clone(), even.clone()]).contains("cannot train on 2 fields"));
    assert!(refusal(&recipe(1), &[even.clone(), odd]).contains("even extents"));
    assert!(refusal(&recipe(1), &[twisted]).contains("without the twisted mass"));
    let local = trained(&fast, std::slice::from_ref(&even));
    assert!(local.set_up_on(&even).err().unwrap().to_string().contains("only `ensemble`"));

    let unsound = |change: fn(&mut Recipe)| {
        let mut recipe = recipe(1);
        change(&mut recipe);
        recipe.check().unwrap_err().to_string()
    };
    assert!(unsound(|r| r.filter.starts = 0).contains("filter.starts"));
    assert!(unsound(|r| r.filter.starts = 13).contains("filter.starts"));
    assert!(unsound(|r| r.filter.training.rate = -1.0).contains("filter.training.rate"));
    assert!(unsound(|r| r.restriction.rounds = 1).contains("rounds"));
    assert!(unsound(|r| r.restriction.chiral = false).contains("chiral"));
    assert!(unsound(|r| r.restriction.kind = RestrictionKind::Fitted).contains("classical"));
    assert!(unsound(|r| r.coarse.kind = CoarseKind::Layers).contains("coarse solve"));
    assert!(unsound(|r| r.smoother.kind = SmootherKind::Ptc).contains("polynomial"));
}
