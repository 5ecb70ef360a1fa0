//! The coarse step as layers.

use equigrid_autodiff::{self as autodiff, ParamId, Parameters, Tape, Var};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Blocks, Field, Real, Seed, matrix};
use equigrid_layers::{CoarseOperator, Convolution, Links};
use equigrid_linear::{self as linear, Adjoint, Operator, Vector};

use super::jacobi;
use super::pairs::Pairing;
use super::trained::Trained;
use crate::SPINOR;
use crate::error::Error;
use crate::parts::Inverse;
use crate::plan::CoarseNetwork;
use crate::recipe::CoarseLinks;

#[derive(Clone)]
pub(crate) struct CoarseLayers<T: Real> {
    /// With Jacobi links, the inverse diagonal block that comes before the layers.
    first: Option<SiteMatrices<T>>,
    layers: Vec<Convolution<T>>,
    /// If every layer takes the source and the solution so far, their links.
    jacobi: Option<Links<T>>,
}

impl<T: Real> CoarseLayers<T> {
    /// Layers that start as the identity.
    pub(crate) fn new(
        parameters: &mut Parameters<Field<T>>,
        plan: &CoarseNetwork,
        gauge: &GaugeField,
        blocks: &Blocks,
        galerkin: &CoarseOperator<T>,
    ) -> Result<Self, Error> {
        let (first, links, width) = match plan.links {
            CoarseLinks::None => (None, Links::trivial(blocks.coarse()), 4),
            CoarseLinks::Plain => (None, Links::plain(gauge, blocks)?, SPINOR),
            CoarseLinks::Galerkin => (None, galerkin.links()?, SPINOR),
            CoarseLinks::Summed => (None, galerkin.summed_links()?, SPINOR),
            CoarseLinks::Projected => (None, galerkin.projected_links()?, SPINOR),
            CoarseLinks::Jacobi => {
                let (inverse, links) = galerkin.jacobi_links()?;
                (
                    Some(SiteMatrices { adjoint: matrix::adjoint(&inverse)?, matrices: inverse }),
                    links,
                    SPINOR,
                )
            }
        };
        let features = galerkin.components() / width;
        let shape =
            plan.paths.shape().features(features << usize::from(plan.sees_source), features);
        let build = if plan.sees_source { Convolution::ptc } else { Convolution::lptc };
        let layer = |index| {
            build(parameters, &format!("coarse.{index}"), &links, &shape)
                .map(Convolution::for_batches)
        };
        let layers = (0..plan.layers).map(layer).collect::<Result<_, _>>()?;
        Ok(Self { first, layers, jacobi: plan.sees_source.then_some(links) })
    }

    /// Sets the weights from which a training starts, by a source `b` and its solution `u`.
    /// Collective.
    pub(crate) fn start(
        &self,
        parameters: &mut Parameters<Field<T>>,
        [b, u]: [&Field<T>; 2],
        seed: Seed,
    ) -> Result<(), Error> {
        let Some(links) = &self.jacobi else {
            // The best multiple of the identity.
            let guess = parameters.evaluate(b, |tape, b| self.forward(tape, b))?;
            parameters.get_mut(self.layers[0].weights()).scale(guess.dot(u) / guess.norm_sqr());
            return Ok(());
        };
        for (layer, step) in self.layers.iter().zip(jacobi::steps(links, self.layers.len(), seed)?)
        {
            // `u + step (c - u - hops u)`, with the source `c` as input 0.
            layer.set_scalars(parameters, |path, input, _| [f64::from(path == 0), -1.0][input]);
            let change = parameters.get(layer.weights()).clone();
            layer.set_scalars(parameters, |path, input, _| f64::from((path, input) == (0, 1)));
            parameters.get_mut(layer.weights()).axpy(step, &change);
        }
        Ok(())
    }

    pub(crate) fn weights(&self) -> impl Iterator<Item = ParamId> {
        self.layers.iter().map(Convolution::weights)
    }

    pub(crate) fn forward<'a>(
        &'a self,
        tape: &mut Tape<'a, Field<T>>,
        y: Var,
    ) -> Result<Var, autodiff::Error> {
        let y = self.first.as_ref().map_or(Ok(y), |first| tape.apply(first, y))?;
        if self.jacobi.is_none() {
            return self.layers.iter().try_fold(y, |y, layer| layer.forward(tape, y));
        }
        let zero = tape.scale(0.0, y)?;
        self.layers.iter().try_fold(zero, |u, layer| {
            let both = tape.operation(Pairing, &[y, u])?;
            layer.forward(tape, both)
        })
    }
}

impl<T: Real> Inverse<T> for Trained<CoarseLayers<T>, T> {
    fn solve(&self, b: &Field<T>) -> Result<Field<T>, linear::Error> {
        Ok(self.weights.evaluate(b, |tape, b| self.layers.forward(tape, b))?)
    }
}

#[derive(Clone)]
struct SiteMatrices<T: Real> {
    matrices: Field<T>,
    adjoint: Field<T>,
}

impl<T: Real> Operator<Field<T>> for SiteMatrices<T> {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        *out = matrix::product(&self.matrices, x)?;
        Ok(())
    }
}

impl<T: Real> Adjoint<Field<T>> for SiteMatrices<T> {
    fn apply_adjoint(&self, y: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        *out = matrix::product(&self.adjoint, y)?;
        Ok(())
    }
}
