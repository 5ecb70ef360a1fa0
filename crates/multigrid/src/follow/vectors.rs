//! Taking the near-null vectors of every level to a new operator.
//!
//! A model does not keep the vectors. Each transfer has their restrictions, which are smaller by the
//! volume of a block, and a prolongation gives them back. A transfer from a file or from pooling weights
//! has none, and low modes of its coarse operator stand in.

use std::sync::Arc;

use equigrid_lattice::{Field, Seed, Sites, for_lanes};
use equigrid_solvers::orthonormalize;

use crate::error::Error;
use crate::parts::{Polynomial, Transfer};
use crate::recipe::Recipe;
use crate::setup::{Hierarchy, NearNullSpace, Setup};

/// Vectors that go through a transfer together, and so share the reading of it.
const TOGETHER: usize = 6;

/// The highest degree of the relaxing polynomial. More sweeps repeat it.
const MOST_DEGREE: usize = 16;

/// The inverse iterations that find those low modes.
const INVERSE_ITERATIONS: usize = 4;

impl Hierarchy<f32> {
    /// Adds the levels of `old`, each from its vectors after so many `sweeps` of the new operator.
    /// Gives noise of the fine level that turns with the gauge field.
    pub(super) fn refresh_from(
        &mut self,
        old: &Setup<f32>,
        recipe: &Recipe,
        sweeps: usize,
        seed: Seed,
    ) -> Result<Field<f32>, Error> {
        let noise = self.refresh_level(old, recipe, sweeps, seed)?;
        while self.transfers.len() < old.hierarchy.transfers.len() {
            self.refresh_level(old, recipe, sweeps, seed)?;
        }
        Ok(noise)
    }

    fn refresh_level(
        &mut self,
        old: &Setup<f32>,
        recipe: &Recipe,
        sweeps: usize,
        seed: Seed,
    ) -> Result<Field<f32>, Error> {
        let (depth, system) = (self.transfers.len(), self.coarsest());
        let settings = match depth {
            0 => recipe.restriction,
            _ => recipe.lower_restriction(system.lattice(), system.components())?,
        };
        let (seed, blocks) = (seed.child(depth as u64), settings.blocks(system.lattice())?);
        let vectors = self.carried(old, seed)?;
        let noise = scrambled(&vectors[vectors.len() - 1], seed);
        let mut space = NearNullSpace { recipe: &settings, system, blocks, vectors, seed };
        space.relax(&Polynomial::fitted(system, &noise, sweeps.min(MOST_DEGREE))?, sweeps)?;
        let map = space.transfer()?;
        drop(space);
        self.descend(Arc::new(map), recipe)?;
        Ok(noise)
    }

    /// The vectors that `old` has on the level which is the coarsest here, on its reduced system.
    fn carried(&self, old: &Setup<f32>, seed: Seed) -> Result<Vec<Field<f32>>, Error> {
        let (depth, system) = (self.transfers.len(), self.coarsest());
        let (above, map) = (&old.hierarchy.transfers[..depth], &old.hierarchy.transfers[depth].map);
        let restricted = match map.originals() {
            Some(originals) => originals.split(map.components()),
            None => low_coarse_modes(old, depth, seed)?,
        };
        let (sites, mut vectors) = (system.reduced().sites(), Vec::new());
        for batch in restricted.chunks(TOGETHER) {
            let mut x =
                map.prolong(&Field::stack(batch)?, if depth == 0 { sites } else { Sites::All })?;
            if depth > 0 {
                // The basis of a coarse level has changed, and the fine lattice leads from one to the other.
                x = above.iter().rev().try_fold(x, |x, old| old.prolong(&x, Sites::All))?;
                x = self.transfers.iter().try_fold(x, |x, new| new.restrict(&x))?.on(sites);
            }
            vectors.extend(x.split(system.components()));
        }
        Ok(vectors)
    }
}

/// As many low modes of the level below `depth` as its transfer has vectors.
fn low_coarse_modes(old: &Setup<f32>, depth: usize, seed: Seed) -> Result<Vec<Field<f32>>, Error> {
    let (transfer, inverse) =
        (&old.hierarchy.transfers[depth], old.clone().inverse(depth + 1, seed)?);
    let (map, seed) = (&transfer.map, seed.named("coarse modes"));
    let noise = |index| Field::random(&transfer.coarse, map.components(), seed.child(index));
    let mut modes: Vec<_> = (0..map.count() as u64).map(noise).collect();
    for _ in 0..INVERSE_ITERATIONS {
        modes = inverse.solve(&Field::stack(&modes)?)?.split(map.components());
        // So near a zero mode, the relaxation has to tell them apart.
        if orthonormalize(&mut modes).is_err() {
            break;
        }
    }
    Ok(modes
        .into_iter()
        .map(|mode| mode.moved_to(map.blocks().coarse()))
        .collect::<Result<_, _>>()?)
}

/// `vector` with a random phase on each colour triple: white noise that transforms as `vector` does.
fn scrambled(vector: &Field<f32>, seed: Seed) -> Field<f32> {
    const COLOURS: usize = 3;
    let (lattice, sites, width) = (vector.lattice(), vector.sites(), vector.components());
    let phases = Field::<f32>::signs_on(lattice, sites, width / COLOURS, seed.named("phases"));
    Field::from_tiles(lattice, sites, width, |tile, out| {
        let (phases, vector) = (phases.tile(tile), vector.tile(tile));
        for_lanes!(lattice.isa(), |at: f32| for i in 0..width {
            at.store(&mut out[i], at.load(&phases[i / COLOURS]) * at.load(&vector[i]));
        });
    })
}
