//! Layers together with their weights.

use std::sync::Arc;

use equigrid_autodiff::Parameters;
use equigrid_lattice::{Field, Real};

/// Layers hold only handles to their weights, so that a training can change those. With the weights
/// fixed, they are a part like any other.
pub(super) struct Trained<L, T: Real> {
    pub(super) layers: L,
    pub(super) weights: Arc<Parameters<Field<T>>>,
}
