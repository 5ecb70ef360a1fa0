//! A model as gauge-invariant numbers, and back.

use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Axis, Field, Lattice, Real, Seed, Sites, Stencil, matrix};
use equigrid_layers::{self as layers, Couples};
use equigrid_linear::C64;

use crate::SPINOR;
use crate::ensemble::Ensemble;
use crate::error::Error;
use crate::model::Multigrid;
use crate::parts::{System, Transfer};
use crate::problem::Problem;
use crate::recipe::{Recipe, RestrictionKind, SmootherKind};
use crate::setup::frame::frame;
use crate::setup::pooling::{FIT_TOLERANCE, fuse};
use crate::setup::{Hierarchy, Setup};

const POOLING: &str = "pooling";
const VECTORS: &str = "vectors";
const FILTER: &str = "filter";
const POLYNOMIAL: &str = "polynomial";

/// The gauge-invariant weights of a model, by name. With their recipe they are the whole model.
///
/// | Name | Lattice | Content |
/// |---|---|---|
/// | `pooling` | fine | the weights of [`Pooling`](equigrid_layers::Pooling) on the paper's couples |
/// | `vectors` | fine | a classical restriction, in a colour basis that the links single out |
/// | `vectors.L` | first coarse | the restriction from coarse level `L`, prolonged to level 1 |
/// | `coarse.N` | coarse | the weights of a [`Convolution`](equigrid_layers::Convolution) |
/// | `smoother.N` | fine, or one site | likewise |
/// | `polynomial`, `polynomial.L` | one site | the Richardson steps of the fine level, and of level `L` |
/// | `filter` | one site | the Richardson steps of a [`Filter`](crate::recipe::Filter), in place of all vectors |
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Weights {
    /// The recipe to give to [`Multigrid::from_weights`]. It is the model's own, unless the pooling
    /// weights were still to be fitted and the field is too smooth for that. The restriction is then
    /// the same map, but a [classical](RestrictionKind::Classical) one. With a learned filter, it
    /// leaves to each lattice what the training's recipe did.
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

    fn add_steps(&mut self, name: String, steps: &[C64]) -> Result<(), Error> {
        self.double.push((name, Field::from_slice(&Lattice::new([1; 4])?, steps.len(), steps)?));
        Ok(())
    }

    fn add_first_transfer(&mut self, setup: &Setup<f32>) -> Result<(), Error> {
        let (links, kind) = (&setup.links, &mut self.recipe.restriction.kind);
        let Some(map) = setup.hierarchy.transfers.first().map(|first| &first.map) else {
            return Ok(());
        };
        let pooling = match &setup.pooling {
            Some(pooling) => Some(Field::clone(pooling)),
            None if *kind == RestrictionKind::Classical => None,
            None => {
                let fit = Couples::paper(links, map.blocks())?.fit(&map.cast())?;
                (fit.error <= FIT_TOLERANCE).then_some(fit.weights)
            }
        };
        if let Some(pooling) = pooling {
            self.double.push((POOLING.into(), pooling));
        } else {
            *kind = RestrictionKind::Classical;
            let into_frame = matrix::adjoint(&frame(links))?.cast();
            self.single.push((VECTORS.into(), matrix::product(&into_frame, map.vectors())?));
        }
        Ok(())
    }

    /// The first coarse lattice is the last that all ranks are sure to share.
    fn add_lower_transfers(&mut self, hierarchy: &Hierarchy<f32>) -> Result<(), Error> {
        let transfers = &hierarchy.transfers;
        for depth in 1..transfers.len() {
            let mut vectors = transfers[depth].map.vectors().clone();
            for transfer in transfers[1..depth].iter().rev() {
                vectors = transfer.prolong(&vectors, Sites::All)?;
            }
            let vectors = vectors.moved_to(transfers[0].map.blocks().coarse())?;
            self.single.push((of_level(VECTORS, depth), vectors));
        }
        Ok(())
    }
}

fn of_level(name: &str, depth: usize) -> String {
    if depth == 0 { name.into() } else { format!("{name}.{depth}") }
}

impl Multigrid {
    /// A copy of the weights. Collective.
    pub fn weights(&self) -> Result<Weights, Error> {
        let Setup { recipe, layers, polynomials, hierarchy, .. } = &self.setup;
        let single = layers.weights.iter().map(|(name, value)| (name.into(), value.clone()));
        let mut weights = Weights { recipe: *recipe, single: single.collect(), double: Vec::new() };
        if let Some(ensemble) = &layers.ensemble {
            weights.recipe = ensemble.recipe;
            weights.add_steps(FILTER.into(), &ensemble.filter)?;
            weights.add_steps(POLYNOMIAL.into(), &ensemble.smoother)?;
            return Ok(weights);
        }
        for (&depth, steps) in polynomials {
            // Steps of weight zero pad a polynomial that ended early.
            let mut steps = steps.clone();
            steps.resize(recipe.smoother_of(depth).1, 0.0.into());
            weights.add_steps(of_level(POLYNOMIAL, depth), &steps)?;
        }
        weights.add_first_transfer(&self.setup)?;
        weights.add_lower_transfers(hierarchy)?;
        Ok(weights)
    }

    /// The model with the same weights for `problem`, whose field and lattice may be any. The recipe
    /// must [fit any lattice](Recipe::fits_any_lattice). Nothing is trained. Collective.
    pub fn set_up_on(&self, problem: &Problem) -> Result<Self, Error> {
        if !self.recipe().fits_any_lattice() {
            let why = "only `ensemble` and a PTC smoother alone have weights that serve any field";
            return Err(Error::Recipe(why.into()));
        }
        let weights = self.weights()?;
        let read = |name: &str, _: &Lattice| weights.get(name);
        Self::from_weights(&weights.recipe, problem.links(), problem.single(), read)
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
        read: impl FnMut(&str, &Lattice) -> Result<Field<f64>, Error>,
    ) -> Result<Self, Error> {
        links.links(Axis::X).check(operator.lattice(), Sites::All, 9)?;
        if recipe.learns_filter() {
            recipe.check()?;
            let mut reader = Reader { recipe, links, read };
            let filter = reader.steps(FILTER, recipe.filter.degree)?;
            let smoother = reader.steps(POLYNOMIAL, recipe.smoother.depth)?;
            return Arc::new(Ensemble { recipe: *recipe, filter, smoother }).model(links, operator);
        }
        let recipe = &recipe.with_levels_for(operator.lattice())?;
        let mut reader = Reader { recipe, links, read };
        let mut hierarchy = Hierarchy::new(System::new(operator.clone(), SPINOR));
        let pooling = reader.first_transfer(&mut hierarchy)?;
        reader.lower_transfers(&mut hierarchy)?;
        let mut setup = Setup::new(recipe, links, hierarchy, pooling)?;
        reader.smoothers_and_layers(&mut setup)?;
        // Nothing is left to fit.
        Self::assemble(setup, Seed::new(0))
    }
}

struct Reader<'r, F> {
    recipe: &'r Recipe,
    links: &'r GaugeField,
    read: F,
}

impl<F: FnMut(&str, &Lattice) -> Result<Field<f64>, Error>> Reader<'_, F> {
    fn field(&mut self, name: &str, on: &Lattice, components: usize) -> Result<Field<f64>, Error> {
        let field = (self.read)(name, on)?;
        field.check(on, Sites::All, components)?;
        Ok(field)
    }

    fn steps(&mut self, name: &str, degree: usize) -> Result<Vec<C64>, Error> {
        Ok(self.field(name, &Lattice::new([1; 4])?, degree)?.to_vec())
    }

    /// Gives the pooling weights, if they are worth keeping.
    fn first_transfer<T: Real>(
        &mut self,
        hierarchy: &mut Hierarchy<T>,
    ) -> Result<Option<Arc<Field<f64>>>, Error> {
        let (recipe, links, lattice) = (self.recipe, self.links, hierarchy.coarsest().lattice());
        let restriction = &recipe.restriction;
        let (map, pooling) = match restriction.kind {
            RestrictionKind::None => return Ok(None),
            RestrictionKind::Classical => {
                let vectors = self.field(VECTORS, lattice, restriction.vectors * SPINOR)?.cast();
                let vectors = matrix::product(&frame(links).cast(), &vectors)?;
                let blocks = restriction.blocks(lattice)?;
                (layers::Transfer::new(&blocks, vectors, restriction.chirality())?, None)
            }
            kind => {
                let couples = Couples::paper(links, &restriction.blocks(lattice)?)?;
                let count = 9 * 16 * restriction.components() / SPINOR;
                let weights = self.field(POOLING, lattice, count)?;
                let map = fuse(recipe, links, &couples, &weights)?.cast();
                // Large, and a fit gives them back.
                (map, (kind != RestrictionKind::FittedLazily).then(|| Arc::new(weights)))
            }
        };
        hierarchy.descend(Arc::new(map), recipe)?;
        Ok(pooling)
    }

    fn lower_transfers<T: Real>(&mut self, hierarchy: &mut Hierarchy<T>) -> Result<(), Error> {
        for depth in 1..self.recipe.level_count() - 1 {
            let (first, system) = (&hierarchy.transfers[0], hierarchy.coarsest());
            let (lattice, width) = (system.lattice(), system.components());
            let restriction = self.recipe.lower_restriction(lattice, width)?;
            let (name, count) = (of_level(VECTORS, depth), restriction.vectors);
            let stored =
                self.field(&name, first.map.blocks().coarse(), count * first.map.components());
            let mut vectors = stored?.cast().moved_to(&first.coarse)?;
            for transfer in &hierarchy.transfers[1..] {
                vectors = transfer.restrict(&vectors)?;
            }
            let (blocks, chirality) = (restriction.blocks(lattice)?, restriction.chirality());
            let map = layers::Transfer::with_width(&blocks, vectors, width, chirality)?;
            hierarchy.descend(Arc::new(map), self.recipe)?;
        }
        Ok(())
    }

    fn smoothers_and_layers<T: Real>(&mut self, setup: &mut Setup<T>) -> Result<(), Error> {
        for depth in 0..setup.hierarchy.transfers.len().max(1) {
            if let (SmootherKind::Polynomial, degree) = self.recipe.smoother_of(depth) {
                let mut steps = self.steps(&of_level(POLYNOMIAL, depth), degree)?;
                steps.retain(|weight| weight.norm_sqr() > 0.0);
                setup.polynomials.insert(depth, steps);
            }
        }
        let weights = Arc::make_mut(&mut setup.layers.weights);
        if let (Some(network), SmootherKind::Lptc) =
            (&setup.layers.network, self.recipe.smoother.kind)
        {
            network.make_local(weights);
        }
        for id in weights.ids() {
            let like = weights.get(id);
            let value = self.field(weights.name(id), like.lattice(), like.components())?;
            weights.set(id, value.cast())?;
        }
        Ok(())
    }
}
