//! The smoother as a network of convolutions.

use equigrid_autodiff::{self as autodiff, ParamId, Parameters, Tape, Var};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Real, Stencil};
use equigrid_layers::{Convolution, Links, Shape, concatenate};

use crate::{Error, recipe};

/// The features between two layers.
const HIDDEN: usize = 2;

/// One-hop layers with 2, ..., 2, 1 output features.
#[derive(Clone)]
pub(crate) struct Network<T: Real> {
    pub(crate) layers: Vec<Convolution<T>>,
    residual: bool,
}

impl<T: Real> Network<T> {
    /// PTC layers that start as a Jacobi step without its hops: `u + b / 4`, roughly.
    pub(crate) fn new(
        parameters: &mut Parameters<Field<T>>,
        recipe: &recipe::Smoother,
        gauge: &GaugeField,
    ) -> Result<Self, Error> {
        let links = Links::from_gauge(gauge);
        let mut layers = Vec::new();
        for index in 0..recipe.depth {
            let inputs = if index == 0 && recipe.residual { 1 } else { HIDDEN };
            let outputs = if index + 1 == recipe.depth { 1 } else { HIDDEN };
            let shape = Shape::nearest_neighbours().features(inputs, outputs);
            let layer = Convolution::ptc(parameters, &format!("smoother.{index}"), &links, &shape)?;
            layer.set_scalars(parameters, |path, input, output| match (path, outputs, input) {
                (1.., _, _) => 0.0,
                (_, 1, 0) => 0.25,
                (_, 1, _) => f64::from(!recipe.residual),
                _ => f64::from(input == output || inputs == 1),
            });
            layers.push(layer);
        }
        Ok(Self { layers, residual: recipe.residual })
    }

    pub(crate) fn weights(&self) -> impl Iterator<Item = ParamId> {
        self.layers.iter().map(Convolution::weights)
    }

    pub(crate) fn make_local(&self, parameters: &mut Parameters<Field<T>>) {
        self.layers.iter().for_each(|layer| layer.make_local(parameters));
    }

    pub(crate) fn with_links(&self, gauge: &GaugeField) -> Self {
        let links = Links::from_gauge(gauge);
        Self { layers: self.layers.iter().map(|layer| layer.with_links(&links)).collect(), ..*self }
    }

    /// Improves `u`, or zero, as a solution of `D u = b`.
    pub(crate) fn smooth<'a>(
        &'a self,
        tape: &mut Tape<'a, Field<T>>,
        operator: &'a dyn Stencil<T>,
        b: Var,
        u: Option<Var>,
    ) -> Result<Var, autodiff::Error> {
        let input = match (self.residual, u) {
            (true, None) => b,
            (true, Some(u)) => {
                let image = match operator.adjoint() {
                    Some(operator) => tape.apply(operator, u)?,
                    None => tape.forward_only("the operator", u, |u| operator.applied(u))?,
                };
                tape.sub(b, image)?
            }
            (false, u) => {
                let u = u.map_or_else(|| tape.scale(0.0, b), Ok)?;
                concatenate(tape, &[b, u])?
            }
        };
        let output = self.layers.iter().try_fold(input, |x, layer| layer.forward(tape, x))?;
        match u {
            Some(u) if self.residual => tape.add(u, output),
            _ => Ok(output),
        }
    }
}
