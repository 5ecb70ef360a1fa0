//! Training the smoother and the coarse layers, each on its own.

use std::sync::Arc;

use equigrid_autodiff::Parameters;
use equigrid_lattice::{Field, Seed};
use equigrid_layers::{Convolution, Links, Shape};
use equigrid_linear::{self as linear, C64, Vector};

use super::costs::miss;
use super::held_out::Count;
use super::samples::{Pair, unit};
use super::stage::Stages;
use crate::error::Error;
use crate::network::Network;
use crate::plan::SharedSmoother;
use crate::setup::Setup;
use crate::{Problem, SPINOR};

/// The shared weights of a smoother's layers, trained on each of `problems` in turn.
pub(super) fn smoother(
    plan: &SharedSmoother,
    problems: &[&Problem],
    seed: Seed,
    (stages, count): (&mut Stages, Option<Count>),
) -> Result<Parameters<Field<f32>>, Error> {
    let seed = seed.named("smoother");
    let (networks, mut parameters) = on_each(problems, |parameters, problem| {
        Network::new(parameters, plan, problem.links(), problem.single())
    })?;
    let trained: Vec<_> = networks[0].weights().collect();
    // Noise tells apart the hidden features, which would otherwise stay copies of one another.
    for &id in &trained {
        let (noise, weights) = (seed.named(parameters.name(id)), parameters.get_mut(id));
        weights.axpy(2e-3.into(), &Field::random(weights.lattice(), weights.components(), noise));
    }

    let teacher = if plan.residual {
        None
    } else {
        Some(HighModeModel::train(plan, problems, seed, stages)?)
    };
    stages.run(("smoother", plan.training), (&mut parameters, &trained), count, |run| {
        run.minimise(|step, tape| {
            let turn = step % problems.len();
            let (lattice, operator) = (problems[turn].lattice(), problems[turn].single());
            let [first, second] = [0, 1].map(|i| seed.child(step as u64).child(i));
            let (b, u, target) = match &teacher {
                None => {
                    let Pair { b, u } =
                        Pair::from_solution(operator, Field::random(lattice, SPINOR, first))?;
                    (b, None, u)
                }
                Some(teacher) => {
                    let (b, u) = (unit(lattice, SPINOR, first), unit(lattice, SPINOR, second));
                    let improve = |u| teacher.improve(turn, problems[turn], &b, u);
                    let target = improve(improve(u.clone())?)?;
                    (b, Some(tape.constant(u)), target)
                }
            };
            let (b, target) = (tape.constant(b), tape.constant(target));
            let smoothed = networks[turn].forward(tape, b, u)?;
            tape.distance_sqr(smoothed, target)
        })
    })?;
    Ok(parameters)
}

/// The layers that `build` makes on each of `problems`. They have the same handles, so the weights of
/// one serve all.
fn on_each<L>(
    problems: &[&Problem],
    build: impl Fn(&mut Parameters<Field<f32>>, &Problem) -> Result<L, Error>,
) -> Result<(Vec<L>, Parameters<Field<f32>>), Error> {
    let (mut layers, mut parameters) = (Vec::new(), Parameters::new());
    for problem in problems {
        parameters = Parameters::new();
        layers.push(build(&mut parameters, problem)?);
    }
    Ok((layers, parameters))
}

/// `M_h` of arXiv:2302.05419: one PTC layer trained on `|M_h D v - v|^2`.
struct HighModeModel {
    parameters: Parameters<Field<f32>>,
    /// On each field.
    layers: Vec<Convolution<f32>>,
}

impl HighModeModel {
    fn train(
        plan: &SharedSmoother,
        problems: &[&Problem],
        seed: Seed,
        stages: &mut Stages,
    ) -> Result<Self, Error> {
        let seed = seed.named("high-mode model");
        let (layers, mut parameters) = on_each(problems, |parameters, problem| {
            let links = Links::from_gauge(problem.links());
            Ok(Convolution::ptc(parameters, "high", &links, &Shape::nearest_neighbours())?)
        })?;
        layers[0].set_scalars(&mut parameters, |path, _, _| if path == 0 { 0.25 } else { 0.0 });
        stages.run(
            ("high-mode model", plan.training),
            (&mut parameters, &[layers[0].weights()]),
            None,
            |run| {
                run.minimise(|step, tape| {
                    let turn = step % problems.len();
                    let (problem, layer) = (problems[turn], &layers[turn]);
                    let v = Field::random(problem.lattice(), SPINOR, seed.child(step as u64));
                    miss(
                        tape,
                        |t, b| layer.forward(t, b),
                        Pair::from_solution(problem.single(), v)?,
                    )
                })
            },
        )?;
        Ok(Self { parameters, layers })
    }

    /// `u + M_h (b - D u)` on `problem`, the field of this `turn`.
    fn improve(
        &self,
        turn: usize,
        problem: &Problem,
        b: &Field<f32>,
        mut u: Field<f32>,
    ) -> Result<Field<f32>, linear::Error> {
        let mut residual = problem.single().applied(&u)?;
        residual.combine(-C64::ONE, &[(C64::ONE, b)]);
        u.axpy(
            C64::ONE,
            &self.parameters.evaluate(&residual, |t, r| self.layers[turn].forward(t, r))?,
        );
        Ok(u)
    }
}

/// Trains the coarse layers `C`, if there are any, on `|C D v - v|^2` with the Galerkin operator.
pub(super) fn coarse_layers(
    setup: &mut Setup<f32>,
    seed: Seed,
    stages: &mut Stages,
) -> Result<(), Error> {
    let Some((layers, plan)) = setup.layers.coarse.as_ref().zip(setup.plan.coarse) else {
        return Ok(());
    };
    let (system, seed) = (setup.levels.coarsest(), seed.named("coarse layers"));
    let sample = |step: u64| {
        let v = Field::random(system.lattice(), system.components(), seed.child(step));
        Pair::from_solution(system.operator(), v)
    };

    let (weights, Pair { b, u }) = (Arc::make_mut(&mut setup.layers.weights), sample(u64::MAX)?);
    layers.start(weights, [&b, &u], seed.named("start"))?;
    let trained: Vec<_> = layers.weights().collect();
    stages.run(("coarse layers", plan.training), (weights, &trained), None, |run| {
        run.minimise(|step, tape| miss(tape, |t, b| layers.forward(t, b), sample(step as u64)?))
    })
}
