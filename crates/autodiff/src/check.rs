//! Gradients against finite differences.

use equigrid_linear::{C64, Vector};

use crate::error::require_positive;
use crate::{Cost, Error, Gradients, Parameters, Tape};

/// The step, relative to the weight. With a fourth-order rule it suits both f32 and f64.
const STEP: f64 = 1e-3;
/// Offsets in steps, and their factors, of the fourth-order central difference.
const RULE: [(f64, f64); 4] =
    [(-2.0, 1.0 / 12.0), (-1.0, -8.0 / 12.0), (1.0, 8.0 / 12.0), (2.0, -1.0 / 12.0)];
/// Slopes below this share of the cost are mostly rounding, and are not divided by.
const LEAST_SLOPE: f64 = 1e-6;

/// The worst relative error of the tape's gradient, over all weights that are not frozen.
///
/// Each weight `w` is moved along `direction(w)`, a random vector of its shape, and along `i` times
/// that. `cost` must give the same function on every call. A right gradient gives less than about
/// 1e-7 in f64, a wrong one about 1, and a non-finite one infinity. The weights are left unchanged.
pub fn gradient_error<'a, V: Vector>(
    parameters: &'a mut Parameters<V>,
    mut direction: impl FnMut(&V) -> V,
    mut cost: impl FnMut(&mut Tape<'a, V>) -> Result<Cost, Error>,
) -> Result<f64, Error> {
    let trained: Vec<_> = parameters.ids().filter(|&id| !parameters.is_frozen(id)).collect();
    let mut tape = Tape::exclusive(parameters);
    let mut gradients = Gradients::new();
    let centre = cost(&mut tape)?;
    tape.backward(&centre, &mut gradients)?;
    if gradients.iter().next().is_none() {
        return Err(Error::NothingToTrain);
    }
    let mut worst = 0.0_f64;
    for id in trained {
        let weight = tape.parameters().get(id).clone();
        let mut along = direction(&weight);
        weight.check_shape(&along)?;
        let length = along.norm();
        require_positive("length of the direction", length)?;
        along.scale((weight.norm().max(1.0) / length).into());

        let mut measured = C64::ZERO;
        for phase in [C64::ONE, C64::I] {
            for (offset, factor) in RULE {
                tape.rewind().get_mut(id).axpy(phase * offset * STEP, &along);
                let moved = cost(&mut tape);
                tape.rewind().get_mut(id).clone_from(&weight);
                measured += phase * (moved?.value() - centre.value()) * factor / STEP;
            }
        }
        let claimed = gradients.get(id).map_or(C64::ZERO, |gradient| along.dot(gradient));
        let floor = (LEAST_SLOPE * centre.value().abs()).max(f64::MIN_POSITIVE);
        let error = (measured - claimed).norm() / measured.norm().max(claimed.norm()).max(floor);
        tracing::debug!(weight = tape.parameters().name(id), error, "gradient checked");
        worst = if error.is_nan() { f64::INFINITY } else { worst.max(error) };
    }
    Ok(worst)
}
