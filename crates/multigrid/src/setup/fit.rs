//! What a recipe leaves to the lattice: its blocks, its effort, its vectors and its number of levels.

use equigrid_lattice::{Axis, Coordinates, Lattice};

use crate::error::Error;
use crate::parts::inverse::is_small;
use crate::recipe::{CoarseKind, MOST, NearNull, Recipe, RestrictionKind, SmootherKind};

/// A coarse lattice of this many sites is coarsened again. At a quarter of it, that draws even.
const SITES_FOR_A_LEVEL: usize = 2048;

/// A smaller block has too few degrees of freedom to spare.
const SITES_FOR_MORE_VECTORS: usize = 128;

impl Recipe {
    /// The recipe with nothing left to choose on `lattice`.
    pub(crate) fn fitted_to(mut self, lattice: &Lattice) -> Result<Self, Error> {
        self.check()?;
        let Self { restriction, coarse, smoother, .. } = &mut self;
        if restriction.kind == RestrictionKind::None {
            return Ok(self);
        }
        let blocks = restriction.blocks(lattice)?;
        restriction.block = Some(blocks.size());
        if coarse.kind == CoarseKind::Solve && !is_small(blocks.coarse(), restriction.components())
        {
            if restriction.near_null == NearNull::Krylov {
                restriction.near_null = NearNull::Polynomial;
                restriction.rounds = restriction.rounds.max(1);
            }
            let effort = std::mem::replace(&mut coarse.effort, 1);
            restriction.rounds = restriction.rounds.saturating_mul(effort);
            if smoother.kind == SmootherKind::Polynomial {
                smoother.depth = MOST.min(smoother.depth * effort);
            }
            let extra = std::mem::take(&mut coarse.extra_vectors);
            // Pooling layers can be fitted to only so many vectors.
            let is_free = restriction.kind == RestrictionKind::Classical;
            if is_free && blocks.size().iter().product::<usize>() >= SITES_FOR_MORE_VECTORS {
                restriction.vectors = MOST.min(restriction.vectors + extra);
            }
        }
        self.with_levels_for(lattice)
    }

    /// The checked recipe, with a number of levels that `lattice` has room for.
    pub(crate) fn with_levels_for(mut self, lattice: &Lattice) -> Result<Self, Error> {
        self.check()?;
        if self.restriction.kind == RestrictionKind::None {
            return Ok(self);
        }
        let mut dims = self.restriction.blocks(lattice)?.coarse().dims();
        let (mut levels, mut width) = (2, self.restriction.components());
        let may_deepen = Self { levels: Some(3), ..self }.check().is_ok();
        let is_large = |dims: Coordinates| dims.iter().product::<usize>() >= SITES_FOR_A_LEVEL;
        while self.levels.map_or(may_deepen && is_large(dims), |wanted| levels < wanted) {
            let block = self.lower_block(dims, width)?;
            dims = Axis::ALL.map(|axis| dims[axis] / block[axis]);
            (levels, width) = (levels + 1, self.lower.vectors * self.restriction.parts());
        }
        self.levels = Some(levels);
        Ok(self)
    }
}
