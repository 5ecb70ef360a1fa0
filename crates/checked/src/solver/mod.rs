//! The outer solve, to a true residual in f64.
//!
//! A Krylov method sees the even-odd system, or single precision, so its own residual is only a
//! guide. Each solve is therefore a loop: recompute `b - D x` in f64, and let the method correct `x`.
//! It ends once the residual is met and `x` is known on every time slice, however small it is there.

mod batch;
mod in_single;
mod iteration;
mod job;
mod limits;
mod method;
mod normal;
mod resolution;
mod solution;

use std::ops::Deref;
use std::sync::Arc;

pub(crate) use batch::{Attempt, Batch};
use equigrid_lattice::{Field, Reduced, Space};
use equigrid_linear::{self as linear, Narrow, Preconditioner};
use equigrid_solvers::Fgmres;
use in_single::InSingle;
pub use iteration::Iteration;
use job::Job;
pub(crate) use job::Progress;
pub use limits::Limits;
pub use method::Operators;
pub(crate) use method::Watch;
use method::{Inverse, Method, Terms};
pub use resolution::heavy_quark_residual;
pub use solution::{Krylov, Solution};

use crate::error::Error;
use crate::problem::Problem;

/// A source, and the guess to start from.
pub(crate) type Task<'a> = (&'a Field<f64>, Option<&'a Field<f64>>);

/// A preconditioner that knows the FGMRES in which it works best.
pub trait Cycle: Sync {
    /// That solver for `problem`, which need not be the problem of its set-up. Collective.
    fn solver(&self, problem: &Problem) -> Solver<'_>;

    /// The form of that solver.
    fn iteration(&self) -> Iteration {
        Iteration::Whole
    }
}

impl<P: Deref<Target: Cycle> + Sync> Cycle for P {
    fn solver(&self, problem: &Problem) -> Solver<'_> {
        (**self).solver(problem)
    }

    fn iteration(&self) -> Iteration {
        (**self).iteration()
    }
}

/// One outer solver for one [`Problem`]. [`Policy`](crate::Policy) chooses among them. All its
/// methods are collective.
pub struct Solver<'a> {
    problem: Problem,
    method: Method<'a>,
    /// How often the preconditioner applies the operator.
    pub(crate) within: usize,
}

impl<'a> Solver<'a> {
    /// FGMRES with `model` as its preconditioner.
    ///
    /// With a polynomial smoother it iterates on the even-odd system in f32, and takes up the
    /// f64 residual every five digits at most. Otherwise it iterates on the whole system in f64, as
    /// in the paper.
    pub fn fgmres(problem: &Problem, model: &'a dyn Cycle) -> Self {
        model.solver(problem)
    }

    /// FGMRES in f32 on the `system` of `problem` in the space `S`, with a `cycle` that takes a `batch`
    /// of its vectors side by side.
    pub fn reduced<S: Space<Real = f32>>(
        problem: &Problem,
        (device, system): (S::Device, Arc<dyn Reduced<S>>),
        cycle: impl Fn(&S::Vector) -> Result<S::Vector, linear::Error> + Send + Sync + 'a,
        batch: usize,
    ) -> Self {
        let single = InSingle { reduced: system, cycle: Box::new(cycle) };
        Self::new(problem, single.method(device, batch.max(1)))
    }

    /// [`reduced`](Self::reduced) on a device that has the `operators` of `problem`, and recomputes its
    /// own residuals in f64. Its `room` is the batch, and the longest Krylov basis.
    pub fn refined<
        D: Space<Real = f64, Vector: Narrow<Single = S::Vector>>,
        S: Space<Real = f32>,
    >(
        problem: &Problem,
        (operators, system): (Operators<D, S>, Arc<dyn Reduced<S>>),
        cycle: impl Fn(&S::Vector) -> Result<S::Vector, linear::Error> + Send + Sync + 'a,
        room: (usize, usize),
    ) -> Self {
        let single = InSingle { reduced: system, cycle: Box::new(cycle) };
        Self::new(problem, single.refining(operators, (room.0.max(1), room.1.max(1))))
    }

    /// A `method` without a preconditioner, where the `operators` of `problem` are.
    pub fn on<D: Space<Real = f64, Vector: Narrow<Single = S::Vector>>, S: Space<Real = f32>>(
        problem: &Problem,
        operators: Operators<D, S>,
        method: Krylov,
    ) -> Self {
        let method = match method {
            Krylov::BiCgStab => Method::bicgstab(operators),
            Krylov::Fgmres => Method::fgmres((operators.device, operators.double), None),
            Krylov::Cgnr => Method::cgnr(operators.device, operators.double),
            Krylov::BlockCg => return Self::block_cg(problem, 1),
        };
        Self::new(problem, method)
    }

    /// The solver of a [`Cycle`] that cannot serve `problem`. All its solves fail with this reason.
    pub fn refusing(
        problem: &Problem,
        why: impl std::error::Error + Clone + Send + Sync + 'static,
    ) -> Self {
        let correct = move |_: &mut [&mut Job], _: Terms| Err(Error::Model(why.clone().into()));
        Self::new(problem, Method { kind: Krylov::Fgmres, batch: 1, correct: Box::new(correct) })
    }

    /// FGMRES in f64 without a preconditioner.
    pub fn bare(problem: &Problem) -> Self {
        Self::plain(problem, Krylov::Fgmres)
    }

    /// The same for a preconditioner that makes so many `applications` of the operator, which then count
    /// in reports and in the choice of solver.
    #[must_use]
    pub fn counting(self, applications: usize) -> Self {
        Self { within: applications, ..self }
    }

    fn new(problem: &Problem, method: Method<'a>) -> Self {
        Self { problem: problem.clone(), method, within: 0 }
    }

    fn plain(problem: &Problem, method: Krylov) -> Self {
        let (double, single) = (problem.double().clone(), problem.single().clone());
        match problem.offload() {
            Some(offload) => offload.solver(problem, method),
            None => Self::on(problem, Operators { device: (), double, single }, method),
        }
    }

    fn around(problem: &Problem, inverse: Inverse<'a>) -> Self {
        Self::new(problem, Method::fgmres(((), problem.double().clone()), Some(Box::new(inverse))))
    }

    /// FGMRES in f64 on the host, with any approximation of `D^-1` on all sites. It need not be linear.
    pub fn preconditioned(
        problem: &Problem,
        preconditioner: &'a (dyn Preconditioner<Field<f64>> + Sync),
    ) -> Self {
        Self::around(problem, Inverse::Double(preconditioner))
    }

    /// [`preconditioned`](Self::preconditioned) for one that works in f32. Its input has norm 1.
    pub fn preconditioned_in_single(
        problem: &Problem,
        preconditioner: &'a (dyn Preconditioner<Field<f32>> + Sync),
    ) -> Self {
        Self::around(problem, Inverse::Single(preconditioner))
    }

    /// Mixed-precision BiCGStab, on the even-odd system if there is one. It needs no set-up.
    pub fn bicgstab(problem: &Problem) -> Self {
        Self::plain(problem, Krylov::BiCgStab)
    }

    /// CG on the normal equations, in f64. It is slow, but converges on an indefinite operator. Its
    /// solves fail unless the operator has an [adjoint](equigrid_lattice::Stencil::adjoint). On a fermion's
    /// [own](crate::Fermion::normal_equations) normal equations, it works in mixed precision.
    pub fn cgnr(problem: &Problem) -> Self {
        match problem.normal_equations() {
            Some(own) => Self::new(problem, Method::normal(Krylov::Cgnr, Some(own), 1)),
            None => Self::plain(problem, Krylov::Cgnr),
        }
    }

    /// CG on a fermion's [own](crate::Fermion::normal_equations) normal equations, in which so many
    /// `sources` share one Krylov space. Within the tolerance, each solution depends on the others.
    pub fn block_cg(problem: &Problem, sources: usize) -> Self {
        Self::new(
            problem,
            Method::normal(Krylov::BlockCg, problem.normal_equations(), sources.max(1)),
        )
    }

    /// How many sources [`solve_many`](Self::solve_many) takes through one sweep. Giving it
    /// more at a time is no faster.
    pub fn batch(&self) -> usize {
        self.method.batch
    }

    /// Solves `D x = b` for one source `b`.
    pub fn solve(&self, b: &Field<f64>, limits: Limits) -> Result<Solution, Error> {
        Ok(self.solve_many(&[b], limits)?.remove(0))
    }

    /// Solves for several sources. Each result is that of [`solve`](Self::solve), bit for bit, but in block CG.
    pub fn solve_many(
        &self,
        sources: &[&Field<f64>],
        limits: Limits,
    ) -> Result<Vec<Solution>, Error> {
        self.solve_many_from(sources, &[], limits)
    }

    /// [`solve_many`](Self::solve_many) with one guess for each source, or none at all. A solve
    /// starts from zero if that has the smaller residual.
    pub fn solve_many_from(
        &self,
        sources: &[&Field<f64>],
        guesses: &[&Field<f64>],
        limits: Limits,
    ) -> Result<Vec<Solution>, Error> {
        limits.check()?;
        let mut solutions: Vec<Solution> = Vec::new();
        for tasks in tasks(sources, guesses)?.chunks(self.batch()) {
            let mut batch = Batch::new(self, tasks, limits)?;
            while batch.advance(self, None)? {}
            for (result, _) in batch.finish(self) {
                match result {
                    Ok(solution) => solutions.push(solution),
                    Err(error) => {
                        let index = solutions.len();
                        return Err(
                            error.among(index, solutions.into_iter().map(|s| s.x).enumerate())
                        );
                    }
                }
            }
        }
        Ok(solutions)
    }

    /// What at most so many `iterations` from zero make of each source. No residual is computed.
    pub(crate) fn approximate(
        &self,
        sources: &[&Field<f64>],
        iterations: usize,
    ) -> Result<Vec<Field<f64>>, Error> {
        let (problem, limits) = (&self.problem, Limits::default().max_iterations(iterations));
        let fgmres = Fgmres::default().restart(limits.restart).max_iterations(iterations);
        let mut found = Vec::new();
        for batch in sources.chunks(self.batch()) {
            let jobs =
                batch.iter().map(|&b| Job::new(problem, self.method.kind, (b, None), limits));
            let mut jobs = jobs.collect::<Result<Vec<_>, _>>()?;
            let mut open = Vec::from_iter(jobs.iter_mut().filter(|job| job.end.is_none()));
            (self.method.correct)(&mut open, Terms { fgmres, within: self.within, watch: None })?;
            for job in jobs {
                found.push(job.finish(problem)?.x);
            }
        }
        Ok(found)
    }
}

/// Pairs each source with its guess, if there are any.
pub(crate) fn tasks<'a>(
    sources: &[&'a Field<f64>],
    guesses: &[&'a Field<f64>],
) -> Result<Vec<Task<'a>>, Error> {
    if !guesses.is_empty() && guesses.len() != sources.len() {
        return Err(Error::GuessCount { guesses: guesses.len(), sources: sources.len() });
    }
    Ok(sources.iter().enumerate().map(|(index, &b)| (b, guesses.get(index).copied())).collect())
}
