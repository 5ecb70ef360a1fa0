//! The Adam optimiser (Kingma and Ba, arXiv:1412.6980).

use std::collections::BTreeMap;

use equigrid_linear::Flat;
use num_traits::Float;
use pulp::Arch;
use rayon::prelude::*;

use crate::error::require_positive;
use crate::{Error, Gradients, ParamId, Parameters, Pieces};

const BETA_1: f64 = 0.9;
const BETA_2: f64 = 0.999;
const EPSILON: f64 = 1e-8;

/// What Adam remembers of one weight. Both vectors have the weight's shape.
#[derive(Clone, Debug)]
pub struct Moments<V> {
    /// The running mean of the gradient.
    pub first: V,
    /// The running mean of its square, for real and imaginary parts apart.
    pub second: V,
    /// How often this weight was updated.
    pub steps: u64,
}

/// Adam with betas 0.9 and 0.999 and epsilon 1e-8. Real and imaginary parts are separate weights.
#[derive(Clone, Debug)]
pub struct Adam<V> {
    moments: BTreeMap<ParamId, Moments<V>>,
}

impl<V> Default for Adam<V> {
    fn default() -> Self {
        Self { moments: BTreeMap::new() }
    }
}

impl<V: Flat> Adam<V> {
    /// An optimiser that has taken no step.
    pub fn new() -> Self {
        Self::default()
    }

    /// The state to save for a weight, if it was ever updated.
    pub fn moments(&self, id: ParamId) -> Option<&Moments<V>> {
        self.moments.get(&id)
    }

    /// Restores saved state. The next step checks its shape.
    pub fn set_moments(&mut self, id: ParamId, moments: Moments<V>) {
        self.moments.insert(id, moments);
    }

    /// Updates every weight that has a gradient. After an error nothing has changed.
    pub fn step(
        &mut self,
        parameters: &mut Parameters<V>,
        gradients: &Gradients<V>,
        rate: f64,
    ) -> Result<(), Error> {
        require_positive("learning rate", rate)?;
        for (id, gradient) in gradients.iter() {
            parameters.get(id).check_shape(gradient)?;
            self.check(parameters, id)?;
        }
        for (id, gradient) in gradients.iter() {
            self.step_in_pieces(parameters, id, &Stored(gradient.reals()), rate);
        }
        Ok(())
    }

    /// Succeeds if the moments of a weight have its shape.
    pub(crate) fn check(&self, parameters: &Parameters<V>, id: ParamId) -> Result<(), Error> {
        for moment in self.moments(id).into_iter().flat_map(|both| [&both.first, &both.second]) {
            parameters.get(id).check_shape(moment)?;
        }
        Ok(())
    }

    /// Updates one weight, whose moments and `gradient` have its shape.
    pub(crate) fn step_in_pieces(
        &mut self,
        parameters: &mut Parameters<V>,
        id: ParamId,
        gradient: &dyn Pieces<V::Real>,
        rate: f64,
    ) {
        let (pace, weight) = (parameters.pace(id), parameters.get_mut(id));
        let moments = self.moments.entry(id).or_insert_with(|| Moments {
            first: weight.zeros_like(),
            second: weight.zeros_like(),
            steps: 0,
        });
        moments.steps = moments.steps.saturating_add(1);
        // Both bias corrections, moved out of the loop.
        let steps = moments.steps as f64;
        let correction = (1.0 - BETA_2.powf(steps)).sqrt();
        let rate = pace * rate * correction / (1.0 - BETA_1.powf(steps));
        let (rule, arch) = (Rule::new(rate, EPSILON * correction), Arch::new());

        let pieces = [weight, &mut moments.first, &mut moments.second]
            .map(|vector| vector.reals_mut().par_chunks_mut(gradient.size()));
        let [weight, first, second] = pieces;
        (weight, first, second).into_par_iter().enumerate().for_each(|(index, (w, m, v))| {
            let mut done = 0;
            gradient.compute(index, [w.as_ptr(), m.as_ptr(), v.as_ptr()], &mut |part| {
                let [w, m, v] = [&mut *w, m, v].map(|reals| &mut reals[done..][..part.len()]);
                arch.dispatch(
                    #[inline(always)]
                    || rule.update(w, part, m, v),
                );
                done += part.len();
            });
        });
    }
}

/// A gradient in memory.
struct Stored<'a, R>(&'a [R]);

impl<R: Sync> Pieces<R> for Stored<'_, R> {
    /// Enough to hide the cost of scheduling a task.
    fn size(&self) -> usize {
        1 << 14
    }

    fn compute(&self, index: usize, _: [*const R; 3], visit: &mut dyn FnMut(&[R])) {
        self.0.chunks(self.size()).skip(index).take(1).for_each(visit);
    }
}

/// The constants of one step.
#[derive(Clone, Copy)]
struct Rule<T>([T; 7]);

impl<T: Float> Rule<T> {
    fn new(rate: f64, epsilon: f64) -> Self {
        let constants = [BETA_1, 1.0 - BETA_1, BETA_2, 1.0 - BETA_2, rate, epsilon, 100.0];
        Self(constants.map(|x| T::from(x).unwrap_or_else(T::infinity)))
    }

    /// The compiler vectorises this loop. It fuses no operations, so all processors give the same bits.
    #[inline(always)]
    fn update(self, weight: &mut [T], grad: &[T], m: &mut [T], v: &mut [T]) {
        let [beta_1, rest_1, beta_2, rest_2, rate, eps, margin] = self.0;
        // Moments of a vanishing gradient decay into subnormal numbers, which are very slow.
        let least_square = T::min_positive_value() * margin;
        let least = least_square.sqrt() * margin;
        let flush = |x: T, floor: T| if x.abs() < floor { T::zero() } else { x };
        for (((weight, &grad), m), v) in weight.iter_mut().zip(grad).zip(m).zip(v) {
            let grad = flush(grad, least);
            let first = flush(beta_1 * *m + rest_1 * grad, least);
            let second = flush(beta_2 * *v + rest_2 * grad * grad, least_square);
            (*weight, *m, *v) = (*weight - rate * first / (second.sqrt() + eps), first, second);
        }
    }
}
