//! A model as gauge-invariant numbers, and back.

use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Axis, Field, Lattice, Real, Sites, Stencil, matrix};
use equigrid_layers::{Couples, Transfer};

use crate::model::Smoother;
use crate::recipe::{CoarseKind, RestrictionKind, SmootherKind};
use crate::{Error, Multigrid, Recipe, SPINOR, frame};

const POOLING: &str = "pooling";
const VECTORS: &str = "vectors";
const POLYNOMIAL: &str = "polynomial";

/// Above this error, a fit of pooling weights no longer gives the restriction that it was meant to.
pub(crate) const FIT_TOLERANCE: f64 = 1e-3;

/// The gauge-invariant weights of a model, by name. With their recipe they are the whole model.
///
/// | Name | Lattice | Content |
/// |---|---|---|
/// | `pooling` | fine | the weights of [`Pooling`](equigrid_layers::Pooling) on the paper's couples |
/// | `vectors` | fine | a classical restriction, in a colour basis that the links single out |
/// | `coarse.N` | coarse | the weights of a [`Convolution`](equigrid_layers::Convolution) |
/// | `smoother.N` | fine, or one site | likewise |
/// | `polynomial` | one site | the weights of the Richardson steps |
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Weights {
    /// The recipe to give to [`Multigrid::from_weights`]. It is the model's own, unless the pooling
    /// weights were still to be fitted and the field is too smooth for that. The restriction is then
    /// the same map, but a [classical](RestrictionKind::Classical) one.
    pub recipe: Recipe,
    /// Those that f32 holds exactly.
    pub single: Vec<(String, Field<f32>)>,
    /// Those that need f64.
    pub double: Vec<(String, Field<f64>)>,
}

impl Weights {
    /// The weights called `name`, as [`Multigrid::from_weights`] asks for them.
    pub fn get(&self, name: &str) -> Result<Field<f64>, Error> {
        let single = self.single.iter().find(|(own, _)| own == name).map(|(_, field)| field.cast());
        let double =
            || self.double.iter().find(|(own, _)| own == name).map(|(_, field)| field.clone());
        single.or_else(double).ok_or_else(|| Error::MissingWeights(name.into()))
    }
}

impl Multigrid {
    /// A copy of the weights. Collective.
    pub fn weights(&self) -> Result<Weights, Error> {
        let single = self.parameters.iter().map(|(name, value)| (name.into(), value.clone()));
        let mut weights =
            Weights { recipe: self.recipe, single: single.collect(), double: Vec::new() };
        if let Smoother::Polynomial(polynomial) = &self.cycle.smoother {
            // Steps of weight zero pad a polynomial that ended early.
            let mut steps = polynomial.weights.clone();
            steps.resize(self.recipe.smoother.depth, 0.0.into());
            let steps = Field::from_slice(&Lattice::new([1; 4])?, steps.len(), &steps)?;
            weights.double.push((POLYNOMIAL.into(), steps));
        }
        let Some(transfer) = self.cycle.coarse.as_ref().map(|level| &level.transfer) else {
            return Ok(weights);
        };
        let (links, kind) = (&self.cycle.links, &mut weights.recipe.restriction.kind);
        let pooling = match &self.pooling {
            Some(pooling) => Some(Field::clone(pooling)),
            None if *kind == RestrictionKind::Classical => None,
            None => {
                let fit = Couples::paper(links, transfer.blocks())?.fit(&transfer.cast())?;
                (fit.error <= FIT_TOLERANCE).then_some(fit.weights)
            }
        };
        weights.double.push(match pooling {
            Some(pooling) => (POOLING.into(), pooling),
            None => {
                *kind = RestrictionKind::Classical;
                (VECTORS.into(), frame::express(&frame::frame(links)?, &transfer.vectors().cast())?)
            }
        });
        Ok(weights)
    }
}

impl<T: Real> Multigrid<T> {
    /// The model of `recipe` on `links` and `operator`, with the weights that `read(name, lattice)`
    /// gives. On a gauge transform of the field that they were trained on, it is the transformed
    /// model. Collective.
    pub fn from_weights(
        recipe: &Recipe,
        links: &Arc<GaugeField>,
        operator: &Arc<dyn Stencil<T>>,
        mut read: impl FnMut(&str, &Lattice) -> Result<Field<f64>, Error>,
    ) -> Result<Self, Error> {
        recipe.check()?;
        let lattice = operator.lattice();
        links.links(Axis::X).check(lattice, Sites::All, 9)?;
        let mut read =
            |name: &str, lattice: &Lattice, components: usize| -> Result<Field<f64>, Error> {
                let field = read(name, lattice)?;
                field.check(lattice, Sites::All, components)?;
                Ok(field)
            };

        let (restriction, mut pooling) = (&recipe.restriction, None);
        let transfer = match restriction.kind {
            RestrictionKind::None => None,
            RestrictionKind::Classical => {
                let vectors = read(VECTORS, lattice, restriction.vectors * SPINOR)?;
                let vectors = matrix::product(&frame::frame(links)?, &vectors)?;
                Some(Transfer::new(
                    &restriction.blocks(lattice)?,
                    vectors,
                    restriction.chirality(),
                )?)
            }
            _ => {
                let couples = Couples::paper(links, &restriction.blocks(lattice)?)?;
                let weights = read(POOLING, lattice, 9 * 16 * restriction.components() / SPINOR)?;
                let transfer = fuse(recipe, &couples, &weights)?;
                // Large, and a fit gives them back.
                pooling =
                    (restriction.kind != RestrictionKind::FittedLazily).then(|| Arc::new(weights));
                Some(transfer)
            }
        };
        let transfer = transfer.map(|transfer| Arc::new(transfer.cast()));
        let mut model = Self { pooling, ..Self::untrained(recipe, links, operator, transfer)? };

        match &mut model.cycle.smoother {
            Smoother::Layers(network) if recipe.smoother.kind == SmootherKind::Lptc => {
                network.make_local(&mut model.parameters);
            }
            Smoother::Polynomial(polynomial) => {
                polynomial.weights =
                    read(POLYNOMIAL, &Lattice::new([1; 4])?, recipe.smoother.depth)?.to_vec();
                polynomial.weights.retain(|weight| weight.norm_sqr() > 0.0);
            }
            _ => {}
        }
        for id in model.parameters.ids() {
            let like = model.parameters.get(id);
            let value = read(model.parameters.name(id), like.lattice(), like.components())?;
            model.parameters.set(id, value.cast())?;
        }
        Ok(model)
    }
}

/// The transfer of pooling `weights`. A coarse solve does not care about the basis, so it gets the
/// best-conditioned one. Coarse layers need the one that transforms like a spinor.
pub(crate) fn fuse(
    recipe: &Recipe,
    couples: &Couples,
    weights: &Field<f64>,
) -> Result<Transfer<f64>, Error> {
    let transfer = couples.fuse(weights, recipe.restriction.chirality())?;
    if recipe.coarse.kind == CoarseKind::Layers {
        Ok(transfer)
    } else {
        Ok(transfer.orthonormalized()?)
    }
}
