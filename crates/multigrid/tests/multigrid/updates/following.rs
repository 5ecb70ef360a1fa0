//! A model that follows a chain of fields.

use equigrid_dirac::Action;
use equigrid_gauge::{GaugeField, Trajectory, Transformation};
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_layers::testing::{check_close, check_part, config, on_ranks, seeds};
use equigrid_multigrid::recipe::CoarseKind;
use equigrid_multigrid::{
    Decision, Followed, Krylov, Limits, Multigrid, Policy, Problem, Recipe, Solver, Strategy,
};
use proptest::prelude::*;

use crate::models::{cycle, reloaded};
use crate::{brief, problem, thermal};

const LIGHT: f64 = -0.6;

/// `start`, and the fields after each of the `steps` of one trajectory.
fn chain(start: &GaugeField, steps: &[f64]) -> Vec<GaugeField> {
    let mut trajectory =
        Trajectory::on_stream(start.clone(), 6.0, Seed::new(9), equigrid_gauge::Stream::PLAIN)
            .unwrap();
    let next = steps.iter().map(|&step| {
        trajectory.advance(step, (10.0 * step).ceil() as usize).unwrap();
        trajectory.field().clone()
    });
    [start.clone()].into_iter().chain(next).collect()
}

fn small_chain(steps: &[f64]) -> Vec<Problem> {
    let fields = chain(&thermal(&Lattice::new([4, 4, 4, 8]).unwrap(), 1), steps);
    fields.iter().map(|field| problem(field, Action::new(LIGHT))).collect()
}

/// `fast` with a fixed count of coarse iterations, since rounding may move the step at which a
/// tolerance is met.
fn steady(levels: usize) -> Recipe {
    let mut recipe = brief("fast", [2; 4]);
    (recipe.restriction.vectors, recipe.restriction.rounds) = (6, 0);
    (recipe.coarse.kind, recipe.coarse.tolerance) = (CoarseKind::Gmres, 0.0);
    (recipe.coarse.iterations, recipe.lower.iterations) = (3, 2);
    (recipe.levels, recipe.lower.vectors, recipe.lower.relaxations) = (Some(levels), 6, 8);
    recipe
}

fn fast(problem: &Problem) -> Multigrid {
    Multigrid::train(&Recipe::named("fast").unwrap(), problem, Seed::new(2)).unwrap()
}

fn iterations(problem: &Problem, model: &Multigrid) -> usize {
    let b = Field::random(problem.lattice(), 12, Seed::new(3));
    Solver::fgmres(problem, model).solve(&b, Limits::default()).unwrap().iterations
}

fn signature(model: &Multigrid) -> Field<f32> {
    cycle(model, &Field::random(model.lattice(), 12, Seed::new(3)))
}

#[track_caller]
fn assert_same(found: &Multigrid, expected: &Multigrid) {
    assert!(signature(found).to_vec() == signature(expected).to_vec());
}

proptest! {
    #![proptest_config(config(2))]

    /// The first step starts from weights alone, and the second from what the first has kept.
    #[test]
    fn following_is_gauge_equivariant(seed in seeds()) {
        let lattice = Lattice::new([4, 4, 4, 8])?;
        let (fields, omega) = (
            chain(&GaugeField::random(&lattice, seed), &[0.05, 0.1]),
            Transformation::random(&lattice, seed),
        );
        let turned = Vec::from_iter(fields.iter().map(|field| field.transformed(&omega).unwrap()));
        let (at, b) = (|field| problem(field, Action::new(-1.5)), Field::random(&lattice, 12, seed));
        for recipe in [brief("fast", [2, 2, 2, 4]), steady(3)] {
            let first = Multigrid::train(&recipe, &at(&fields[0]), seed)?;
            let [own, twin] = [&fields, &turned].map(|fields| {
                let mut model = reloaded(&first, &at(&fields[0]));
                let steps = [1, 2].map(|step| model.follow(&at(&fields[step]), seed).unwrap());
                (model, steps.map(|followed| (followed.sweeps, followed.afresh)))
            });
            prop_assert!(own.1 == twin.1 && own.1.iter().all(|&(sweeps, _)| sweeps > 0));
            check_close(&cycle(&twin.0, &omega.apply(&b)?), &omega.apply(&cycle(&own.0, &b))?, 1e-3)?;
        }
    }
}

#[test]
fn ranks_follow_as_one_process_does() {
    const DIMS: [usize; 4] = [4, 4, 4, 16];
    for levels in [2, 3, 4] {
        let run = |lattice: &Lattice| {
            let fields = chain(&GaugeField::random(lattice, Seed::new(1)), &[0.05, 0.1]);
            let problems = Vec::from_iter(fields.iter().map(|u| problem(u, Action::new(-1.5))));
            let mut recipe = steady(levels);
            recipe.restriction.block = Some([1, 1, 2, 4]);
            let mut model = Multigrid::train(&recipe, &problems[0], Seed::new(2)).unwrap();
            let near = model.follow(&problems[1], Seed::new(2)).unwrap();
            model = reloaded(&model, &problems[1]);
            let far = model.follow(&problems[2], Seed::new(2)).unwrap();
            (signature(&model), [near.sweeps, far.sweeps])
        };
        let (whole, sweeps) = run(&Lattice::new(DIMS).unwrap());
        for (part, own_sweeps) in on_ranks(DIMS, [1, 1, 1, 4], run).unwrap() {
            check_part(&part, &whole, 1e-3).unwrap();
            assert!(own_sweeps == sweeps && sweeps[0] > 0);
        }
    }
}

#[test]
fn a_followed_model_is_as_good_as_a_fresh_one_and_a_stale_one_is_not() {
    let problems = small_chain(&[0.05; 12]);
    let last = &problems[12];
    for levels in [2, 3] {
        let mut recipe = Recipe::named("fast").unwrap();
        (recipe.levels, recipe.restriction.block) = (Some(levels), Some([2, 2, 2, 4]));
        recipe.smoother.depth = 2;
        let train = |problem| Multigrid::train(&recipe, problem, Seed::new(2)).unwrap();
        let mut stale = train(&problems[0]);
        let mut models = [train(&problems[0]), reloaded(&stale, &problems[0])];
        stale.update(last).unwrap();
        let fresh = iterations(last, &train(last));
        assert!(iterations(last, &stale) > fresh + 5);
        for model in &mut models {
            for problem in &problems[1..] {
                let followed = model.follow(problem, Seed::new(2)).unwrap();
                assert!(!followed.afresh && (followed.distance / 0.05 - 1.0).abs() < 0.05);
            }
            let followed = iterations(last, model);
            assert!(followed <= fresh + 2, "{levels} levels: {followed} against {fresh}");
        }
    }
}

#[test]
fn the_work_grows_with_the_step_up_to_a_fresh_set_up() {
    let problems = small_chain(&[0.05, 0.3, 1.5]);
    let (mut model, mut updated) = (fast(&problems[0]), fast(&problems[0]));
    let mut follow = |problem| model.follow(problem, Seed::new(2)).unwrap();
    let [same, near, far, jump] = [0, 1, 2, 3].map(|step| follow(&problems[step]));
    assert!(same.sweeps == 0 && !same.afresh && 0 < near.sweeps && near.sweeps < far.sweeps);
    assert!(jump.afresh && jump.sweeps == 0);
    assert_same(&model, &fast(&problems[3]));

    // An update leaves the vectors where they were, and the distance counts from there.
    updated.update(&problems[3]).unwrap();
    assert!(updated.follow(&problems[3], Seed::new(2)).unwrap().afresh);
}

#[test]
fn each_model_follows_as_far_as_its_weights_allow_and_can_then_be_saved() {
    let problems = small_chain(&[0.05]);
    let mut recipes = Vec::from_iter(Recipe::NAMES.iter().map(|name| (*name, brief(name, [2; 4]))));
    let mut deep = brief("chiral", [2; 4]);
    (deep.levels, deep.lower.vectors) = (Some(3), 6);
    recipes.push(("chiral", deep));
    for (name, recipe) in recipes {
        let mut model = Multigrid::train(&recipe, &problems[0], Seed::new(4)).unwrap();
        let Followed { sweeps, afresh, .. } = model.follow(&problems[1], Seed::new(4)).unwrap();
        let is_local = ["smoother", "original", "plain", "galerkin", "deep"].contains(&name);
        assert_eq!(afresh, is_local, "{name}");
        assert_eq!(sweeps > 0, !afresh && name != "none", "{name}");
        assert!(model.verify(Seed::new(5)).unwrap().iter().all(|check| check.passed()), "{name}");
        // The weights of an ensemble hold no vectors, so they give a fresh set-up.
        if recipe.learns_filter() {
            continue;
        }
        check_close(&signature(&reloaded(&model, &problems[1])), &signature(&model), 1e-3)
            .unwrap_or_else(|error| panic!("{name}: {error}"));
    }
}

#[test]
fn open_twisted_smeared_and_heavy_operators_and_cold_fields_can_be_followed() {
    let lattice = Lattice::new([4, 4, 4, 8]).unwrap();
    let (warm, light) = (thermal(&lattice, 1), Action::new(-0.3));
    let smeared = Action::new(0.0).with("smear", "stout:2:0.1").unwrap();
    let cases = [light.open(), light.mu(0.05), smeared, Action::new(50.0)].map(|a| (&warm, a));
    let (cold, odd) = (GaugeField::unit(&lattice), Lattice::new([3, 4, 6, 8]).unwrap());
    let hot = GaugeField::random(&odd, Seed::new(1));
    for (start, action) in cases.into_iter().chain([(&cold, Action::new(0.05)), (&hot, light)]) {
        let problems = Vec::from_iter(chain(start, &[0.05; 3]).iter().map(|u| problem(u, action)));
        let mut model = fast(&problems[0]);
        for problem in &problems[1..] {
            assert!(model.follow(problem, Seed::new(2)).unwrap().sweeps > 0);
        }
        let [followed, fresh] = [model, fast(&problems[3])].map(|m| iterations(&problems[3], &m));
        assert!(followed <= fresh + 2, "{action:?}: {followed} against {fresh}");
    }
}

#[test]
fn another_lattice_is_refused_and_changes_nothing() {
    let own = &small_chain(&[])[0];
    let other = problem(&GaugeField::unit(&Lattice::new([4; 4]).unwrap()), Action::new(0.1));
    let mut model = fast(own);
    assert!(model.follow(&other, Seed::new(2)).unwrap_err().to_string().contains("4x4x4x4"));
    assert_same(&model, &fast(own));
    assert!(Policy::new(own, Strategy::Quickest).follow(&other, Seed::new(2)).is_err());
}

#[test]
fn a_policy_follows_only_when_it_solves_and_says_so() {
    let (problems, seed) = (small_chain(&[0.05, 0.05, 0.05]), Seed::new(2));
    let b = Field::random(problems[0].lattice(), 12, seed);
    let mut policy =
        Policy::new(&problems[0], Strategy::Only(Krylov::Fgmres)).with_model(fast(&problems[0]));
    policy.follow(&problems[1], seed).unwrap();
    policy.follow(&problems[2], seed).unwrap();
    // A change of mass must not make it forget the links.
    policy.update(&problems[2]);
    let mut alone = fast(&problems[0]);
    let followed = alone.follow(&problems[2], seed).unwrap();
    let mut decisions = || policy.solve(&[&b], &[], Limits::default()).unwrap().decisions;
    assert_eq!([decisions(), decisions()], [vec![Decision::Followed(followed)], vec![]]);
    assert_same(policy.model().unwrap(), &alone);
}
