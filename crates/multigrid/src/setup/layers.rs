//! The convolutions of a model.

use std::sync::Arc;

use equigrid_autodiff::Parameters;
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Real};

use super::hierarchy::Hierarchy;
use crate::ensemble::Ensemble;
use crate::error::Error;
use crate::parts::Trained;
use crate::parts::inverse::CoarseLayers;
use crate::parts::smoother::Network;
use crate::recipe::{CoarseKind, Recipe};

/// The parts of a model that are layers, if any are, and the weights of all. Cheap to clone.
#[derive(Clone)]
pub(crate) struct Layers<T: Real> {
    pub(crate) coarse: Option<CoarseLayers<T>>,
    pub(crate) network: Option<Network<T>>,
    pub(crate) weights: Arc<Parameters<Field<T>>>,
    /// The weights that made the first transfer, if they serve any field.
    pub(crate) ensemble: Option<Arc<Ensemble>>,
}

impl<T: Real> Layers<T> {
    /// With their initial weights. Those of any other `Layers` of `recipe` can take their place.
    pub(crate) fn new(
        recipe: &Recipe,
        links: &GaugeField,
        hierarchy: &Hierarchy<T>,
    ) -> Result<Self, Error> {
        let (mut weights, mut coarse, mut network) = (Parameters::new(), None, None);
        if let (CoarseKind::Layers, Some(galerkin)) = (recipe.coarse.kind, &hierarchy.galerkin) {
            let blocks = hierarchy.transfers[0].map.blocks();
            coarse =
                Some(CoarseLayers::new(&mut weights, &recipe.coarse, links, blocks, galerkin)?);
        }
        if recipe.smoother.has_layers() {
            let operator = hierarchy.systems[0].operator();
            network = Some(Network::new(&mut weights, &recipe.smoother, links, operator)?);
        }
        Ok(Self { coarse, network, weights: Arc::new(weights), ensemble: None })
    }

    /// Takes over what `old`, of the same recipe, has learned.
    pub(crate) fn inherit(&mut self, old: &Self) {
        (self.weights, self.ensemble) = (old.weights.clone(), old.ensemble.clone());
    }

    /// `layers` as a part, with today's weights.
    pub(crate) fn fixed<L: Clone>(&self, layers: &L) -> Arc<Trained<L, T>> {
        Arc::new(Trained { layers: layers.clone(), weights: self.weights.clone() })
    }
}
