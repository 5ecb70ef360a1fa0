//! All that a model has learned about one operator.

use std::sync::Arc;

use equigrid_classical as classical;
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Real};

use crate::error::Error;
use crate::network::Layers;
use crate::plan::Plan;

/// Training, loading and a change of operator each fill this in, and the cycle follows from it. Cheap
/// to clone.
#[derive(Clone)]
pub(crate) struct Setup<T: Real> {
    pub(crate) plan: Plan,
    /// Those of the operator. An update leaves those of the `levels` behind.
    pub(crate) links: Arc<GaugeField>,
    pub(crate) levels: classical::Setup<T>,
    /// The weights behind the first transfer, if the plan has any.
    pub(crate) pooling: Option<Arc<Field<f64>>>,
    pub(crate) layers: Layers<T>,
}

impl<T: Real> Setup<T> {
    /// With untrained layers.
    pub(crate) fn new(
        plan: &Plan,
        links: &Arc<GaugeField>,
        levels: classical::Setup<T>,
        pooling: Option<Arc<Field<f64>>>,
    ) -> Result<Self, Error> {
        let layers = Layers::new(plan, links, &levels)?;
        Ok(Self { plan: plan.clone(), links: links.clone(), levels, pooling, layers })
    }
}
