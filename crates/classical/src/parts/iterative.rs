//! An iterative inverse.

use std::sync::Arc;

use equigrid_lattice::{Columns, Reduced, Seed, Space, Stacked, Unreduced};
use equigrid_linear::{self as linear, Preconditioner, Vector};
use equigrid_solvers::{Fgmres, orthonormalize};

use super::deflation::Deflation;
use crate::backend::Coarsen;
use crate::error::Error;
use crate::parts::level::{Level, on_all_sites};
use crate::parts::system::System;
use crate::parts::traits::Inverse;

/// Long enough that a near-zero mode survives from one restart to the next.
const RESTART: usize = 64;

/// Sources that share the sweeps of the operator. More would only fill the cache with Krylov bases.
const LOCKSTEP: usize = 6;

/// Inverse iterations that find the modes to deflate.
const INVERSE_ITERATIONS: usize = 3;

/// Flexible GMRES, on the even-odd form if there is one.
pub struct Iterative<S: Coarsen> {
    system: System<S>,
    /// The form of the system that it iterates on.
    reduced: Arc<dyn Reduced<S>>,
    gmres: Fgmres,
    preconditioner: Option<Box<dyn Preconditioner<S::Vector> + Send + Sync>>,
}

impl<S: Coarsen> Iterative<S> {
    /// It stops at the relative residual `tolerance`, or after so many `iterations`. Collective.
    pub fn new(system: &System<S>, tolerance: f64, iterations: usize) -> Self {
        let gmres = Fgmres::default().tolerance(tolerance).max_iterations(iterations);
        let (system, reduced) = (system.clone(), system.reduced().clone());
        Self { system, reduced, gmres: gmres.restart(RESTART), preconditioner: None }
    }

    /// The same with a `level` on this system as its preconditioner, which makes a K-cycle.
    pub fn preconditioned(self, level: Level<S>) -> Self {
        let whole = || Arc::new(Unreduced(self.system.operator().clone())) as _;
        let reduced = level.reduced().cloned().unwrap_or_else(whole);
        let cycle = Stacked(move |b: &S::Vector| level.cycle(b));
        Self { reduced, preconditioner: Some(Box::new(cycle)), ..self }
    }

    /// The same with its `count` lowest modes deflated, in place of any other preconditioner. It
    /// has none if the operator is so nearly singular that they cannot be told apart.
    /// Collective.
    pub fn deflated(mut self, count: usize) -> Result<Self, Error> {
        if count == 0 {
            return Ok(self);
        }
        // A few iterations do not forget their start. It is gauge invariant, as the coarse basis is.
        let (sites, seed) = (self.reduced.sites(), Seed::new(0).named("deflation"));
        let start = |index| self.system.noise_on(sites, seed.child(index as u64));
        let mut modes: Vec<_> = (0..count).map(start).collect();
        for round in 0..INVERSE_ITERATIONS {
            // The nearer the sources come to the lowest modes, the more iterations they would take.
            if round > 1 {
                self.preconditioner =
                    Some(Box::new(Deflation::<S>::new(&self.reduced, modes.clone())?));
            }
            modes = self.iterate(&S::Vector::stack(&modes)?)?.split(self.system.components());
            if orthonormalize(&mut modes).is_err() {
                return Ok(Self { preconditioner: None, ..self });
            }
        }
        let deflation = Deflation::<S>::new(&self.reduced, modes)?;
        Ok(Self { preconditioner: Some(Box::new(deflation)), ..self })
    }

    fn iterate(&self, b: &S::Vector) -> Result<S::Vector, linear::Error> {
        let preconditioner = self.preconditioner.as_deref().map(|p| p as &dyn Preconditioner<_>);
        S::iterate(self.gmres, (&*self.reduced, self.system.components()), preconditioner, b)
    }
}

impl<S: Coarsen> Inverse<S> for Iterative<S> {
    fn solve(&self, b: &S::Vector) -> Result<S::Vector, linear::Error> {
        self.system.check(b)?;
        on_all_sites(Some(&self.reduced), b, |b| self.iterate(b))
    }
}

/// [`Coarsen::iterate`] with the scalars on the host.
pub(crate) fn in_lockstep<S: Space>(
    gmres: Fgmres,
    (operator, width): (&dyn Reduced<S>, usize),
    preconditioner: Option<&dyn Preconditioner<S::Vector>>,
    b: &S::Vector,
) -> Result<S::Vector, linear::Error> {
    let (bs, lattice) = (b.split(width), b.shape().0);
    let mut xs = Vec::from_iter(bs.iter().map(Vector::scratch_like));
    for (bs, xs) in bs.chunks(LOCKSTEP).zip(xs.chunks_mut(LOCKSTEP)) {
        let (sources, mut solutions): (Vec<_>, Vec<_>) = bs.iter().zip(xs).unzip();
        let reports =
            gmres.solve_inexact_many(operator, preconditioner, &sources, &mut solutions)?;
        tracing::trace!(%lattice, iterations = reports[0].iterations, "coarse solve");
    }
    Ok(S::Vector::stack(&xs)?)
}
