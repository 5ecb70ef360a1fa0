//! The coarse step as LPTC layers.

use equigrid_autodiff::{self as autodiff, ParamId, Parameters, Tape, Var};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Blocks, Field, Real, matrix};
use equigrid_layers::{CoarseOperator, Convolution, Links, Shape};
use equigrid_linear::{self as linear, Adjoint, Operator};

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
        let shape = Shape::nearest_neighbours().features(features, features);
        let layer = |index| {
            Convolution::lptc(parameters, &format!("coarse.{index}"), &links, &shape)
                .map(Convolution::for_batches)
        };
        let layers = (0..plan.layers).map(layer).collect::<Result<_, _>>()?;
        Ok(Self { first, layers })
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
        self.layers.iter().try_fold(y, |y, layer| layer.forward(tape, y))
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
