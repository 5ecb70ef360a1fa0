//! Training the filter and the smoother of `ensemble`, on one field after the other.

mod backward;
mod coarse_step;
mod cost;

use std::sync::Arc;

use equigrid_autodiff::{Operation, Parameters, Write};
use equigrid_lattice::{Field, Seed};
use equigrid_linear::{self as linear, C64, Vector};

use super::held_out::{self, Count};
use super::stage::{Stages, on_one_site};
use crate::Problem;
use crate::ensemble::Ensemble;
use crate::error::Error;
use crate::parts::{Polynomial, System};
use crate::recipe::Recipe;

/// A longer gradient is cut to this length. Now and then a coarse operator is nearly singular, and its
/// gradient would throw Adam far off.
const LONGEST_GRADIENT: f64 = 0.3;

/// The share of `G S` that may be anti-Hermitian.
const ASYMMETRY: f64 = 1e-5;

/// The weights of `recipe` for the ensemble of `problems`, of which there is at least one. They start
/// as the `old` ones, or as GMRES polynomials of the first. The samples follow those of the steps `done`, and
/// the iterations are counted on the `watched` problem.
pub(super) fn train(
    (recipe, old): (&Recipe, Option<&Ensemble>),
    problems: &[&Problem],
    (seed, done): (Seed, usize),
    (stages, watched): (&mut Stages, Option<&Problem>),
) -> Result<Ensemble, Error> {
    let (seed, schedule) = (seed.named("filter"), recipe.filter.training);
    let mut fields = Vec::new();
    for problem in problems {
        let system = System::new(problem.single().clone()).exact();
        fields.push((recipe.resolve(&**problem.single())?.classical.coarsenings[0], system));
    }
    let first = &fields[0].1;
    if schedule.steps > 0 {
        fields.iter().try_for_each(|(_, system)| check_trainable(system, first, seed))?;
    }

    let (mut parameters, noise) = (Parameters::new(), first.noise(seed.named("start")));
    let mut start = |name, degree, old: Option<&Vec<C64>>| -> Result<_, Error> {
        let fitted = || Polynomial::fitted(first, &noise, degree).map(|own| own.weights().to_vec());
        let mut steps = old.cloned().map_or_else(fitted, Ok)?;
        steps.resize(degree, C64::ZERO);
        Ok(parameters.add(name, on_one_site(&steps)?)?)
    };
    let ids = [
        start("filter", recipe.filter.degree, old.map(|old| &old.filter))?,
        start("smoother", recipe.smoother.depth, old.map(|old| &old.smoother))?,
    ];
    let ensemble = |weights: &Parameters<_>| {
        let [filter, smoother] = ids.map(|id| steps_of(weights.get(id)));
        Ensemble { recipe: *recipe, filter, smoother }
    };
    let count = watched.map(|problem| {
        move |weights: &Parameters<_>| {
            let model = Arc::new(ensemble(weights)).model(problem.links(), problem.single())?;
            held_out::iterations(&model, problem)
        }
    });
    let count = count.as_ref().map(|count| count as Count);
    stages.run(("filter", schedule), (&mut parameters, &ids), count, |run| {
        run.minimise(|step, tape| {
            let step = if held_out::SAMPLES.contains(&step) { step } else { done + step };
            let (first, system) = &fields[step % fields.len()];
            let [filter, smoother] = ids.map(|id| steps_of(tape.parameters().get(id)));
            let found = cost::assess(
                (first, recipe.filter),
                system,
                [&filter, &smoother],
                seed.child(step as u64),
            );
            let weights = ids.map(|id| tape.parameter(id));
            let factor = tape.operation(found.map_err(linear::Error::other)?, &weights)?;
            Ok(tape.norm_sqr(factor))
        })
    })?;
    Ok(ensemble(&parameters))
}

/// The gradient rests on `gamma_5`-hermiticity, and one polynomial cannot serve both `S` and `D`.
fn check_trainable(system: &System<f32>, first: &System<f32>, seed: Seed) -> Result<(), Error> {
    let (operator, x) = (system.reduced(), system.noise(seed));
    let image = backward::primal(&**operator, &operator.applied(&x)?)?;
    let why = if operator.sites() != first.reduced().sites() {
        "the fields of one training must all have even extents, or none"
    } else if x.dot(&image).im.abs() > ASYMMETRY * x.norm() * image.norm() {
        crate::recipe::NEEDS_HERMITICITY
    } else {
        return Ok(());
    };
    Err(Error::Recipe(why.into()))
}

/// Hands Adam the clipped gradient of the cost. The value, once squared, is `exp(cost)`: the factor
/// by which an iteration reduces the squared residual.
impl Operation<Field<f32>> for cost::Assessment {
    fn forward(&self, _: &[&Field<f32>]) -> Result<Field<f32>, linear::Error> {
        on_one_site(&[(self.cost / 2.0).exp().into()])
    }

    fn backward(
        &self,
        _: &[&Field<f32>],
        _: &Field<f32>,
        index: usize,
        gradient: &mut Field<f32>,
        write: Write,
    ) -> Result<(), linear::Error> {
        let mut own = self.gradients[index].clone();
        let length = self.gradients.concat().norm();
        // Where a Krylov space has ended, there is no gradient.
        let factor = if length.is_finite() { (LONGEST_GRADIENT / length).min(1.0) } else { 0.0 };
        own.scale(factor.into());
        gradient.combine(write.own(), &[(C64::ONE, &on_one_site(&own)?)]);
        Ok(())
    }
}

fn steps_of(weights: &Field<f32>) -> Vec<C64> {
    weights.cast::<f64>().to_vec()
}
