//! The gradients of whole models and of both costs, against finite differences.

use std::sync::Arc;

use equigrid_autodiff::{Parameters, gradient_error};
use equigrid_dirac::{Action, WilsonClover};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Lattice, Real, Seed, Stencil};
use equigrid_layers::{Chirality, Couples, Pooling};
use equigrid_linear::Preconditioner;

use super::joint::JointCost;
use super::recorded::Recorded;
use super::restriction::PoolingCost;
use super::samples::unit;
use crate::recipe::{CoarseLinks, Joint};
use crate::{Multigrid, Problem, Recipe, SPINOR};

/// The costs exist in f32 only, where rounding leaves up to 0.02. A wrong gradient is off by about 1.
const SINGLE: f64 = 0.1;

fn problem() -> Problem {
    let (lattice, action) = (Lattice::new([4; 4]).unwrap(), Action::new(-0.5));
    let gauge = GaugeField::random(&lattice, Seed::new(1));
    let dirac = WilsonClover::<f64>::new(&gauge, action).unwrap();
    Problem::new(action.links(&gauge).unwrap(), dirac.clone(), dirac.cast()).unwrap()
}

/// Trained just enough that no weight is still zero.
fn model(name: &str, problem: &Problem, change: fn(&mut Recipe)) -> Multigrid {
    let mut recipe = Recipe::named(name).unwrap().shortened(0.002);
    (recipe.restriction.block, recipe.restriction.relaxations) = (Some([2; 4]), 8);
    (recipe.joint.shared.steps, recipe.joint.training.steps) = (0, 0);
    change(&mut recipe);
    Multigrid::train(&recipe, problem, Seed::new(2)).unwrap()
}

fn direction<T: Real>(weights: &Field<T>) -> Field<T> {
    Field::random(weights.lattice(), weights.components(), Seed::new(3))
}

fn recorded<T: Real>(model: &mut Multigrid<T>) -> (Recorded<T>, Parameters<Field<T>>) {
    let recorded = Recorded::of(&mut model.setup, Seed::new(0)).unwrap().unwrap();
    (recorded, Parameters::clone(&model.setup.layers.weights))
}

fn pooling(model: &Multigrid, parameters: &mut Parameters<Field<f32>>) -> Pooling<f32> {
    let blocks = model.transfers()[0].map().blocks();
    let couples = Couples::paper(&model.setup.links, blocks).unwrap();
    Pooling::new(parameters, "pooling", &couples, 1, Chirality::Mixed).unwrap()
}

#[test]
fn of_whole_models() {
    let problem = problem();
    let refined: fn(&mut Recipe) = |recipe| {
        (recipe.coarse.links, recipe.coarse.layers) = (CoarseLinks::Jacobi, 2);
        recipe.smoother.residual = true;
    };
    let cases: [(_, fn(&mut Recipe)); _] = [
        ("original", |_| {}),
        ("plain", |_| {}),
        ("galerkin", |_| {}),
        ("galerkin", refined),
        ("chiral", |_| {}),
        ("deep", |recipe| recipe.coarse.layers = 3),
    ];
    for (name, change) in cases {
        let single = model(name, &problem, change);
        let (weights, operator): (_, &Arc<dyn Stencil<f64>>) =
            (single.weights().unwrap(), problem.double());
        let read = |name: &str, _: &Lattice| weights.get(name);
        let double = Multigrid::from_weights(single.recipe(), problem.links(), operator, read);
        let mut double = double.unwrap();
        let (model, mut parameters) = recorded(&mut double);
        let b = Field::random(problem.lattice(), 2 * SPINOR, Seed::new(4));
        let on_tape = parameters.evaluate(&b, |tape, b| model.forward(tape, b)).unwrap();
        let mut direct = b.clone();
        double.precondition(&b, &mut direct).unwrap();
        assert_eq!(on_tape.to_vec(), direct.to_vec(), "{name}");
        let error = gradient_error(&mut parameters, direction, |tape| {
            let b = tape.borrowed(&b);
            let image = model.forward(tape, b)?;
            tape.distance_sqr(image, b)
        });
        assert!(*error.as_ref().unwrap() < 1e-6, "{name}: {error:?}");
    }
}

#[test]
fn of_the_cost_of_step_1() {
    let (problem, mut parameters) = (problem(), Parameters::new());
    let model = model("original", &problem, |_| {});
    let layer = pooling(&model, &mut parameters);
    let cost = PoolingCost {
        classical: model.transfers()[0].map(),
        low_modes: &[unit(problem.lattice(), SPINOR, Seed::new(5))],
        features: 1,
        seed: Seed::new(6),
    };
    let error = gradient_error(&mut parameters, direction, |tape| cost.at(0, tape, &layer));
    assert!(*error.as_ref().unwrap() < SINGLE, "{error:?}");
}

#[test]
fn of_the_cost_of_step_2_with_unfrozen_pooling() {
    let problem = problem();
    let mut model = model("galerkin", &problem, |_| {});
    let (mut unfrozen, mut parameters) = recorded(&mut model);
    unfrozen.descent.as_mut().unwrap().pooling =
        Some(pooling(&model, &mut parameters).for_batches());
    parameters.train_only(parameters.ids());
    let recipe = Joint { samples: 2, ..model.recipe().joint };
    let set_up = |fast: &Recipe| Multigrid::train(fast, &problem, Seed::new(5));
    let cost = JointCost::new(recipe, &problem, (Seed::new(6), 0), set_up).unwrap();
    let error = gradient_error(&mut parameters, direction, |tape| cost.at(0, tape, &unfrozen));
    assert!(*error.as_ref().unwrap() < SINGLE, "{error:?}");
}
