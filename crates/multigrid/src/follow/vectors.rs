//! Taking the near-null vectors of every level to a new operator.

use std::collections::BTreeMap;
use std::sync::Arc;

use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Seed, Sites, for_lanes};
use equigrid_layers as layers;
use equigrid_solvers::orthonormalize;

use crate::error::Error;
use crate::parts::{Polynomial, Transfer};
use crate::recipe::Recipe;
use crate::setup::{Hierarchy, NearNullSpace, Setup, compact};

/// Vectors that go through a transfer together, and so share the reading of it.
const TOGETHER: usize = 6;

/// The highest degree of the relaxing polynomial. More sweeps repeat it.
const MOST_DEGREE: usize = 16;

/// The inverse iterations that stand in for vectors which a model file does not have.
const INVERSE_ITERATIONS: usize = 4;

/// What a hierarchy remembers of its near-null vectors, in order to follow. Cheap to clone.
///
/// A transfer holds them only block by block, mixed in another way within each. Their restrictions
/// undo that, and are smaller than the vectors by the volume of a block.
#[derive(Clone, Default)]
pub(crate) struct Trail {
    /// By level: the vectors of that level, restricted, side by side.
    pub(crate) restricted: BTreeMap<usize, Arc<Field<f32>>>,
    /// The links that the vectors belong to, if an update has taken the model to others.
    pub(crate) links: Option<Arc<GaugeField>>,
}

impl Trail {
    /// Whether it has the vectors of so many `transfers`.
    pub(super) fn knows(&self, transfers: usize) -> bool {
        self.restricted.len() == transfers
    }
}

impl NearNullSpace<'_> {
    /// What a [`Trail`] keeps of the vectors, given the `map` that spans them.
    pub(crate) fn restricted(&self, map: &layers::Transfer<f32>) -> Result<Arc<Field<f32>>, Error> {
        let restrict = |batch: &[Field<f32>]| -> Result<_, Error> {
            Ok(map.restrict(&self.system.reduced().expand(None, &Field::stack(batch)?)?)?)
        };
        let batches: Result<Vec<_>, _> = self.vectors.chunks(TOGETHER).map(restrict).collect();
        Ok(Arc::new(Field::stack(&batches?)?))
    }
}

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
        let map = compact(Arc::new(space.transfer()?), recipe);
        let restricted = space.restricted(&map)?;
        drop(space);
        self.trail.restricted.insert(depth, restricted);
        self.descend(map, recipe)?;
        Ok(noise)
    }

    /// The vectors that `old` has on the level which is the coarsest here, on its reduced system.
    fn carried(&self, old: &Setup<f32>, seed: Seed) -> Result<Vec<Field<f32>>, Error> {
        let (depth, system) = (self.transfers.len(), self.coarsest());
        let (above, map) = (&old.hierarchy.transfers[..depth], &old.hierarchy.transfers[depth].map);
        let restricted = match old.hierarchy.trail.restricted.get(&depth) {
            Some(restricted) => restricted.split(map.components()),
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
