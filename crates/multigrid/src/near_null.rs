//! Near-null vectors, and the classical restriction onto them.

use std::sync::Arc;

use equigrid_autodiff::Parameters;
use equigrid_lattice::{Blocks, Field, Reduced, Seed, Sites};
use equigrid_layers::{self as layers, Transfer};
use equigrid_linear::{C64, Vector};
use equigrid_solvers::{Fgmres, orthonormalize};

use crate::coarse::CoarseLevel;
use crate::polynomial::Polynomial;
use crate::recipe::{Coarse, NearNull, Restriction};
use crate::{Error, Problem, Recipe, SPINOR};

/// The degree of the polynomial that relaxes the vectors and smooths in the adaptive rounds.
/// With much less, the vectors keep enough high modes to give the coarse operator false low ones.
const DEGREE: usize = 16;

/// Vectors that share one sweep of the operator.
pub(crate) const BATCH: usize = 4;

/// Orthonormal vectors of the reduced system that the operator nearly annihilates.
pub(crate) struct NearNullSpace<'a> {
    recipe: &'a Restriction,
    problem: &'a Problem,
    reduced: Arc<dyn Reduced<f32>>,
    blocks: Blocks,
    vectors: Vec<Field<f32>>,
    seed: Seed,
}

impl<'a> NearNullSpace<'a> {
    pub(crate) fn find(
        recipe: &'a Restriction,
        problem: &'a Problem,
        seed: Seed,
    ) -> Result<Self, Error> {
        let blocks = recipe.blocks(problem.lattice())?;
        let mut polynomial = Polynomial::new(problem.single());
        let reduced = polynomial.reduced.clone();
        let mut space = Self { recipe, problem, reduced, blocks, vectors: Vec::new(), seed };
        space.vectors = (0..recipe.vectors).map(|index| space.random("start", index)).collect();

        polynomial.fit(&space.random("polynomial", 0), DEGREE)?;
        match recipe.near_null {
            NearNull::Gmres => space.relax_by_gmres()?,
            NearNull::Polynomial => space.map(|x| {
                (0..recipe.relaxations.div_ceil(DEGREE)).try_fold(x, |x, _| relax(&polynomial, x))
            })?,
        }

        // One solve for each vector would not repay a deflation.
        let solve = Coarse { deflation: 0, ..Recipe::named("fast")?.coarse };
        for _ in 0..recipe.rounds {
            let (transfer, mut none) = (Arc::new(space.transfer()?), Parameters::new());
            let (links, operator) = (problem.links(), &**problem.single());
            let coarse = CoarseLevel::new(&mut none, &solve, transfer, links, operator, None)?;
            space.map(|b| {
                let x = coarse.correct(&none, &*polynomial.reduced, &b)?;
                relax(&polynomial, polynomial.smooth(Some(&b), x)?)
            })?;
        }
        Ok(space)
    }

    fn random(&self, purpose: &str, index: usize) -> Field<f32> {
        let seed = self.seed.named(purpose).child(index as u64);
        Field::random_on(self.problem.lattice(), self.reduced.sites(), SPINOR, seed)
    }

    fn relax_by_gmres(&mut self) -> Result<(), Error> {
        // Below this tolerance, f32 would leave more rounding error than near-null vector.
        let gmres = Fgmres::default().tolerance(1e-5).max_iterations(self.recipe.relaxations);
        for vector in &mut self.vectors {
            let mut part = vector.scratch_like();
            gmres.solve_inexact(&self.reduced, None, &self.reduced.applied(vector)?, &mut part)?;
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
        let mut whole =
            Field::scratch(self.problem.lattice(), Sites::All, self.vectors.len() * SPINOR);
        for (index, batch) in self.vectors.chunks(BATCH).enumerate() {
            let part = self.reduced.expand(None, &Field::stack(batch)?)?;
            whole.for_each_tile(|tile, out| {
                out[index * BATCH * SPINOR..][..part.components()].copy_from_slice(part.tile(tile));
            });
        }
        Ok(whole)
    }

    /// The classical restriction `W`.
    pub(crate) fn transfer(&self) -> Result<Transfer<f32>, Error> {
        let onto = |vectors| {
            Transfer::new(&self.blocks, vectors, self.recipe.chirality())?.orthonormalized()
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
    let mut relaxed = polynomial.smooth(None, x.clone())?;
    // At a heavy mass there are no others, and f32 would underflow.
    let norm = relaxed.norm();
    if norm < 1e-15 {
        return Ok(x);
    }
    relaxed.scale(norm.recip().into());
    Ok(relaxed)
}
