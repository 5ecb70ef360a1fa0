//! Equivariance, adjoints and gradients of every layer.

mod bilinear;
mod coarse;
mod convolution;
mod pooling;

use equigrid_autodiff::{Error, Parameters, Tape, Var};
use equigrid_lattice::Field;
use equigrid_layers::Chirality;
use proptest::prelude::*;

type Weights = Parameters<Field<f64>>;

fn chiralities() -> impl Strategy<Value = Chirality> {
    prop_oneof![Just(Chirality::Mixed), Just(Chirality::Split)]
}

/// The value of `layer` on `x`.
fn run<'a>(
    weights: &'a Weights,
    x: &'a Field<f64>,
    layer: impl FnOnce(&mut Tape<'a, Field<f64>>, Var) -> Result<Var, Error>,
) -> Field<f64> {
    weights.evaluate(x, layer).unwrap()
}
