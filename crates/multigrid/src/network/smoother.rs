//! The smoother as a network of convolutions.

use std::sync::Arc;

use equigrid_autodiff::{self as autodiff, ParamId, Parameters, Tape, Var};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Real, Stencil};
use equigrid_layers::{Convolution, Links};
use equigrid_linear as linear;

use super::pairs::Pairing;
use super::trained::Trained;
use crate::error::Error;
use crate::parts::Smoother;
use crate::plan::SharedSmoother;

/// Layers that end in one feature.
#[derive(Clone)]
pub(crate) struct Network<T: Real> {
    layers: Vec<Convolution<T>>,
    /// In the residual form, which is `u + layers(b - D u)`, the operator `D`.
    operator: Option<Arc<dyn Stencil<T>>>,
}

impl<T: Real> Network<T> {
    /// PTC layers that start as a Jacobi step without its hops: `u + b / 4`, roughly.
    pub(crate) fn new(
        parameters: &mut Parameters<Field<T>>,
        plan: &SharedSmoother,
        gauge: &GaugeField,
        operator: &Arc<dyn Stencil<T>>,
    ) -> Result<Self, Error> {
        let links = Links::from_gauge(gauge);
        // The first layer that has one output.
        let joining = if plan.features == 1 { 0 } else { plan.depth - 1 };
        let mut layers = Vec::new();
        for index in 0..plan.depth {
            let inputs = if index == 0 { 2 - usize::from(plan.residual) } else { plan.features };
            let outputs = if index + 1 == plan.depth { 1 } else { plan.features };
            let shape = plan.paths.shape().features(inputs, outputs);
            let layer = Convolution::ptc(parameters, &format!("smoother.{index}"), &links, &shape)?;
            layer.set_scalars(parameters, |path, input, output| match (path, outputs, input) {
                (1.., _, _) => 0.0,
                (_, 1, 0) if index == joining => 0.25,
                (_, 1, 0) => 1.0,
                (_, 1, _) => f64::from(!plan.residual && input == 1),
                _ => f64::from(input == output || inputs == 1),
            });
            layers.push(layer.for_batches());
        }
        Ok(Self { layers, operator: plan.residual.then(|| operator.clone()) })
    }

    pub(crate) fn weights(&self) -> impl Iterator<Item = ParamId> {
        self.layers.iter().map(Convolution::weights)
    }

    pub(crate) fn make_local(&self, parameters: &mut Parameters<Field<T>>) {
        self.layers.iter().for_each(|layer| layer.make_local(parameters));
    }

    /// Improves `u`, or zero, as a solution of `D u = b`, for each of several vectors side by side.
    pub(crate) fn forward<'a>(
        &'a self,
        tape: &mut Tape<'a, Field<T>>,
        b: Var,
        u: Option<Var>,
    ) -> Result<Var, autodiff::Error> {
        let input = match (&self.operator, u) {
            (Some(_), None) => b,
            (Some(operator), Some(u)) => {
                let image = match operator.adjoint() {
                    Some(operator) => tape.apply(operator, u)?,
                    None => tape.forward_only("the operator", u, |u| operator.applied(u))?,
                };
                tape.sub(b, image)?
            }
            (None, u) => {
                let u = u.map_or_else(|| tape.scale(0.0, b), Ok)?;
                tape.operation(Pairing, &[b, u])?
            }
        };
        let output = self.layers.iter().try_fold(input, |x, layer| layer.forward(tape, x))?;
        match u {
            Some(u) if self.operator.is_some() => tape.add(u, output),
            _ => Ok(output),
        }
    }
}

impl<T: Real> Smoother<T> for Trained<Network<T>, T> {
    fn smooth(&self, b: &Field<T>, u: Field<T>) -> Result<Field<T>, linear::Error> {
        Ok(self.weights.evaluate(b, |tape, b| {
            let u = tape.constant(u);
            self.layers.forward(tape, b, Some(u))
        })?)
    }

    fn applications(&self) -> usize {
        usize::from(self.layers.operator.is_some())
    }
}
