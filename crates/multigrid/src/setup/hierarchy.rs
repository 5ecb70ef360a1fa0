//! The operators of all levels, and the transfers between them.

use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Real, Seed};
use equigrid_layers::{self as layers, CoarseOperator};

use super::near_null::NearNullSpace;
use crate::error::Error;
use crate::parts::inverse::is_small;
use crate::parts::{Aggregation, System};
use crate::recipe::{CoarseKind, Recipe, RestrictionKind};

/// From this many sites a rank, the vectors of a classical restriction are held in 16 bits.
const SITES_FOR_16_BITS: usize = 1 << 15;

/// Level 0 is the fine one. Cheap to clone.
#[derive(Clone)]
pub(crate) struct Hierarchy<T: Real> {
    pub(crate) systems: Vec<System<T>>,
    /// From each level to the next.
    pub(crate) transfers: Vec<Aggregation<T>>,
    /// The operator of the coarsest level, unless that is the fine one.
    pub(crate) galerkin: Option<CoarseOperator<T>>,
    /// The links that the transfers were made for, if an update has taken them to others.
    pub(crate) left_behind: Option<Arc<GaugeField>>,
}

impl<T: Real> Hierarchy<T> {
    pub(crate) fn new(fine: System<T>) -> Self {
        Self { systems: vec![fine], transfers: Vec::new(), galerkin: None, left_behind: None }
    }

    pub(crate) fn coarsest(&self) -> &System<T> {
        &self.systems[self.transfers.len()]
    }

    /// Adds the level that `map` leads to, on the ranks that suit what `recipe` does there.
    pub(crate) fn descend(
        &mut self,
        map: Arc<layers::Transfer<T>>,
        recipe: &Recipe,
    ) -> Result<(), Error> {
        let map = compact(map, recipe);
        let (components, transfer) = (map.components(), Aggregation::new(map));
        let is_dense = is_small(&transfer.coarse, components);
        self.push(match recipe.coarse.kind {
            _ if self.systems.len() + 1 < recipe.level_count() => {
                let next = recipe.lower_block(transfer.coarse.dims(), components)?;
                transfer.gathered(next)?
            }
            // Layers' weights are saved from all ranks, and every rank has a whole dense inverse.
            CoarseKind::Layers => transfer,
            CoarseKind::Solve if is_dense => transfer,
            CoarseKind::Solve | CoarseKind::Gmres => transfer.gathered([1; 4])?,
        })
    }

    /// The same transfers around another fine operator.
    pub(crate) fn around(&self, fine: System<T>) -> Result<Self, Error> {
        let mut hierarchy = Self::new(fine);
        self.transfers.iter().try_for_each(|transfer| hierarchy.push(transfer.clone()))?;
        Ok(hierarchy)
    }

    fn push(&mut self, transfer: Aggregation<T>) -> Result<(), Error> {
        let galerkin = transfer.galerkin(&**self.coarsest().operator())?;
        self.systems.push(System::new(Arc::new(galerkin.clone()), galerkin.components()));
        self.transfers.push(transfer);
        self.galerkin = Some(galerkin);
        Ok(())
    }
}

impl Hierarchy<f32> {
    /// Adds the levels beyond the second, each from near-null vectors of the one before.
    pub(crate) fn deepen(&mut self, recipe: &Recipe, seed: Seed) -> Result<(), Error> {
        while self.systems.len() < recipe.level_count() {
            let (system, seed) = (self.coarsest(), seed.child(self.systems.len() as u64));
            let settings = recipe.lower_restriction(system.lattice(), system.components())?;
            let map = NearNullSpace::find(&settings, system, seed)?.transfer()?;
            self.descend(Arc::new(map), recipe)?;
        }
        Ok(())
    }
}

/// `map` in 16 bits, if it is large and no pooling weights stand behind it. Collective.
pub(crate) fn compact<T: Real>(
    map: Arc<layers::Transfer<T>>,
    recipe: &Recipe,
) -> Arc<layers::Transfer<T>> {
    let sites: usize = map.blocks().fine().local_dims().iter().product();
    let gains = sites >= SITES_FOR_16_BITS && recipe.restriction.kind == RestrictionKind::Classical;
    gains.then(|| map.shortened()).flatten().map_or(map, Arc::new)
}
