//! One step of each training of arXiv:2304.10438.

use equigrid::autodiff::{self, Parameters, Schedule, Trainer};
use equigrid::lattice::{Field, Seed};
use equigrid::layers::{Chirality, CoarseOperator, Convolution, Pooling, Shape, concatenate};
use equigrid::linear::{Adjoint, Operator, Vector};

use crate::{Bench, LINKS, Result, SPINOR, TRANSPORTERS, WEIGHTS};

/// Adam reads a weight, its gradient and two moments, and writes all but the gradient.
const ADAM_PASSES: usize = 7;

fn unit(mut field: Field<f32>) -> Field<f32> {
    field.scale(field.norm().recip().into());
    field
}

/// Times `step`, once a few steps have lowered the cost.
fn time_steps(
    bench: &mut Bench,
    name: &str,
    numbers: usize,
    mut step: impl FnMut(&mut Trainer<Field<f32>>) -> std::result::Result<(), autodiff::Error>,
) -> Result {
    let mut trainer = Trainer::new(Schedule::new(1_000_000, 1e-5))?;
    (0..3).try_for_each(|_| step(&mut trainer))?;
    assert!(trainer.curve()[2] < trainer.curve()[0], "{:?}", trainer.curve());
    bench.time(name, bench.bytes::<f32>(numbers), || step(&mut trainer));
    Ok(())
}

/// The three terms of Eq. 16.
pub(crate) fn pooling(bench: &mut Bench) -> Result {
    let mut weights = Parameters::new();
    let layer = Pooling::new(&mut weights, "pooling", &bench.couples, 1, Chirality::Mixed)?;
    let classical = bench.transfer(6)?;
    let (low, high) = (unit(classical.vectors().slice(0..SPINOR)), unit(bench.random(SPINOR)));
    let projected = classical.adjoint_applied(&classical.applied(&high)?)?;
    let coarse = unit(Field::random(bench.blocks.coarse(), SPINOR, Seed::new(1)));

    // Six layers forward, six gradients by the weights, and three by an input.
    let numbers = 15 * (WEIGHTS + TRANSPORTERS + SPINOR) + ADAM_PASSES * WEIGHTS;
    time_steps(bench, "training step: pooling", numbers, |trainer| {
        trainer.run(&mut weights, 1, |_, tape| {
            let coarse = tape.borrowed(&coarse);
            let prolonged = layer.prolong(tape, coarse)?;
            let back = layer.restrict(tape, prolonged)?;
            let mut cost = tape.distance_sqr(back, coarse)?;
            for pair in [[&low, &low], [&high, &projected]] {
                let [vector, target] = pair.map(|field| tape.borrowed(field));
                let restricted = layer.restrict(tape, vector)?;
                let back = layer.prolong(tape, restricted)?;
                cost = cost + tape.distance_sqr(back, target)?;
            }
            Ok(cost)
        })
    })
}

/// Frozen RL and PL around a coarse LPTC layer on Galerkin links, then four fine LPTC layers.
pub(crate) fn whole_model(bench: &mut Bench) -> Result {
    const FEATURES: [(usize, usize); 4] = [(2, 2), (2, 2), (2, 2), (2, 1)];
    let (transfer, dirac) = (bench.transfer(6)?, bench.dirac.problem().single());
    let (mut weights, shape) = (Parameters::new(), Shape::nearest_neighbours);
    let coarse_links = CoarseOperator::new(&transfer, &**dirac)?.links()?;
    let coarse = Convolution::lptc(&mut weights, "coarse", &coarse_links, &shape())?;
    let (mut smoother, mut numbers) = (Vec::new(), 3 * (6 + 1) * SPINOR);
    for (index, (inputs, outputs)) in FEATURES.into_iter().enumerate() {
        let (name, shape) = (index.to_string(), shape().features(inputs, outputs));
        smoother.push(Convolution::lptc(&mut weights, &name, &bench.links, &shape)?);
        // Forward, and the gradients by the weights and by the input.
        let own = WEIGHTS * inputs * outputs;
        numbers += 3 * (own + LINKS + SPINOR * (inputs + outputs)) + ADAM_PASSES * own;
    }
    let u = unit(bench.random(SPINOR));
    let b = dirac.applied(&u)?;

    time_steps(bench, "training step: whole model", numbers, |trainer| {
        trainer.run(&mut weights, 1, |_, tape| {
            let (b, u) = (tape.borrowed(&b), tape.borrowed(&u));
            let y = tape.apply(&transfer, b)?;
            let y = coarse.forward(tape, y)?;
            let correction = tape.apply_adjoint(&transfer, y)?;
            let both = concatenate(tape, &[b, correction])?;
            let guess = smoother.iter().try_fold(both, |x, layer| layer.forward(tape, x))?;
            tape.distance_sqr(guess, u)
        })
    })
}
