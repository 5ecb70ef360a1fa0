//! A model as gauge-invariant numbers, and back.

use std::sync::Arc;

use equigrid_classical as classical;
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Axis, Field, Lattice, Real, Seed, SiteLayout, Sites, Stencil, matrix};
use equigrid_layers as layers;
use equigrid_linear::C64;

use crate::ensemble::{Ensemble, without_padding};
use crate::error::Error;
use crate::frame::frame;
use crate::model::Multigrid;
use crate::parts::{Aggregation, System, Transfer};
use crate::plan::{Basis, Plan};
use crate::pooling::fuse;
use crate::recipe::Recipe;
use crate::setup::Setup;
use crate::{Problem, SPINOR};

const POOLING: &str = "pooling";
const VECTORS: &str = "vectors";
const FILTER: &str = "filter";
const POLYNOMIAL: &str = "polynomial";

/// The gauge-invariant weights of a model, by name. With their recipe they are the whole model.
///
/// | Name | Lattice | Content |
/// |---|---|---|
/// | `pooling` | fine | the weights of [`Pooling`](equigrid_layers::Pooling) on the recipe's sets |
/// | `vectors` | fine | a classical restriction, in a colour basis that the links single out |
/// | `vectors.L` | first coarse | the restriction from coarse level `L`, prolonged to level 1 |
/// | `coarse.N` | coarse, or one site | the weights of a [`Convolution`](equigrid_layers::Convolution) |
/// | `smoother.N` | fine, or one site | likewise |
/// | `polynomial`, `polynomial.L` | one site | the Richardson steps of the fine level, and of level `L` |
/// | `filter` | one site | the Richardson steps of a [`Filter`](crate::recipe::Filter), in place of all vectors |
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Weights {
    /// The recipe to give to [`Multigrid::from_weights`]. With a learned filter, it leaves to each lattice
    /// what the training's recipe did.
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
        if let Some(pooling) = &setup.pooling {
            self.double.push((POOLING.into(), Field::clone(pooling)));
        } else if let Some(first) = setup.levels.transfers().first() {
            self.recipe = setup.plan.recipe_of_vectors();
            let into_frame = matrix::adjoint(&frame_for(&setup.links, &setup.levels)?)?.cast();
            self.single
                .push((VECTORS.into(), matrix::product(&into_frame, first.map().vectors())?));
        }
        Ok(())
    }

    /// The first coarse lattice is the last that all ranks are sure to share.
    fn add_lower_transfers(&mut self, transfers: &[Aggregation<f32>]) -> Result<(), Error> {
        for depth in 1..transfers.len() {
            let mut vectors = transfers[depth].map().vectors().clone();
            for transfer in transfers[1..depth].iter().rev() {
                vectors = transfer.prolong(&vectors, Sites::All)?;
            }
            let vectors = vectors.moved_to(transfers[0].map().blocks().coarse())?;
            self.single.push((of_level(VECTORS, depth), vectors));
        }
        Ok(())
    }
}

/// The colour basis in which vectors are stored.
fn frame_for<T: Real>(
    links: &GaugeField,
    levels: &classical::Setup<T>,
) -> Result<Field<f64>, Error> {
    match levels.systems()[0].operator().layout().colours {
        colours if colours == SiteLayout::SPINOR.colours => Ok(frame(links)),
        other => {
            Err(Error::Recipe(format!("only vectors of three colours can be stored, not {other}")))
        }
    }
}

fn of_level(name: &str, depth: usize) -> String {
    if depth == 0 { name.into() } else { format!("{name}.{depth}") }
}

impl Multigrid {
    /// A copy of the weights. Collective.
    pub fn weights(&self) -> Result<Weights, Error> {
        let Setup { plan, layers, .. } = &self.setup;
        let single = layers.weights.iter().map(|(name, value)| (name.into(), value.clone()));
        let mut weights =
            Weights { recipe: plan.record, single: single.collect(), double: Vec::new() };
        if let Some(ensemble) = &layers.ensemble {
            weights.recipe = ensemble.recipe;
            weights.add_steps(FILTER.into(), &ensemble.filter)?;
            weights.add_steps(POLYNOMIAL.into(), &ensemble.smoother)?;
            return Ok(weights);
        }
        let setup = self.setup_on_host()?;
        for (&depth, steps) in &setup.levels.polynomials {
            // Steps of weight zero pad a polynomial that ended early.
            let mut steps = steps.clone();
            steps.resize(
                plan.classical.smoother_of(depth).degree().unwrap_or(steps.len()),
                0.0.into(),
            );
            weights.add_steps(of_level(POLYNOMIAL, depth), &steps)?;
        }
        weights.add_first_transfer(&setup)?;
        weights.add_lower_transfers(setup.levels.transfers())?;
        Ok(weights)
    }

    /// The model with the same weights for `problem`, whose field and lattice may be any. The recipe
    /// must [fit any lattice](Recipe::fits_any_lattice). Nothing is trained. Collective.
    pub fn set_up_on(&self, problem: &Problem) -> Result<Self, Error> {
        if !self.recipe().fits_any_lattice() {
            let why = "only `ensemble` and a PTC smoother alone have weights that serve any field";
            return Err(Error::Recipe(why.into()));
        }
        self.recipe().check_room(problem)?;
        let weights = self.weights()?;
        let read = |name: &str, _: &Lattice| weights.get(name);
        Self::from_weights(&weights.recipe, problem.links(), problem.single(), read)?
            .on_device_of(problem)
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
        Self::read(recipe, links, operator, &mut read)
    }

    #[inline(never)]
    fn read(
        recipe: &Recipe,
        links: &Arc<GaugeField>,
        operator: &Arc<dyn Stencil<T>>,
        read: &mut Read,
    ) -> Result<Self, Error> {
        links.links(Axis::X).check(operator.lattice(), Sites::All, 9)?;
        let plan = &recipe.resolve_as_it_stands(&**operator)?;
        let mut reader = Reader { plan, read };
        if let (Basis::Filtered(filter), Some(degree)) =
            (plan.basis, plan.classical.smoother.degree())
        {
            let (filter, smoother) =
                (reader.steps(FILTER, filter.degree)?, reader.steps(POLYNOMIAL, degree)?);
            return Arc::new(Ensemble { recipe: *recipe, filter, smoother }).model(links, operator);
        }
        let mut levels =
            classical::Setup::new(&plan.classical, links, System::new(operator.clone()))?;
        let pooling = reader.first_transfer(&mut levels, recipe.is_stored_as_pooling())?;
        reader.lower_transfers(&mut levels)?;
        let mut setup = Setup::new(plan, links, levels, pooling)?;
        reader.smoothers_and_layers(&mut setup)?;
        // Nothing is left to fit.
        Self::assemble(setup, Seed::new(0))
    }
}

type Read<'a> = dyn FnMut(&str, &Lattice) -> Result<Field<f64>, Error> + 'a;

struct Reader<'r, 'a> {
    plan: &'r Plan,
    read: &'r mut Read<'a>,
}

impl Reader<'_, '_> {
    fn field(&mut self, name: &str, on: &Lattice, components: usize) -> Result<Field<f64>, Error> {
        let field = (self.read)(name, on)?;
        field.check(on, Sites::All, components)?;
        Ok(field)
    }

    fn steps(&mut self, name: &str, degree: usize) -> Result<Vec<C64>, Error> {
        Ok(self.field(name, &Lattice::new([1; 4])?, degree)?.to_vec())
    }

    /// Gives the pooling weights, if the plan keeps any.
    fn first_transfer<T: Real>(
        &mut self,
        levels: &mut classical::Setup<T>,
        is_pooling: bool,
    ) -> Result<Option<Arc<Field<f64>>>, Error> {
        let Some(first) = self.plan.classical.coarsenings.first() else { return Ok(None) };
        let (links, fine) = (levels.links(), levels.coarsest());
        let blocks = first.blocks(fine.lattice())?;
        if is_pooling {
            let count = self.plan.sets.count * 16 * first.coarse_layout().width / SPINOR;
            let weights = self.field(POOLING, fine.lattice(), count)?;
            levels.descend(fuse(
                self.plan,
                (links, fine),
                &self.plan.sets.on(links, &blocks)?,
                &weights,
            )?)?;
            return Ok(self.plan.has_pooling().then(|| Arc::new(weights)));
        }
        let vectors =
            self.field(VECTORS, fine.lattice(), first.vectors * fine.components())?.cast();
        let vectors = matrix::product(&frame_for(links, levels)?.cast(), &vectors)?;
        descend_onto(levels, vectors).map(|()| None)
    }

    fn lower_transfers<T: Real>(&mut self, levels: &mut classical::Setup<T>) -> Result<(), Error> {
        for (depth, coarsening) in self.plan.classical.coarsenings.iter().enumerate().skip(1) {
            let (first, name) = (&levels.transfers()[0], of_level(VECTORS, depth));
            let components = coarsening.vectors * first.map().components();
            let stored = self.field(&name, first.map().blocks().coarse(), components)?;
            let mut vectors = stored.cast().moved_to(first.coarse())?;
            for transfer in &levels.transfers()[1..] {
                vectors = transfer.restrict(&vectors)?;
            }
            descend_onto(levels, vectors)?;
        }
        Ok(())
    }

    fn smoothers_and_layers<T: Real>(&mut self, setup: &mut Setup<T>) -> Result<(), Error> {
        for depth in 0..setup.levels.transfers().len().max(1) {
            if let Some(degree) = self.plan.classical.smoother_of(depth).degree() {
                let steps = self.steps(&of_level(POLYNOMIAL, depth), degree)?;
                setup.levels.polynomials.insert(depth, without_padding(&steps));
            }
        }
        let weights = Arc::make_mut(&mut setup.layers.weights);
        if self.plan.smoother.is_some_and(|smoother| smoother.is_local) {
            setup.layers.network.iter().for_each(|network| network.make_local(weights));
        }
        for id in weights.ids() {
            let like = weights.get(id);
            let value = self.field(weights.name(id), like.lattice(), like.components())?;
            weights.set(id, value.cast())?;
        }
        Ok(())
    }
}

/// Adds the next level of the plan, with these `vectors` as they are.
fn descend_onto<T: Real>(levels: &mut classical::Setup<T>, vectors: Field<T>) -> Result<(), Error> {
    let (system, plan) = (levels.coarsest(), levels.plan().coarsenings[levels.transfers().len()]);
    let (blocks, layout) = (plan.blocks(system.lattice())?, system.operator().layout());
    let map = layers::Transfer::with_layout(&blocks, vectors, layout, plan.chirality)?;
    Ok(levels.descend(Aggregation::new(system, blocks, map))?)
}
