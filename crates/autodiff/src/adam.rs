//! The Adam optimiser (Kingma and Ba, arXiv:1412.6980).

use std::collections::BTreeMap;

use equigrid_linear::Flat;
use num_traits::Float;
use rayon::prelude::*;

use crate::error::require_positive;
use crate::{Error, Gradients, ParamId, Parameters};

const BETA_1: f64 = 0.9;
const BETA_2: f64 = 0.999;
const EPSILON: f64 = 1e-8;
/// Reals in one task: enough to hide the cost of scheduling it.
const CHUNK: usize = 1 << 14;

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
            if let Some(moments) = self.moments(id) {
                gradient.check_shape(&moments.first)?;
                gradient.check_shape(&moments.second)?;
            }
        }
        for (id, gradient) in gradients.iter() {
            let moments = self.moments.entry(id).or_insert_with(|| Moments {
                first: gradient.zeros_like(),
                second: gradient.zeros_like(),
                steps: 0,
            });
            moments.steps = moments.steps.saturating_add(1);
            let steps = moments.steps as f64;
            let chunks = (
                parameters.get_mut(id).reals_mut().par_chunks_mut(CHUNK),
                gradient.reals().par_chunks(CHUNK),
                moments.first.reals_mut().par_chunks_mut(CHUNK),
                moments.second.reals_mut().par_chunks_mut(CHUNK),
            );
            // Both bias corrections, moved out of the loop.
            let correction = (1.0 - BETA_2.powf(steps)).sqrt();
            let rate = rate * correction / (1.0 - BETA_1.powf(steps));
            let epsilon = EPSILON * correction;
            chunks.into_par_iter().for_each(|(w, g, m, v)| update(w, g, m, v, rate, epsilon));
        }
        Ok(())
    }
}

/// Kept out of line so that the compiler knows the slices apart, and vectorises the loop.
#[inline(never)]
fn update<T: Float>(weight: &mut [T], grad: &[T], m: &mut [T], v: &mut [T], rate: f64, eps: f64) {
    let [beta_1, rest_1, beta_2, rest_2, rate, eps, margin] =
        [BETA_1, 1.0 - BETA_1, BETA_2, 1.0 - BETA_2, rate, eps, 100.0]
            .map(|x| T::from(x).unwrap_or_else(T::infinity));
    // Moments of a vanishing gradient decay into subnormal numbers, which are very slow.
    let least_square = T::min_positive_value() * margin;
    let least = least_square.sqrt() * margin;
    let flush = |x: T, floor: T| if x.abs() < floor { T::zero() } else { x };
    for (((weight, &grad), m), v) in weight.iter_mut().zip(grad).zip(m).zip(v) {
        let grad = flush(grad, least);
        *m = flush(beta_1 * *m + rest_1 * grad, least);
        *v = flush(beta_2 * *v + rest_2 * grad * grad, least_square);
        *weight = *weight - rate * *m / (v.sqrt() + eps);
    }
}
