//! Equivariance, adjoints and gradients of every layer.

mod bilinear;
mod coarse;
mod convolution;
mod pooling;
mod transfer;

use equigrid_autodiff::{Error, Parameters, Tape, Var};
use equigrid_lattice::Field;

type Weights = Parameters<Field<f64>>;

/// The value of `layer` on `x`.
fn run<'a>(
    weights: &'a Weights,
    x: &'a Field<f64>,
    layer: impl FnOnce(&mut Tape<'a, Field<f64>>, Var) -> Result<Var, Error>,
) -> Field<f64> {
    weights.evaluate(x, layer).unwrap()
}
