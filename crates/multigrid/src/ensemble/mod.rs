//! The model `ensemble`: a set-up from weights that all fields share.
//!
//! A [`Network`] turns noise into near-null vectors, and the rest is the cycle of `fast`. The noise is
//! fixed, in a colour basis that turns with the field. So the model is an equivariant function of the
//! weights and the operator, and needs no seed.

mod network;

use std::sync::Arc;

use equigrid_classical as classical;
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Real, Seed, Stencil, matrix};
use equigrid_linear::{C64, Vector};
pub(crate) use network::{Network, extend_basis};

use crate::error::Error;
use crate::frame::frame;
use crate::model::Multigrid;
use crate::parts::{Polynomial, System};
use crate::plan::Plan;
use crate::recipe::Recipe;
use crate::setup::Setup;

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
        let (plan, seed) = (self.recipe.resolve(&**operator)?, Seed::new(0));
        let mut levels =
            classical::Setup::new(&plan.classical, links, System::new(operator.clone()))?;
        if self.add_first_level(&mut levels, &plan, seed)? {
            levels.polynomials.insert(0, without_padding(&self.smoother));
        }
        for coarsening in &plan.classical.coarsenings[1..] {
            // The spectrum of a coarse operator is not one that the filter has learned, so it gets a
            // fitted one. Its basis is gauge invariant, and so is plain noise.
            let (system, settings) = (levels.coarsest(), self.recipe.filter);
            let noise =
                |index: usize| Ok(system.noise(seed.named("lower levels").child(index as u64)));
            let filter = Polynomial::fitted(system, &noise(0)?, settings.degree)?;
            let steps = filter.weights().repeat(settings.effort);
            let network = Network { system, coarsening, steps, settings, noise: &noise };
            levels.descend(network.transfer(network.vectors()?)?)?;
        }
        let mut setup = Setup::new(&plan, links, levels, None)?;
        setup.layers.ensemble = Some(self.clone());
        Multigrid::assemble(setup, seed)
    }

    /// Tells whether the weights suit the operator. On a spectrum unlike that of the training, the
    /// filter would amplify high modes, and a fitted one takes its place.
    fn add_first_level<T: Real>(
        &self,
        levels: &mut classical::Setup<T>,
        plan: &Plan,
        seed: Seed,
    ) -> Result<bool, Error> {
        let (system, frame, settings) =
            (levels.system(0), frame(levels.links()).cast(), self.recipe.filter);
        let noise =
            |index: usize| Ok(matrix::product(&frame, &system.signs(seed.child(index as u64)))?);
        let (mut filter, probe) = (without_padding(&self.filter), noise(0)?);
        let left = Polynomial::new(&system, filter.clone()).improve(None, probe.clone())?;
        let is_suited = left.norm() < probe.norm();
        if !is_suited {
            tracing::warn!(
                "the model's weights do not suit this operator: fitting polynomials in their place"
            );
            filter = Polynomial::fitted(&system, &probe, settings.degree)?.weights().to_vec();
        }
        let coarsening = &plan.classical.coarsenings[0];
        let network = Network::of_fine_level((coarsening, settings), &system, &filter, &noise)?;
        levels.descend(network.transfer(network.vectors()?)?)?;
        Ok(is_suited)
    }
}

/// The `steps` of a polynomial that is stored at its full degree.
pub(crate) fn without_padding(steps: &[C64]) -> Vec<C64> {
    steps.iter().copied().filter(|&weight| weight != C64::ZERO).collect()
}
