//! The stages of training, on tiny lattices.

use std::collections::HashMap;

use equigrid_dirac::{Action, WilsonClover};
use equigrid_gauge::{GaugeField, HeatBath};
use equigrid_lattice::testing::on_ranks;
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_linear as linear;
use equigrid_multigrid::recipe::Schedule;
use equigrid_multigrid::{
    Checkpoints, Error, History, Limits, Multigrid, Problem, Recipe, Solver, Trainer,
};

const DIMS: [usize; 4] = [4; 4];

fn problem_on(lattice: &Lattice) -> Problem {
    let chain = HeatBath::new(GaugeField::unit(lattice), 5.7, 1, Seed::new(1)).unwrap();
    let mut chain = chain.on_stream(equigrid_gauge::Stream::PLAIN);
    chain.advance(5);
    let action = Action::new(-0.5);
    let dirac = WilsonClover::<f64>::new(chain.field(), action).unwrap();
    Problem::new(action.links(chain.field()).unwrap(), dirac.clone(), dirac.cast()).unwrap()
}

fn problem() -> Problem {
    problem_on(&Lattice::new(DIMS).unwrap())
}

/// The paper's model, with `steps` steps in each of its seven stages.
fn galerkin(steps: usize) -> Recipe {
    let mut recipe = Recipe::named("galerkin").unwrap().to_the_letter();
    (recipe.restriction.block, recipe.restriction.relaxations) = (Some([2; 4]), 20);
    recipe.restriction.training = Schedule::new(steps, 2e-3, 0.3);
    recipe.coarse.training.steps = steps;
    recipe.smoother.training.steps = steps;
    recipe.joint.shared = Schedule::new(steps, 3e-4, 1.0);
    recipe.joint.training = Schedule::new(steps, 3e-4, 1.0);
    recipe.joint.refinement = Schedule::new(steps, 3e-4, 1.0);
    recipe
}

fn train(
    recipe: &Recipe,
    problem: &Problem,
    checkpoints: Option<&mut dyn Checkpoints>,
) -> Result<(Multigrid, History), Error> {
    Trainer::new(problem, Seed::new(2)).train(recipe, problem, checkpoints)
}

fn bits(model: &Multigrid) -> Vec<linear::C64> {
    let weights = model.weights().unwrap();
    let single = weights.single.iter().map(|(_, field)| field.cast::<f64>().to_vec());
    single.chain(weights.double.iter().map(|(_, field)| field.to_vec())).flatten().collect()
}

fn iterations(model: &Multigrid, problem: &Problem) -> usize {
    let b = Field::random(problem.lattice(), 12, Seed::new(3));
    Solver::fgmres(problem, model).solve(&b, Limits::default()).unwrap().iterations
}

type ScheduleOf = fn(&mut Recipe) -> &mut Schedule;

const STAGES: [(&str, ScheduleOf); 7] = [
    ("pooling", |recipe| &mut recipe.restriction.training),
    ("high-mode model", |recipe| &mut recipe.smoother.training),
    ("smoother", |recipe| &mut recipe.smoother.training),
    ("coarse layers", |recipe| &mut recipe.coarse.training),
    ("shared model", |recipe| &mut recipe.joint.shared),
    ("whole model", |recipe| &mut recipe.joint.training),
    ("unfrozen model", |recipe| &mut recipe.joint.refinement),
];

#[test]
fn the_cost_of_every_stage_falls() {
    let problem = problem();
    let mut trainer = Trainer::new(&problem, Seed::new(2));
    for (stage, schedule) in STAGES {
        let mut recipe = galerkin(2);
        // The low-mode term varies more from sample to sample than a short training changes it.
        recipe.joint.low_weight = 0.0;
        schedule(&mut recipe).steps = 60;
        let (_, history) = trainer.train(&recipe, &problem, None).unwrap();
        let costs = &history.curves.iter().find(|curve| curve.stage == stage).unwrap().costs;
        let [start, end] = [&costs[..10], &costs[50..]].map(|part| part.iter().sum::<f64>());
        assert!(end < 0.9 * start, "{stage}: from {start} to {end}");
    }
}

#[test]
fn the_refined_model_more_than_halves_the_iterations() {
    let (problem, mut recipe) = (problem(), galerkin(5));
    (recipe.smoother.training.steps, recipe.coarse.training.steps) = (100, 100);
    let [refined, none] = [recipe, Recipe::named("none").unwrap()]
        .map(|recipe| iterations(&train(&recipe, &problem, None).unwrap().0, &problem));
    assert!(2 * refined < none, "{refined} against {none}");
}

#[test]
fn pooling_changes_in_step_2_only_when_unfrozen() {
    let problem = problem();
    let mut trainer = Trainer::new(&problem, Seed::new(2));
    let [untouched, frozen, unfrozen] = [(0, 0), (3, 0), (3, 3)].map(|steps| {
        let mut recipe = galerkin(3);
        (recipe.joint.training.steps, recipe.joint.refinement.steps) = steps;
        let (model, _) = trainer.train(&recipe, &problem, None).unwrap();
        model.weights().unwrap().get("pooling").unwrap().to_vec()
    });
    assert!(untouched == frozen && frozen != unfrozen);
}

#[test]
fn a_diverging_training_names_its_stage_and_cause() {
    let problem = problem();
    // The smoother shares its schedule with the high-mode model, which fails before it.
    for (stage, schedule) in STAGES.into_iter().filter(|(stage, _)| *stage != "smoother") {
        let mut recipe = galerkin(3);
        schedule(&mut recipe).rate = 1e8;
        let message = train(&recipe, &problem, None).err().unwrap().to_string();
        assert!(message.contains(stage) && message.contains("diverged at step 1"), "{message}");
        assert!(message.contains("the cost started at") || message.contains("not finite"));
    }
}

/// Checkpoints in memory, which interrupt the training after every save.
#[derive(Default)]
pub(crate) struct Interrupting {
    costs: HashMap<String, Vec<f64>>,
    fields: HashMap<[String; 2], Field<f32>>,
}

impl Checkpoints for Interrupting {
    fn is_due(&mut self) -> bool {
        true
    }

    fn save(
        &mut self,
        stage: &str,
        costs: &[f64],
        fields: &[(String, &Field<f32>)],
    ) -> Result<(), linear::Error> {
        self.costs.insert(stage.into(), costs.into());
        self.fields.retain(|key, _| key[0] != stage);
        for (name, field) in fields {
            self.fields.insert([stage.into(), name.clone()], Field::clone(field));
        }
        Err(linear::Error::other(std::io::Error::other("interrupted")))
    }

    fn costs(&mut self, stage: &str) -> Result<Option<Vec<f64>>, linear::Error> {
        Ok(self.costs.get(stage).cloned())
    }

    fn field(&mut self, stage: &str, name: &str, _: &Lattice) -> Result<Field<f32>, linear::Error> {
        Ok(self.fields[&[stage.into(), name.into()]].clone())
    }
}

#[test]
fn resuming_within_and_after_every_stage_gives_the_same_bits() {
    let (problem, recipe, mut store) = (problem(), galerkin(12), Interrupting::default());
    let (model, history) = train(&recipe, &problem, None).unwrap();
    // Each of the seven stages saves after ten steps and at its end.
    for _ in 0..14 {
        let error = train(&recipe, &problem, Some(&mut store)).err().unwrap();
        assert!(error.to_string().contains("interrupted"), "{error}");
    }
    let days = Field::from_fn(&Lattice::new([1; 4]).unwrap(), 1, |_, own| own[0] = 1e6.into());
    store
        .fields
        .iter_mut()
        .filter(|(key, _)| key[1] == "seconds")
        .for_each(|own| *own.1 = days.clone());
    let (resumed, resumed_history) = train(&recipe, &problem, Some(&mut store)).unwrap();
    assert!(bits(&resumed) == bits(&model));
    assert_eq!(resumed_history.curves, history.curves);
    assert_eq!((resumed_history.seconds / 1e6).round(), 7.0);
}

#[test]
fn a_model_does_not_depend_on_those_trained_before_it() {
    let (problem, recipe) = (problem(), galerkin(3));
    let (mut trainer, mut other) = (Trainer::new(&problem, Seed::new(2)), recipe);
    other.coarse.layers = 2;
    trainer.train(&other, &problem, None).unwrap();
    let (later, _) = trainer.train(&recipe, &problem, None).unwrap();
    assert!(bits(&later) == bits(&train(&recipe, &problem, None).unwrap().0));
}

#[test]
fn a_shifted_training_is_that_of_the_heavier_quark() {
    let gauge = GaugeField::random(&Lattice::new(DIMS).unwrap(), Seed::new(1));
    let [light, middle, heavy, heavier] =
        [-0.5, -0.125, -0.25, 0.125].map(|mass| crate::problem(&gauge, Action::new(mass)));
    let mut trainer = Trainer::new(&light, Seed::new(2));
    let mut weights = |shift, problem| {
        let mut recipe = galerkin(3);
        recipe.joint.shift = shift;
        bits(&trainer.train(&recipe, problem, None).unwrap().0)
    };
    let expected = weights(0.0, &heavy);
    assert!(weights(0.25, &light) == expected && weights(0.25, &middle) == expected);
    assert!(weights(0.0, &light) != expected);
    assert!(weights(0.25, &heavier) == weights(0.0, &heavier));
}

#[test]
fn a_model_that_is_trained_further_needs_fewer_iterations() {
    let (problem, mut recipe) = (problem(), galerkin(5));
    recipe.joint.refinement.steps = 0;
    let (model, _) = train(&recipe, &problem, None).unwrap();
    let run = Schedule::new(200, 3e-3, 0.1);
    let (further, history) = model.trained_further(&problem, run, Seed::new(2)).unwrap();
    let [before, after] = [&model, &further].map(|model| iterations(model, &problem));
    assert!(after < before, "{after} against {before}");
    assert_eq!((further.recipe().joint.training.steps, history.curves[0].costs.len()), (205, 200));

    let (none, _) = train(&Recipe::named("none").unwrap(), &problem, None).unwrap();
    let refusal = none.trained_further(&problem, run, Seed::new(2)).err().unwrap();
    assert!(refusal.to_string().contains("smoother of layers"), "{refusal}");
}

#[test]
fn two_ranks_see_the_costs_of_one() {
    let costs = |lattice: &Lattice| -> Vec<f64> {
        let (_, history) = train(&galerkin(3), &problem_on(lattice), None).unwrap();
        history.curves.into_iter().flat_map(|curve| curve.costs).collect()
    };
    let whole = costs(&Lattice::new(DIMS).unwrap());
    for part in on_ranks(DIMS, [1, 1, 1, 2], costs).unwrap() {
        assert_eq!(part.len(), whole.len());
        assert!(
            part.iter().zip(&whole).all(|(a, b)| (a - b).abs() < 1e-2 * b),
            "{part:?} {whole:?}"
        );
    }
}
