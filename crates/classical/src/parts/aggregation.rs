//! The transfer by blocks, and the ranks that hold its coarse lattice.

use std::sync::Arc;

use equigrid_lattice::{Axis, Blocks, Columns, Coordinates, Lattice, Sites};
use equigrid_linear as linear;

use super::system::System;
use super::traits::Transfer;
use crate::backend::Coarsen;
use crate::error::Error;

/// RL and PL by one stored matrix a site: the classical restriction, or fused pooling layers. Cheap
/// to clone.
///
/// Its coarse vectors live on fewer ranks than its fine ones if all would have too few sites.
pub struct Aggregation<C: Coarsen> {
    device: C::Device,
    map: Arc<C::Map>,
    blocks: Blocks,
    coarse: Lattice,
    /// Whether the map was [shortened](Coarsen::shortened).
    pub(crate) is_short: bool,
}

impl<C: Coarsen> Clone for Aggregation<C> {
    fn clone(&self) -> Self {
        let (blocks, coarse) = (self.blocks.clone(), self.coarse.clone());
        Self { device: self.device.clone(), map: self.map.clone(), blocks, coarse, ..*self }
    }
}

impl<C: Coarsen> Aggregation<C> {
    /// `map` on the `blocks` of `fine`. Each coarse site stays on the rank of its block.
    pub fn new(fine: &System<C>, blocks: Blocks, map: C::Map) -> Self {
        let (device, coarse) = (fine.device.clone(), blocks.coarse().clone());
        Self { device, map: Arc::new(map), blocks, coarse, is_short: false }
    }

    /// The map.
    pub fn map(&self) -> &C::Map {
        &self.map
    }

    /// The coarse lattice, on the ranks that hold it.
    pub fn coarse(&self) -> &Lattice {
        &self.coarse
    }

    /// The same in 16 bits, if the back end gains by that. Collective.
    pub fn shortened(self) -> Self {
        match (!self.is_short).then(|| C::shortened(&self.map)).flatten() {
            Some(short) => Self { map: Arc::new(short), is_short: true, ..self },
            None => self,
        }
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

    /// `RL D PL` (Eq. 14) with its system, on the ranks that hold the coarse lattice. Collective.
    pub fn galerkin(&self, fine: &System<C>) -> Result<(C::Galerkin, System<C>), Error> {
        let galerkin = C::galerkin(&self.map, &**fine.operator(), &self.coarse)?;
        Ok((galerkin.clone(), System::on(self.device.clone(), Arc::new(galerkin))))
    }

    /// The [originals](Coarsen::originals) of the map, on the ranks of the coarse lattice. Collective.
    pub(crate) fn originals(&self) -> Result<Option<C::Vector>, linear::Error> {
        C::originals(&self.map).map(|y| self.moved(y.clone(), &self.coarse)).transpose()
    }

    fn moved(&self, y: C::Vector, lattice: &Lattice) -> Result<C::Vector, linear::Error> {
        if y.shape().0 == lattice {
            return Ok(y);
        }
        Ok(C::upload(&self.device, C::download(y).moved_to(lattice)?))
    }
}

impl<C: Coarsen> Transfer<C> for Aggregation<C> {
    fn restrict(&self, x: &C::Vector) -> Result<C::Vector, linear::Error> {
        self.moved(C::restrict(&self.map, x)?, &self.coarse)
    }

    fn prolong(&self, y: &C::Vector, sites: Sites) -> Result<C::Vector, linear::Error> {
        C::prolong(&self.map, &self.moved(y.clone(), self.blocks.coarse())?, sites)
    }
}
