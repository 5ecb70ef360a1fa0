//! Near-null vectors, and the classical restriction onto them.

use std::sync::Arc;

use equigrid_lattice::{Blocks, Field, Seed, Sites};
use equigrid_layers::{self as layers, Transfer};
use equigrid_linear::{C64, Vector};
use equigrid_solvers::{Fgmres, orthonormalize};

use crate::BATCH;
use crate::error::Error;
use crate::parts::{Aggregation, Inverse, Iterative, Polynomial, System, Transfer as _};
use crate::recipe::{NearNull, Restriction};

/// The degree of the polynomial that relaxes the vectors.
/// With much less, the vectors keep enough high modes to give the coarse operator false low ones.
const DEGREE: usize = 16;

/// The random vectors that start a block Krylov space. With four, a hard field takes more iterations.
const CHAINS: usize = 2;

/// Vectors are invariant if a polynomial takes less than this share of each out of their span.
/// On a cold field it takes under 0.1, and on quenched ones over 0.7.
const LEAST_NEW: f64 = 0.5;

/// The first coarse operator only has to lead to better vectors, and so many are enough for that.
const FIRST_VECTORS: usize = 12;

/// Inverse iterations in a round. On the coarse level they cost little.
const INVERSE_ITERATIONS: usize = 2;

/// The sweeps that take the edges of the blocks out of a prolonged vector.
const SWEEPS_AFTER_INVERSION: usize = 32;

/// Where the coarse solves of the adaptive rounds stop: a residual, and a count of iterations. A mode
/// that would take more is so low that it stands out already.
const COARSE_SOLVE: (f64, usize) = (0.1, 30);

/// Orthonormal vectors of the reduced system that the operator of a level nearly annihilates.
pub(crate) struct NearNullSpace<'a> {
    pub(crate) recipe: &'a Restriction,
    pub(crate) system: &'a System<f32>,
    pub(crate) blocks: Blocks,
    pub(crate) vectors: Vec<Field<f32>>,
    pub(crate) seed: Seed,
}

impl<'a> NearNullSpace<'a> {
    pub(crate) fn find(
        recipe: &'a Restriction,
        system: &'a System<f32>,
        seed: Seed,
    ) -> Result<Self, Error> {
        let blocks = recipe.blocks(system.lattice())?;
        let mut space = Self { recipe, system, blocks, vectors: Vec::new(), seed };
        let count = match recipe.rounds {
            0 => recipe.vectors,
            _ => recipe.vectors.min(FIRST_VECTORS),
        };
        if recipe.near_null == NearNull::Gmres {
            space.relax_by_gmres(recipe.vectors)?;
            (0..recipe.rounds).try_for_each(|_| space.invert_on_both_levels())?;
            return Ok(space);
        }
        let polynomial = space.polynomial()?;
        let mut rounds = recipe.rounds;
        match recipe.near_null {
            NearNull::Krylov if space.span_krylov(&polynomial, count)? => {}
            NearNull::Krylov => {
                space.relax_noise(&polynomial, count)?;
                rounds = rounds.max(1);
            }
            _ => space.relax_noise(&polynomial, count)?,
        }
        for _ in 0..rounds {
            space.invert_on_coarse_level()?;
            space.relax(&polynomial, SWEEPS_AFTER_INVERSION)?;
        }
        Ok(space)
    }

    fn polynomial(&self) -> Result<Polynomial<f32>, Error> {
        Polynomial::fitted(self.system, &self.random("polynomial", 0), DEGREE)
    }

    fn start(&mut self, count: usize) {
        self.vectors = (0..count).map(|index| self.random("start", index)).collect();
    }

    fn relax_noise(&mut self, polynomial: &Polynomial<f32>, count: usize) -> Result<(), Error> {
        self.start(count);
        self.relax(polynomial, self.recipe.relaxations)
    }

    /// Takes `count` vectors from a block Krylov space of `polynomial`. Each generation starts from
    /// relaxed vectors, so one pass does what takes noise several.
    ///
    /// False if the first generation is invariant already. The lowest eigenvalue then has copies, as on
    /// a cold field, and the space would never reach the others.
    fn span_krylov(&mut self, polynomial: &Polynomial<f32>, count: usize) -> Result<bool, Error> {
        self.relax_noise(polynomial, count.min(CHAINS))?;
        for known in (CHAINS..count).step_by(CHAINS) {
            tracing::trace!("extending the near-null vectors");
            let parents = &self.vectors[known - CHAINS..][..CHAINS.min(count - known)];
            let children = relax(polynomial, Field::stack(parents)?)?;
            let children = children.split(self.system.components());
            let is_old = |child: &Field<f32>| {
                let within: f64 = parents.iter().map(|parent| parent.dot(child).norm_sqr()).sum();
                within > (1.0 - LEAST_NEW.powi(2)) * child.norm_sqr()
            };
            if known == CHAINS && children.iter().all(is_old) {
                return Ok(false);
            }
            self.vectors.extend(children);
            self.orthonormalize()?;
        }
        Ok(true)
    }

    /// Replaces the vectors by lower modes of the coarse operator that they give, and brings their
    /// number up to the recipe's. So few solves would not repay a deflation, nor another level.
    pub(crate) fn invert_on_coarse_level(&mut self) -> Result<(), Error> {
        let (transfer, coarse) = self.coarse_level()?;
        let size = coarse.components();
        let restrict = |vector| transfer.restrict(&vector);
        let mut modes: Vec<_> = self.vectors.drain(..).map(restrict).collect::<Result<_, _>>()?;
        let inverse = Iterative::new(&coarse, COARSE_SOLVE.0, COARSE_SOLVE.1);
        let invert = |modes: &[Field<f32>]| -> Result<_, Error> {
            Ok(inverse.solve(&Field::stack(modes)?)?.split(size))
        };

        let noise = |index| {
            Field::random(coarse.lattice(), size, self.seed.named("coarse").child(index as u64))
        };
        let missing: Vec<_> = (modes.len()..self.recipe.vectors).map(noise).collect();
        if !missing.is_empty() {
            modes.extend(invert(&missing)?);
        }
        // Those that start from noise have farther to go.
        for _ in 0..INVERSE_ITERATIONS * (1 + usize::from(!missing.is_empty())) {
            modes = invert(&modes)?;
            keep_apart(&mut modes, noise)?;
        }
        for batch in modes.chunks(BATCH) {
            let fine = transfer.prolong(&Field::stack(batch)?, self.system.reduced().sites())?;
            self.vectors.extend(fine.split(self.system.components()));
        }
        Ok(())
    }

    /// One inverse iteration by a two-level cycle. Vectors from GMRES are too good to be replaced by
    /// coarse modes: `chiral` would take a tenth more iterations.
    fn invert_on_both_levels(&mut self) -> Result<(), Error> {
        let (polynomial, (transfer, coarse)) = (self.polynomial()?, self.coarse_level()?);
        let inverse = Iterative::new(&coarse, COARSE_SOLVE.0, COARSE_SOLVE.1);
        for batch in self.vectors.chunks_mut(BATCH) {
            tracing::trace!("improving near-null vectors");
            let b = Field::stack(batch)?;
            let solution = inverse.solve(&transfer.restrict(&b)?)?;
            let x = transfer.prolong(&solution, self.system.reduced().sites())?;
            let images = relax(&polynomial, polynomial.improve(Some(&b), x)?)?;
            images.unstack_into(&mut batch.iter_mut().collect::<Vec<_>>())?;
        }
        self.orthonormalize()
    }

    /// The transfer of the present vectors, and its Galerkin operator.
    fn coarse_level(&self) -> Result<(Aggregation<f32>, System<f32>), Error> {
        let transfer = Aggregation::new(Arc::new(self.transfer()?));
        let galerkin = transfer.galerkin(&**self.system.operator())?;
        let coarse = System::new(Arc::new(galerkin), transfer.map.components()).roughened();
        Ok((transfer, coarse))
    }

    pub(crate) fn random(&self, purpose: &str, index: usize) -> Field<f32> {
        let (system, seed) = (self.system, self.seed.named(purpose).child(index as u64));
        match self.recipe.near_null {
            NearNull::Gmres => system.noise(seed),
            _ => Field::signs_on(
                system.lattice(),
                system.reduced().sites(),
                system.components(),
                seed,
            ),
        }
    }

    fn relax_by_gmres(&mut self, count: usize) -> Result<(), Error> {
        self.start(count);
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

    /// Damps the high modes of the vectors, with at least so many `sweeps` of the operator.
    pub(crate) fn relax(
        &mut self,
        polynomial: &Polynomial<f32>,
        sweeps: usize,
    ) -> Result<(), Error> {
        for batch in self.vectors.chunks_mut(BATCH) {
            tracing::trace!("relaxing near-null vectors");
            let mut passes = 0..sweeps.div_ceil(DEGREE);
            let images = passes.try_fold(Field::stack(batch)?, |x, _| relax(polynomial, x))?;
            images.unstack_into(&mut batch.iter_mut().collect::<Vec<_>>())?;
        }
        self.orthonormalize()
    }

    pub(crate) fn orthonormalize(&mut self) -> Result<(), Error> {
        let mut vectors = std::mem::take(&mut self.vectors);
        keep_apart(&mut vectors, |attempt| self.random("fresh", attempt))?;
        self.vectors = vectors;
        Ok(())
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

/// Orthonormalises `vectors`, which near the critical mass all tend to the lowest mode. One that has
/// nothing left of its own starts as a `fresh` one.
fn keep_apart(
    vectors: &mut [Field<f32>],
    fresh: impl Fn(usize) -> Field<f32>,
) -> Result<(), Error> {
    for attempt in 0..vectors.len() {
        match orthonormalize(vectors) {
            Err(equigrid_solvers::Error::Dependent(index)) => vectors[index] = fresh(attempt),
            other => return Ok(other?),
        }
    }
    Ok(orthonormalize(vectors)?)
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
