//! The blocks of each level.

use equigrid_lattice::{Axis, Blocks, Coordinates, Lattice};

use super::settings::*;
use crate::error::Error;

impl Recipe {
    /// The restriction from a coarse `lattice` with `width` components a site.
    pub(crate) fn lower_restriction(
        &self,
        lattice: &Lattice,
        width: usize,
    ) -> Result<Restriction, Error> {
        let Lower { vectors, relaxations, rounds, .. } = self.lower;
        Ok(Restriction {
            kind: RestrictionKind::Classical,
            block: Some(self.lower_block(lattice.dims(), width)?),
            reference: [0; 4],
            near_null: NearNull::Polynomial,
            vectors,
            relaxations,
            rounds,
            ..self.restriction
        })
    }

    /// The blocks of a coarse lattice, as [`Lower::block`] describes them. Saved models rely on this
    /// rule, and it never looks at the ranks.
    pub(crate) fn lower_block(
        &self,
        dims: Coordinates,
        width: usize,
    ) -> Result<Coordinates, Error> {
        let even = Axis::ALL.map(|axis| {
            let extent = dims[axis];
            let keeps_parity = |edge: &usize| (extent / edge) % 2 == extent % 2;
            let edges = (1..=extent).filter(|&n| extent.is_multiple_of(n)).filter(keeps_parity);
            edges.clone().find(|&edge| edge >= self.lower.block[axis]).or(edges.max()).unwrap_or(1)
        });
        let whole = Axis::ALL.map(|axis| if even[axis] == 1 { dims[axis] } else { even[axis] });
        let components = self.lower.vectors * self.restriction.parts();
        let shrinks = |block: &Coordinates| block.iter().product::<usize>() * width > components;
        [even, whole].into_iter().find(shrinks).ok_or_else(|| {
            let size = dims.map(|extent| extent.to_string()).join("x");
            Error::Recipe(format!(
                "the lattice is too small for {} levels: its coarse lattice of {size} sites cannot \
                 be coarsened again",
                self.level_count()
            ))
        })
    }
}

impl Restriction {
    /// The blocks on `lattice`.
    pub fn blocks(&self, lattice: &Lattice) -> Result<Blocks, Error> {
        let chosen = || Axis::ALL.map(|a| choose_edge(lattice.dims()[a], lattice.local_dims()[a]));
        Ok(Blocks::new(lattice, self.block.unwrap_or_else(chosen), self.reference)?)
    }
}

/// An edge near 4. An even number of blocks is worth more than that, since it gives the coarse
/// operator an even-odd form and fills its lanes.
fn choose_edge(extent: usize, local: usize) -> usize {
    let mut edges = [4, 3, 5, 6, 2, 7].into_iter().filter(|&edge| local.is_multiple_of(edge));
    let even = edges.clone().find(|edge| (extent / edge).is_multiple_of(2));
    even.or_else(|| edges.next()).unwrap_or(local)
}
