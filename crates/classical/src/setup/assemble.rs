//! Choosing the parts of each level, and the cycle that they make.

use std::collections::btree_map::Entry;
use std::sync::Arc;

use equigrid_checked::{Iteration, Problem, Solver};
use equigrid_lattice::{Field, Reduced, Seed, Sites, Space, Stencil, Unreduced};
use equigrid_linear::{self as linear, C64, Preconditioner, Vector};

use super::Setup;
use crate::backend::{Backend, Coarsen};
use crate::error::Error;
use crate::parts::{Dense, Inverse, Iterative, Level, Polynomial, Smoother, System, on_all_sites};
use crate::plan::{Coarsest, Smoothing};

/// A cycle whose coarse solves must be more accurate than this applies no operator in 16 bits.
const ROUGH_TOLERANCE: f64 = 1e-3;

/// The parts that a plan leaves to its caller.
pub struct Given<S: Space> {
    /// For [`Smoothing::Given`] on the fine level.
    pub smoother: Option<Arc<dyn Smoother<S>>>,
    /// For [`Coarsest::Given`].
    pub inverse: Option<Arc<dyn Inverse<S>>>,
}

impl<S: Space> Given<S> {
    /// No part.
    pub const NOTHING: Self = Self { smoother: None, inverse: None };
}

/// The cycle of a set-up: an approximation of `D^-1`, and as a [`Preconditioner`] one of fields on all
/// sites. It is linear unless its coarse step iterates or its smoother works in 16 bits.
#[derive(Clone)]
pub struct Assembled<S: Space> {
    system: System<S>,
    smoother: Option<Arc<dyn Smoother<S>>>,
    level: Option<Level<S>>,
}

impl<C: Coarsen> Setup<C> {
    /// Builds the parts, and fits with `seed` the polynomials that are missing.
    pub fn assemble(&mut self, given: &Given<C>, seed: Seed) -> Result<Assembled<C>, Error> {
        self.parts(0, given, seed, None)
    }

    /// The cycle of level `depth`. Its polynomial is fitted on the `noise`, if there is any.
    #[inline(never)]
    pub(super) fn parts(
        &mut self,
        depth: usize,
        given: &Given<C>,
        seed: Seed,
        noise: Option<C::Vector>,
    ) -> Result<Assembled<C>, Error> {
        let mut descent = None;
        if let Some(transfer) = self.transfers.get(depth).cloned().map(Arc::new) {
            descent = Some((transfer, self.inverse(depth + 1, given, seed.child(1))?));
        }
        let factor = self.plan.overcorrection_of(depth, self.systems[depth].lattice());
        let around = |smoother| {
            let (transfer, inverse) = descent.clone()?;
            Some(Level::new(transfer, smoother, inverse).overcorrecting(factor))
        };
        let smoother = match self.plan.smoother_of(depth) {
            Smoothing::Given => given.smoother.clone().filter(|_| depth == 0),
            Smoothing::Polynomial(degree) => {
                let system = &self.system(depth);
                if let Entry::Vacant(missing) = self.polynomials.entry(depth) {
                    // With no steps yet, a cycle leaves what the smoother has to remove.
                    let mut left = noise.unwrap_or_else(|| system.noise(seed));
                    if let Some(level) = around(Arc::new(Polynomial::new(system, Vec::new()))) {
                        left.axpy(-C64::ONE, &system.reduced().applied(&level.cycle(&left)?)?);
                    }
                    missing.insert(Polynomial::fitted(system, &left, degree)?.weights().to_vec());
                }
                Some(Arc::new(Polynomial::new(system, self.polynomials[&depth].clone())) as _)
            }
        };
        if descent.is_some() && smoother.is_none() {
            return Err(Error::Plan("a coarse step needs a smoother".into()));
        }
        let system = self.systems[depth].clone();
        Ok(Assembled { system, level: smoother.clone().and_then(around), smoother })
    }

    /// The inverse of the operator of the coarse level `depth`.
    #[inline(never)]
    pub fn inverse(
        &mut self,
        depth: usize,
        given: &Given<C>,
        seed: Seed,
    ) -> Result<Arc<dyn Inverse<C>>, Error> {
        let tolerance = self.plan.tolerance;
        if depth < self.transfers.len()
            && let Some(level) = self.parts(depth, given, seed, None)?.level
        {
            let iterative =
                Iterative::new(&self.system(depth), tolerance, self.plan.lower_iterations);
            return Ok(Arc::new(iterative.preconditioned(level)));
        }
        let gmres = |most| Iterative::new(&self.system(self.transfers.len()), tolerance, most);
        let solver: Arc<dyn Inverse<C>> = match (&self.solver, self.plan.coarsest) {
            (_, Coarsest::Given) => {
                let missing = || Error::Plan("no inverse is given for the coarsest level".into());
                return given.inverse.clone().ok_or_else(missing);
            }
            (Some(solver), _) => solver.clone(),
            (None, Coarsest::Gmres { iterations }) => Arc::new(gmres(iterations)),
            (None, Coarsest::Solve { iterations, deflation }) => {
                let dense = C::INVERTS_ON_HOST.then(|| Dense::of_galerkin(self.coarsest()));
                match dense.transpose()?.flatten() {
                    Some(dense) => Arc::new(dense),
                    None => Arc::new(gmres(iterations).deflated(deflation)?),
                }
            }
        };
        Ok(self.solver.insert(solver).clone())
    }

    /// Whether the coarse step iterates, which makes the cycle slightly nonlinear. Only an assembled
    /// set-up can tell.
    pub fn iterates(&self) -> bool {
        self.transfers.len() > 1 || self.solver.as_ref().is_some_and(|solver| !solver.is_exact())
    }

    /// The operator of level `depth`, as exact as the plan's iterations need it.
    pub fn system(&self, depth: usize) -> System<C> {
        let system = &self.systems[depth];
        match depth {
            _ if self.plan.tolerance < ROUGH_TOLERANCE => system.exact(),
            0 => system.clone(),
            _ => system.roughened(),
        }
    }
}

impl<S: Space> Assembled<S> {
    /// The cycle around the fine operator, unless there is no coarse level. It can
    /// [precondition](Iterative::preconditioned) rough solves on the even-odd form.
    pub fn level(&self) -> Option<&Level<S>> {
        self.level.as_ref()
    }

    /// How often one cycle applies the fine operator, or its even-odd form.
    pub fn applications(&self) -> usize {
        self.smoother.as_ref().map_or(0, |smoother| smoother.applications())
    }

    /// The system on which the cycle works best, if that is not the whole one.
    fn reduced(&self) -> Option<&Arc<dyn Reduced<S>>> {
        self.smoother.as_ref()?.reduced().filter(|reduced| reduced.sites() != Sites::All)
    }

    /// One cycle on each column of `b`, which belongs to that system if there is one.
    fn cycle(&self, b: &S::Vector) -> Result<S::Vector, linear::Error> {
        match self {
            Self { level: Some(level), .. } => level.cycle(b),
            Self { smoother: Some(smoother), .. } => smoother.smooth_from_zero(b),
            _ => Ok(b.clone()),
        }
    }
}

impl<B: Backend> Assembled<B> {
    /// As [`Cycle::iteration`](equigrid_checked::Cycle::iteration).
    pub fn iteration(&self) -> Iteration {
        match (B::iteration(&self.system.device, self.system.lattice()), &self.smoother) {
            (_, None) => Iteration::Bare,
            (Iteration::Reduced(_), _) if self.reduced().is_none() => Iteration::Whole,
            (iteration, _) => iteration,
        }
    }

    /// FGMRES with this cycle for `problem`, whose `operator` on the back end need not be that of the
    /// set-up. Without one, it iterates on the host. Collective.
    pub fn solver(&self, problem: &Problem, operator: Option<&Arc<dyn Stencil<B>>>) -> Solver<'_> {
        let is_in_single = !matches!(self.iteration(), Iteration::Bare | Iteration::Whole);
        let reduced = operator.filter(|_| is_in_single).and_then(|operator| match self.reduced() {
            Some(own) if Arc::ptr_eq(operator, self.system.operator()) => Some(own.clone()),
            Some(_) => operator.even_odd(),
            None => Some(Arc::new(Unreduced(operator.clone()))),
        });
        let solver = match reduced {
            Some(reduced) => {
                B::solver(problem, (self.system.device.clone(), reduced), |b| self.cycle(b))
            }
            None if self.smoother.is_none() => Solver::bare(problem),
            None => Solver::preconditioned_in_single(problem, self),
        };
        solver.counting(self.applications())
    }
}

impl<S: Space> Preconditioner<Field<S::Real>> for Assembled<S> {
    fn precondition(
        &self,
        b: &Field<S::Real>,
        out: &mut Field<S::Real>,
    ) -> Result<(), linear::Error> {
        b.check_shape(out)?;
        let b = self.system.upload(b.clone());
        self.system.check(&b)?;
        let x = on_all_sites(self.reduced(), &b, |b| self.cycle(b)).map(S::download);
        S::check(&self.system.device)?;
        *out = x?;
        Ok(())
    }
}
