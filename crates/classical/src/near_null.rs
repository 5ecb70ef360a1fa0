//! Near-null vectors, and the classical restriction onto them.

use equigrid_coarsening as coarsening;
use equigrid_lattice::{Blocks, Columns, Field, Seed, Sites, Space};
use equigrid_linear::{C64, Vector};
use equigrid_solvers::{Fgmres, orthonormalize};

use crate::backend::Coarsen;
use crate::error::Error;
use crate::parts::{Aggregation, Inverse, Iterative, Level, Polynomial, System, Transfer};
use crate::plan::{Coarsening, Start};

/// The vectors that share one sweep of the operator.
const BATCH: usize = 4;

/// The noise that fills the spare directions of a block, relative to the vectors.
const FILLING: f64 = 0.03;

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
pub struct NearNullSpace<'a, C: Coarsen> {
    plan: &'a Coarsening,
    system: &'a System<C>,
    blocks: Blocks,
    vectors: Vec<C::Vector>,
    seed: Seed,
}

impl<'a, C: Coarsen> NearNullSpace<'a, C> {
    /// The space of `vectors` that the caller has found.
    pub fn of(
        plan: &'a Coarsening,
        system: &'a System<C>,
        vectors: Vec<C::Vector>,
        seed: Seed,
    ) -> Result<Self, Error> {
        Ok(Self { plan, system, blocks: plan.blocks(system.lattice())?, vectors, seed })
    }

    /// Finds the vectors as `plan` says. Collective.
    #[inline(never)]
    pub fn find(plan: &'a Coarsening, system: &'a System<C>, seed: Seed) -> Result<Self, Error> {
        let mut space = Self::of(plan, system, Vec::new(), seed)?;
        let count = match plan.rounds {
            0 => plan.vectors,
            _ => plan.vectors.min(FIRST_VECTORS),
        };
        if plan.start == Start::Gmres {
            space.relax_by_gmres(plan.vectors)?;
            (0..plan.rounds).try_for_each(|_| space.invert_on_both_levels())?;
            return Ok(space);
        }
        let polynomial = space.polynomial()?;
        let mut rounds = plan.rounds;
        match plan.start {
            Start::Krylov if space.span_krylov(&polynomial, count)? => {}
            Start::Krylov => {
                space.relax_noise(&polynomial, count)?;
                rounds = rounds.max(1);
            }
            _ => space.relax_noise(&polynomial, count)?,
        }
        space.invert_and_relax(&polynomial, rounds).map(|()| space)
    }

    /// Finds the vectors of a coarse level from the `restricted` ones of the level above, side by side,
    /// which are nearly null there too. Collective.
    pub(crate) fn inherit(
        plan: &'a Coarsening,
        system: &'a System<C>,
        restricted: &C::Vector,
        seed: Seed,
    ) -> Result<Self, Error> {
        let mut vectors = restricted.on(system.reduced().sites()).split(system.components());
        vectors.truncate(plan.vectors);
        // A round brings their number up.
        let rounds = plan.rounds.max(usize::from(vectors.len() < plan.vectors));
        let mut space = Self::of(plan, system, vectors, seed)?;
        let polynomial = space.polynomial()?;
        space.relax(&polynomial, plan.relaxations)?;
        space.invert_and_relax(&polynomial, rounds).map(|()| space)
    }

    /// One inverse iteration by the `cycle` that the vectors have made, on the same reduced system. Any that
    /// the plan has more first start as what the cycle leaves unsolved: the `slow` residuals, and for the rest
    /// errors of noise.
    pub(crate) fn improve(&mut self, cycle: &Level<C>, slow: Vec<C::Vector>) -> Result<(), Error> {
        let (reduced, width) = (self.system.reduced(), self.system.components());
        self.vectors.extend(slow);
        let missing = self.vectors.len()..self.plan.vectors;
        for batch in Vec::from_iter(missing.map(|index| self.random("error", index))).chunks(BATCH)
        {
            let mut errors = C::Vector::stack(batch)?;
            errors.axpy(-C64::ONE, &cycle.cycle(&reduced.applied(&errors)?)?);
            self.vectors.extend(errors.split(width));
        }
        self.orthonormalize()?;
        for batch in self.vectors.chunks_mut(BATCH) {
            tracing::trace!("improving near-null vectors");
            let images = cycle.cycle(&C::Vector::stack(batch)?)?;
            images.unstack_into(&mut batch.iter_mut().collect::<Vec<_>>())?;
        }
        self.orthonormalize()
    }

    fn invert_and_relax(&mut self, polynomial: &Polynomial<C>, rounds: usize) -> Result<(), Error> {
        for _ in 0..rounds {
            self.invert_on_coarse_level()?;
            self.relax(polynomial, SWEEPS_AFTER_INVERSION)?;
        }
        Ok(())
    }

    fn polynomial(&self) -> Result<Polynomial<C>, Error> {
        Polynomial::fitted(self.system, &self.random("polynomial", 0), DEGREE)
    }

    fn start(&mut self, count: usize) {
        self.vectors = (0..count).map(|index| self.random("start", index)).collect();
    }

    fn relax_noise(&mut self, polynomial: &Polynomial<C>, count: usize) -> Result<(), Error> {
        self.start(count);
        self.relax(polynomial, self.plan.relaxations)
    }

    /// Takes `count` vectors from a block Krylov space of `polynomial`. Each generation starts from
    /// relaxed vectors, so one pass does what takes noise several.
    ///
    /// False if the first generation is invariant already. The lowest eigenvalue then has copies, as on
    /// a cold field, and the space would never reach the others.
    fn span_krylov(&mut self, polynomial: &Polynomial<C>, count: usize) -> Result<bool, Error> {
        self.relax_noise(polynomial, count.min(CHAINS))?;
        for known in (CHAINS..count).step_by(CHAINS) {
            tracing::trace!("extending the near-null vectors");
            let parents = &self.vectors[known - CHAINS..][..CHAINS.min(count - known)];
            let children = relax(polynomial, C::Vector::stack(parents)?)?;
            let children = children.split(self.system.components());
            let is_old = |child: &C::Vector| {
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
    /// number up to the plan's. So few solves would not repay a deflation, nor another level.
    fn invert_on_coarse_level(&mut self) -> Result<(), Error> {
        let (transfer, coarse) = self.coarse_level()?;
        let size = coarse.components();
        let restrict = |vector| transfer.restrict(&vector);
        let mut modes: Vec<_> = self.vectors.drain(..).map(restrict).collect::<Result<_, _>>()?;
        let inverse = Iterative::new(&coarse, COARSE_SOLVE.0, COARSE_SOLVE.1);
        let invert = |modes: &[C::Vector]| -> Result<_, Error> {
            Ok(inverse.solve(&C::Vector::stack(modes)?)?.split(size))
        };

        let noise =
            |index| coarse.noise_on(Sites::All, self.seed.named("coarse").child(index as u64));
        let missing: Vec<_> = (modes.len()..self.plan.vectors).map(noise).collect();
        if !missing.is_empty() {
            modes.extend(invert(&missing)?);
        }
        // Those that start from noise have farther to go.
        for _ in 0..INVERSE_ITERATIONS * (1 + usize::from(!missing.is_empty())) {
            modes = invert(&modes)?;
            keep_apart(&mut modes, noise)?;
        }
        for batch in modes.chunks(BATCH) {
            let fine =
                transfer.prolong(&C::Vector::stack(batch)?, self.system.reduced().sites())?;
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
            let b = C::Vector::stack(batch)?;
            let solution = inverse.solve(&transfer.restrict(&b)?)?;
            let x = transfer.prolong(&solution, self.system.reduced().sites())?;
            let images = relax(&polynomial, polynomial.improve(Some(&b), x)?)?;
            images.unstack_into(&mut batch.iter_mut().collect::<Vec<_>>())?;
        }
        self.orthonormalize()
    }

    /// The transfer of the present vectors, and its Galerkin operator.
    fn coarse_level(&self) -> Result<(Aggregation<C>, System<C>), Error> {
        let transfer = self.transfer()?;
        let coarse = transfer.galerkin(self.system)?.1.roughened();
        Ok((transfer, coarse))
    }

    fn random(&self, purpose: &str, index: usize) -> C::Vector {
        let seed = self.seed.named(purpose).child(index as u64);
        if self.plan.start == Start::Gmres {
            self.system.noise(seed)
        } else {
            self.system.signs(seed)
        }
    }

    fn relax_by_gmres(&mut self, count: usize) -> Result<(), Error> {
        self.start(count);
        // Below this tolerance, f32 would leave more rounding error than near-null vector.
        let gmres = Fgmres::default().tolerance(1e-5).max_iterations(self.plan.relaxations);
        let reduced = self.system.reduced();
        for vector in &mut self.vectors {
            let mut part = vector.scratch_like();
            gmres.solve_inexact(reduced, None, &reduced.applied(vector)?, &mut part)?;
            vector.axpy(-C64::ONE, &part);
        }
        self.orthonormalize()
    }

    /// Damps the high modes of the vectors, with at least so many `sweeps` of the operator.
    pub(crate) fn relax(&mut self, polynomial: &Polynomial<C>, sweeps: usize) -> Result<(), Error> {
        for batch in self.vectors.chunks_mut(BATCH) {
            tracing::trace!("relaxing near-null vectors");
            let mut passes = 0..sweeps.div_ceil(DEGREE);
            let images = passes.try_fold(C::Vector::stack(batch)?, |x, _| relax(polynomial, x))?;
            images.unstack_into(&mut batch.iter_mut().collect::<Vec<_>>())?;
        }
        self.orthonormalize()
    }

    fn orthonormalize(&mut self) -> Result<(), Error> {
        let mut vectors = std::mem::take(&mut self.vectors);
        keep_apart(&mut vectors, |attempt| self.random("fresh", attempt))?;
        self.vectors = vectors;
        Ok(())
    }

    /// The vectors on all sites, side by side. Collective.
    pub fn whole(&self) -> Result<C::Vector, Error> {
        let expand = |batch| Ok(self.system.reduced().expand(None, &C::Vector::stack(batch)?)?);
        let components = self.vectors.len() * self.system.components();
        C::Vector::collect(components, self.vectors.chunks(BATCH).map(expand))
    }

    /// The classical restriction `W`. Collective.
    pub fn transfer(&self) -> Result<Aggregation<C>, Error> {
        self.transfer_with(|components| {
            let seed = self.seed.named("noise");
            Ok(self.system.upload(Field::random(self.system.lattice(), components, seed)))
        })
    }

    /// The same with the caller's `noise` of so many components, on all sites.
    ///
    /// On a cold field, few modes are so coherent that a block cannot tell the vectors apart. A little
    /// noise then fills the spare directions, and keeps those modes in the space.
    pub fn transfer_with(
        &self,
        noise: impl FnOnce(usize) -> Result<C::Vector, Error>,
    ) -> Result<Aggregation<C>, Error> {
        let layout = self.system.operator().layout();
        let onto = |vectors| C::orthonormalize(&self.blocks, vectors, layout, self.plan.chirality);
        let map = match onto(self.whole()?) {
            Err(coarsening::Error::Dependent) => {
                let mut vectors = self.whole()?;
                let noise = noise(vectors.shape().2)?;
                vectors.axpy((FILLING * vectors.norm() / noise.norm()).into(), &noise);
                onto(vectors)
            }
            map => map,
        };
        Ok(Aggregation::new(self.system, self.blocks.clone(), map?))
    }
}

/// Orthonormalises `vectors`, which near the critical mass all tend to the lowest mode. One that has
/// nothing left of its own starts as a `fresh` one.
fn keep_apart<V: Vector>(vectors: &mut [V], fresh: impl Fn(usize) -> V) -> Result<(), Error> {
    for attempt in 0..vectors.len() {
        match orthonormalize(vectors) {
            Err(equigrid_solvers::Error::Dependent(index)) => vectors[index] = fresh(attempt),
            other => return Ok(other?),
        }
    }
    Ok(orthonormalize(vectors)?)
}

/// Damps the high modes of `x`.
fn relax<S: Space>(polynomial: &Polynomial<S>, x: S::Vector) -> Result<S::Vector, Error> {
    let mut relaxed = polynomial.improve(None, x.clone())?;
    // At a heavy mass there are no others, and f32 would underflow.
    let norm = relaxed.norm();
    if norm < 1e-15 {
        return Ok(x);
    }
    relaxed.scale(norm.recip().into());
    Ok(relaxed)
}
