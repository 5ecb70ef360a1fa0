//! Near-null vectors, and the classical restriction onto them.

use std::sync::Arc;

use equigrid_lattice::{Blocks, Field, Seed, Sites};
use equigrid_layers::{self as layers, Transfer};
use equigrid_linear::{C64, Vector};
use equigrid_solvers::{Fgmres, orthonormalize};

use crate::BATCH;
use crate::error::Error;
use crate::parts::{Aggregation, Dense, Inverse, Iterative, Level, Polynomial, System};
use crate::recipe::{NearNull, Restriction};

/// The degree of the polynomial that relaxes the vectors and smooths in the adaptive rounds.
/// With much less, the vectors keep enough high modes to give the coarse operator false low ones.
const DEGREE: usize = 16;

/// Where the coarse solves of the adaptive rounds stop: a residual, and a count of iterations.
const COARSE_SOLVE: (f64, usize) = (0.1, 200);

/// Orthonormal vectors of the reduced system that the operator of a level nearly annihilates.
pub(crate) struct NearNullSpace<'a> {
    recipe: &'a Restriction,
    system: &'a System<f32>,
    blocks: Blocks,
    vectors: Vec<Field<f32>>,
    seed: Seed,
}

impl<'a> NearNullSpace<'a> {
    pub(crate) fn find(
        recipe: &'a Restriction,
        system: &'a System<f32>,
        seed: Seed,
    ) -> Result<Self, Error> {
        let blocks = recipe.blocks(system.lattice())?;
        let mut space = Self { recipe, system, blocks, vectors: Vec::new(), seed };
        space.vectors = (0..recipe.vectors).map(|index| space.random("start", index)).collect();
        if recipe.near_null == NearNull::Gmres {
            space.relax_by_gmres()?;
            if recipe.rounds == 0 {
                return Ok(space);
            }
        }
        let polynomial = Polynomial::fitted(system, &space.random("polynomial", 0), DEGREE)?;
        if recipe.near_null == NearNull::Polynomial {
            let passes = recipe.relaxations.div_ceil(DEGREE);
            space.map(|x| (0..passes).try_fold(x, |x, _| relax(&polynomial, x)))?;
        }
        for _ in 0..recipe.rounds {
            let level = space.level(&polynomial)?;
            space.map(|b| relax(&polynomial, level.cycle(&b)?))?;
        }
        Ok(space)
    }

    /// The cycle that today's vectors give. One solve for each would not repay a deflation, nor
    /// another level.
    fn level(&self, smoother: &Polynomial<f32>) -> Result<Level<f32>, Error> {
        let transfer = Aggregation::new(Arc::new(self.transfer()?));
        let galerkin = transfer.galerkin(&**self.system.operator())?;
        let coarse = System::new(Arc::new(galerkin), transfer.map.components());
        let inverse: Arc<dyn Inverse<f32>> = match Dense::new(&coarse)? {
            Some(dense) => Arc::new(dense),
            None => Arc::new(Iterative::new(&coarse, COARSE_SOLVE.0, COARSE_SOLVE.1)),
        };
        Ok(Level::new(Arc::new(transfer), Arc::new(smoother.clone()), inverse))
    }

    fn random(&self, purpose: &str, index: usize) -> Field<f32> {
        self.system.noise(self.seed.named(purpose).child(index as u64))
    }

    fn relax_by_gmres(&mut self) -> Result<(), Error> {
        // Below this tolerance, f32 would leave more rounding error than near-null vector.
        let gmres = Fgmres::default().tolerance(1e-5).max_iterations(self.recipe.relaxations);
        let reduced = self.system.reduced();
        for vector in &mut self.vectors {
            let mut part = vector.scratch_like();
            gmres.solve_inexact(reduced, None, &reduced.applied(vector)?, &mut part)?;
            vector.axpy(-C64::ONE, &part);
        }
        self.orthonormalize()
    }

    /// Replaces the vectors by their images, batch by batch, and orthonormalises these.
    fn map(&mut self, map: impl Fn(Field<f32>) -> Result<Field<f32>, Error>) -> Result<(), Error> {
        for batch in self.vectors.chunks_mut(BATCH) {
            let images = map(Field::stack(batch)?)?;
            images.unstack_into(&mut batch.iter_mut().collect::<Vec<_>>())?;
        }
        self.orthonormalize()
    }

    /// Near the critical mass all vectors tend to the lowest mode, and this keeps them apart. One
    /// that has nothing left of its own starts afresh.
    fn orthonormalize(&mut self) -> Result<(), Error> {
        for attempt in 0..self.vectors.len() {
            match orthonormalize(&mut self.vectors) {
                Err(equigrid_solvers::Error::Dependent(index)) => {
                    self.vectors[index] = self.random("fresh", attempt);
                }
                other => return Ok(other?),
            }
        }
        Ok(orthonormalize(&mut self.vectors)?)
    }

    /// The vectors on all sites, side by side.
    pub(crate) fn whole(&self) -> Result<Field<f32>, Error> {
        let width = self.system.components();
        let mut whole =
            Field::scratch(self.system.lattice(), Sites::All, self.vectors.len() * width);
        for (index, batch) in self.vectors.chunks(BATCH).enumerate() {
            let part = self.system.reduced().expand(None, &Field::stack(batch)?)?;
            whole.for_each_tile(|tile, out| {
                out[index * BATCH * width..][..part.components()].copy_from_slice(part.tile(tile));
            });
        }
        Ok(whole)
    }

    /// The classical restriction `W`.
    pub(crate) fn transfer(&self) -> Result<Transfer<f32>, Error> {
        let onto = |vectors| {
            let (width, chirality) = (self.system.components(), self.recipe.chirality());
            Transfer::with_width(&self.blocks, vectors, width, chirality)?.orthonormalized()
        };
        match onto(self.whole()?) {
            // On a cold field, few modes are so coherent that a block cannot tell the vectors apart.
            // A little noise fills the spare directions, and keeps those modes in the space.
            Err(layers::Error::Dependent) => {
                let mut vectors = self.whole()?;
                let noise = Field::random(
                    vectors.lattice(),
                    vectors.components(),
                    self.seed.named("noise"),
                );
                vectors.axpy((0.03 * vectors.norm() / noise.norm()).into(), &noise);
                Ok(onto(vectors)?)
            }
            other => Ok(other?),
        }
    }
}

/// Damps the high modes of `x`.
fn relax(polynomial: &Polynomial<f32>, x: Field<f32>) -> Result<Field<f32>, Error> {
    let mut relaxed = polynomial.improve(None, x.clone())?;
    // At a heavy mass there are no others, and f32 would underflow.
    let norm = relaxed.norm();
    if norm < 1e-15 {
        return Ok(x);
    }
    relaxed.scale(norm.recip().into());
    Ok(relaxed)
}
