//! The transfer by blocks, and the ranks that hold its coarse lattice.

use std::sync::Arc;

use equigrid_lattice::{Axis, Coordinates, Field, Lattice, Real, Sites, Stencil};
use equigrid_layers::{self as layers, CoarseOperator};
use equigrid_linear as linear;

use super::traits::Transfer;
use crate::error::Error;

/// RL and PL by one stored matrix a site: the classical restriction, or fused pooling layers. Cheap
/// to clone.
///
/// Its coarse fields live on fewer ranks than its fine ones if all would have too few sites.
#[derive(Clone, Debug)]
pub struct Aggregation<T: Real> {
    pub(crate) map: Arc<layers::Transfer<T>>,
    pub(crate) coarse: Lattice,
}

impl<T: Real> Aggregation<T> {
    /// Each coarse site stays on the rank of its block.
    pub(crate) fn new(map: Arc<layers::Transfer<T>>) -> Self {
        Self { coarse: map.blocks().coarse().clone(), map }
    }

    /// The same with the coarse lattice on as many ranks as leave each whole blocks of `next` sites,
    /// and even extents. An odd extent would cost as much as one twice as long.
    pub(crate) fn gathered(self, next: Coordinates) -> Result<Self, Error> {
        let (dims, split) = (self.coarse.dims(), self.coarse.split());
        let parts = Axis::ALL.map(|axis| {
            let fits = |local: usize| local.is_multiple_of(next[axis]) && local.is_multiple_of(2);
            let mut divisors = (1..=split[axis]).filter(|&n| split[axis].is_multiple_of(n));
            divisors.rfind(|&n| fits(dims[axis] / n)).unwrap_or(1)
        });
        Ok(Self { coarse: self.coarse.on_fewer_ranks(parts)?, ..self })
    }

    /// `RL D PL` (Eq. 14), on the ranks that hold the coarse lattice. Collective.
    pub(crate) fn galerkin(&self, fine: &dyn Stencil<T>) -> Result<CoarseOperator<T>, Error> {
        Ok(CoarseOperator::new(&self.map, fine)?.moved_to(&self.coarse)?)
    }
}

impl<T: Real> Transfer<T> for Aggregation<T> {
    fn restrict(&self, x: &Field<T>) -> Result<Field<T>, linear::Error> {
        Ok(self.map.restrict(x)?.moved_to(&self.coarse)?)
    }

    fn prolong(&self, y: &Field<T>, sites: Sites) -> Result<Field<T>, linear::Error> {
        self.map.prolong(&y.clone().moved_to(self.map.blocks().coarse())?, sites)
    }
}
