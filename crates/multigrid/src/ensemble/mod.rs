//! The model `ensemble`: a set-up from weights that all fields share.
//!
//! A [`Network`] turns noise into near-null vectors, and the rest is the cycle of `fast`. The noise is
//! fixed, in a colour basis that turns with the field. So the model is an equivariant function of the
//! weights and the operator, and needs no seed.

mod network;

use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Real, Seed, Stencil, matrix};
use equigrid_linear::{C64, Vector};
pub(crate) use network::{Network, extend_basis};

use crate::SPINOR;
use crate::error::Error;
use crate::model::Multigrid;
use crate::parts::inverse::is_small;
use crate::parts::{Polynomial, System};
use crate::recipe::Recipe;
use crate::setup::frame::frame;
use crate::setup::{Hierarchy, Setup, compact};

/// As for the smoothers: a model that is to be this accurate applies no operator in 16 bits.
const EXACT_TOLERANCE: f64 = 1e-3;

/// The weights that serve a whole ensemble. Steps of weight zero pad a polynomial to its degree.
pub(crate) struct Ensemble {
    /// Not yet fitted to any lattice.
    pub(crate) recipe: Recipe,
    pub(crate) filter: Vec<C64>,
    pub(crate) smoother: Vec<C64>,
}

impl Ensemble {
    /// The model for `operator`, which hops with `links`. Collective.
    pub(crate) fn model<T: Real>(
        self: &Arc<Self>,
        links: &Arc<GaugeField>,
        operator: &Arc<dyn Stencil<T>>,
    ) -> Result<Multigrid<T>, Error> {
        let (recipe, seed) = (self.recipe.fitted_to(links.lattice())?, Seed::new(0));
        let mut hierarchy = Hierarchy::new(System::new(operator.clone(), SPINOR));
        let is_suited = self.add_first_level(&mut hierarchy, &recipe, links, seed)?;
        while hierarchy.systems.len() < recipe.level_count() {
            add_lower_level(&mut hierarchy, &recipe, seed)?;
        }
        let mut setup = Setup::new(&recipe, links, hierarchy, None)?;
        setup.layers.ensemble = Some(self.clone());
        if is_suited {
            setup.polynomials.insert(0, without_padding(&self.smoother));
        }
        Multigrid::assemble(setup, seed)
    }

    /// Tells whether the weights suit the operator. On a spectrum unlike that of the training, the
    /// filter would amplify high modes, and a fitted one takes its place.
    fn add_first_level<T: Real>(
        &self,
        hierarchy: &mut Hierarchy<T>,
        recipe: &Recipe,
        links: &GaugeField,
        seed: Seed,
    ) -> Result<bool, Error> {
        let system = match recipe.coarse.tolerance < EXACT_TOLERANCE {
            true => hierarchy.coarsest().exact(),
            false => hierarchy.coarsest().clone(),
        };
        let (frame, sites) = (frame(links).cast(), system.reduced().sites());
        let noise = |index: usize| {
            let signs = Field::signs_on(system.lattice(), sites, SPINOR, seed.child(index as u64));
            Ok(matrix::product(&frame, &signs)?)
        };
        let (mut filter, probe) = (without_padding(&self.filter), noise(0)?);
        let left = Polynomial::new(&system, filter.clone()).improve(None, probe.clone())?;
        let is_suited = left.norm() < probe.norm();
        if !is_suited {
            tracing::warn!(
                "the model's weights do not suit this operator: fitting polynomials in their place"
            );
            filter = Polynomial::fitted(&system, &probe, recipe.filter.degree)?.weights().to_vec();
        }
        let network = Network::of_fine_level(recipe, &system, &filter, &noise)?;
        let map = compact(Arc::new(network.transfer(network.vectors()?)?), recipe);
        hierarchy.descend(map, recipe)?;
        Ok(is_suited)
    }
}

impl<'a, T: Real> Network<'a, T> {
    /// The network of the fitted `recipe` on the fine `system`.
    pub(crate) fn of_fine_level(
        recipe: &Recipe,
        system: &'a System<T>,
        filter: &[C64],
        noise: &'a dyn Fn(usize) -> Result<Field<T>, Error>,
    ) -> Result<Self, Error> {
        let Recipe { restriction, filter: settings, .. } = *recipe;
        let blocks = restriction.blocks(system.lattice())?;
        // A large lattice has its low modes closer together, and only more sweeps tell them apart.
        let is_large = !is_small(blocks.coarse(), restriction.components());
        let steps = filter.repeat(if is_large { settings.effort } else { 1 });
        Ok(Self { system, blocks, steps, settings, count: restriction.vectors, noise })
    }
}

/// The spectrum of a coarse operator is not one that the filter has learned, so it gets a fitted one.
/// Its basis is gauge invariant, and so is plain noise.
fn add_lower_level<T: Real>(
    hierarchy: &mut Hierarchy<T>,
    recipe: &Recipe,
    seed: Seed,
) -> Result<(), Error> {
    let (system, seed) = (hierarchy.coarsest(), seed.named("lower levels"));
    let restriction = recipe.lower_restriction(system.lattice(), system.components())?;
    let noise = |index: usize| Ok(system.noise(seed.child(index as u64)));
    let filter = Polynomial::fitted(system, &noise(0)?, recipe.filter.degree)?;
    let network = Network {
        system,
        blocks: restriction.blocks(system.lattice())?,
        steps: filter.weights().repeat(recipe.filter.effort),
        settings: recipe.filter,
        count: restriction.vectors,
        noise: &noise,
    };
    let map = network.transfer(network.vectors()?)?;
    hierarchy.descend(Arc::new(map), recipe)
}

fn without_padding(steps: &[C64]) -> Vec<C64> {
    steps.iter().copied().filter(|&weight| weight != C64::ZERO).collect()
}
