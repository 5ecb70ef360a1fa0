//! The parts of a model that are layers.

mod coarse;
mod jacobi;
mod pairs;
mod smoother;
mod trained;

use std::sync::Arc;

pub(crate) use coarse::CoarseLayers;
use equigrid_autodiff::Parameters;
use equigrid_classical::{self as classical, Given};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Real};
pub(crate) use smoother::Network;
use trained::Trained;

use crate::ensemble::Ensemble;
use crate::error::Error;
use crate::plan::Plan;

/// The layers of a model, if it has any, and the weights of all. Cheap to clone.
#[derive(Clone)]
pub(crate) struct Layers<T: Real> {
    pub(crate) coarse: Option<CoarseLayers<T>>,
    pub(crate) network: Option<Network<T>>,
    pub(crate) weights: Arc<Parameters<Field<T>>>,
    /// The weights that made the first transfer, if they serve any field.
    pub(crate) ensemble: Option<Arc<Ensemble>>,
}

impl<T: Real> Layers<T> {
    /// With their initial weights. Those of any other `Layers` of `plan` can take their place.
    pub(crate) fn new(
        plan: &Plan,
        links: &GaugeField,
        levels: &classical::Setup<T>,
    ) -> Result<Self, Error> {
        let (mut weights, mut coarse, mut network) = (Parameters::new(), None, None);
        if let Some((plan, galerkin)) = plan.coarse.as_ref().zip(levels.galerkin()) {
            let blocks = levels.transfers()[0].map().blocks();
            coarse = Some(CoarseLayers::new(&mut weights, plan, links, blocks, galerkin)?);
        }
        if let Some(plan) = &plan.smoother {
            let operator = levels.systems()[0].operator();
            network = Some(Network::new(&mut weights, &plan.shared, links, operator)?);
        }
        Ok(Self { coarse, network, weights: Arc::new(weights), ensemble: None })
    }

    /// Takes over what `old`, of the same plan, has learned.
    pub(crate) fn inherit(&mut self, old: &Self) {
        (self.weights, self.ensemble) = (old.weights.clone(), old.ensemble.clone());
    }

    /// Takes those of `weights` whose names it has.
    pub(crate) fn adopt(&mut self, weights: &Parameters<Field<T>>) {
        let own = Arc::make_mut(&mut self.weights);
        for (name, value) in weights.iter() {
            own.find(name).into_iter().for_each(|id| *own.get_mut(id) = value.clone());
        }
    }

    /// The layers as parts of a cycle, with today's weights.
    pub(crate) fn given(&self) -> Given<T> {
        let weights = || self.weights.clone();
        Given {
            smoother: self
                .network
                .clone()
                .map(|layers| Arc::new(Trained { layers, weights: weights() }) as _),
            inverse: self
                .coarse
                .clone()
                .map(|layers| Arc::new(Trained { layers, weights: weights() }) as _),
        }
    }
}
