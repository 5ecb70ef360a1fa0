//! The outer solve, in f64, to a true residual.

use std::sync::Arc;

use equigrid_lattice::{Field, Reduced, Sites, Unreduced};
use equigrid_linear::{self as linear, Preconditioner, Vector};
use equigrid_solvers::{self as solvers, BiCgStab, Cause, Fgmres, Report};

use crate::near_null::BATCH;
use crate::recipe::SmootherKind;
use crate::{Error, Multigrid, Problem, SPINOR};

/// When a solve stops.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The residual `|b - D x| / |b|` to reach. Default 1e-8.
    pub tolerance: f64,
    /// The most iterations. Default 10000.
    pub max_iterations: usize,
    /// The restart length of FGMRES. Default 30.
    pub restart: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { tolerance: 1e-8, max_iterations: 10_000, restart: 30 }
    }
}

impl Limits {
    /// The same with another tolerance.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The same with another limit on iterations.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// The same with another restart length.
    pub fn restart(self, restart: usize) -> Self {
        Self { restart, ..self }
    }
}

/// The solution of `D x = b`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// `x`.
    pub x: Field<f64>,
    /// The iterations of the outer solver.
    pub iterations: usize,
    /// Applications of the fine operator or its even-odd form, in either precision, those within
    /// the preconditioner included.
    pub applications: usize,
    /// `|b - D x| / |b|`, recomputed in f64 on all sites; zero for a zero source.
    pub residual: f64,
}

/// An outer solver for one [`Problem`]. All its methods are collective.
pub struct Solver<'a> {
    problem: Problem,
    reduced: Arc<dyn Reduced<f64>>,
    method: Method<'a>,
}

enum Method<'a> {
    Fgmres(&'a Multigrid),
    BiCgStab(Arc<dyn Reduced<f32>>),
}

/// One source on its way through the reduced system.
struct Job {
    /// The source times `scale`, of a size that squares safely.
    b: Field<f64>,
    scale: f64,
    reduced: Field<f64>,
    x: Field<f64>,
}

impl<'a> Solver<'a> {
    /// FGMRES with `model` as its preconditioner: on the even-odd system if the model has a
    /// polynomial smoother, and otherwise on the whole one, as in the paper.
    pub fn fgmres(problem: &Problem, model: &'a Multigrid) -> Self {
        let reduced: Arc<dyn Reduced<f64>> = match model.reduced() {
            Some(_) => Unreduced::unless_even_odd(problem.double()),
            None => Arc::new(Unreduced(problem.double().clone())),
        };
        Self { problem: problem.clone(), reduced, method: Method::Fgmres(model) }
    }

    /// Mixed-precision BiCGStab, on the even-odd system if there is one. It needs no set-up.
    pub fn bicgstab(problem: &Problem) -> Self {
        let (reduced, single): (Arc<dyn Reduced<f64>>, Arc<dyn Reduced<f32>>) =
            match (problem.double().even_odd(), problem.single().even_odd()) {
                (Some(double), Some(single)) => (double, single),
                _ => (
                    Arc::new(Unreduced(problem.double().clone())),
                    Arc::new(Unreduced(problem.single().clone())),
                ),
            };
        Self { problem: problem.clone(), reduced, method: Method::BiCgStab(single) }
    }

    /// How many sources [`solve_many`](Self::solve_many) takes through one sweep. More at a time
    /// are no faster.
    pub fn batch(&self) -> usize {
        match self.method {
            Method::Fgmres(model) if model.reduced().is_some() => BATCH,
            _ => 1,
        }
    }

    /// Solves `D x = b` for a spinor `b`.
    pub fn solve(&self, b: &Field<f64>, limits: Limits) -> Result<Solution, Error> {
        Ok(self.solve_many(&[b], limits)?.remove(0))
    }

    /// Solves for several sources. Each result is that of [`solve`](Self::solve), bit for bit.
    pub fn solve_many(
        &self,
        sources: &[&Field<f64>],
        limits: Limits,
    ) -> Result<Vec<Solution>, Error> {
        if !(limits.tolerance > 0.0 && limits.tolerance < 1.0) {
            return Err(Error::Tolerance(limits.tolerance));
        }
        let mut solutions = Vec::new();
        for batch in sources.chunks(self.batch()) {
            let mut jobs = batch.iter().map(|b| self.prepare(b)).collect::<Result<Vec<_>, _>>()?;
            let outcomes = self.iterate(&mut jobs, limits, true)?;
            for (job, outcome) in jobs.into_iter().zip(outcomes) {
                solutions.push(self.finish(job, outcome, limits)?);
            }
        }
        Ok(solutions)
    }

    fn prepare(&self, b: &Field<f64>) -> Result<Job, Error> {
        b.check(self.problem.lattice(), Sites::All, SPINOR)?;
        let (mut b, mut scale) = (b.clone(), 1.0);
        let norm = b.norm();
        if !(1e-100..1e100).contains(&norm) {
            if !b.is_finite() {
                return Err(Error::NonFiniteSource);
            }
            scale = 2_f64.powi(if norm < 1.0 { 650 } else { -650 });
            b.scale(scale.into());
        }
        let reduced = self.reduced.reduce(&b)?;
        Ok(Job { x: reduced.scratch_like(), b, scale, reduced })
    }

    /// Runs the Krylov solver on the reduced systems, and tells how each run ended.
    fn iterate(
        &self,
        jobs: &mut [Job],
        limits: Limits,
        fresh: bool,
    ) -> Result<Vec<Outcome>, Error> {
        let (bs, mut xs): (Vec<_>, Vec<_>) =
            jobs.iter_mut().map(|j| (&j.reduced, &mut j.x)).unzip();
        let Limits { tolerance, max_iterations, restart } = limits;
        let results = match &self.method {
            Method::Fgmres(model) => {
                let solver = Fgmres::default().tolerance(tolerance).max_iterations(max_iterations);
                let widened = Widened(model, self.reduced.sites());
                let acts = model.recipe.smoother.kind != SmootherKind::None;
                let model = acts.then_some(&widened as &dyn Preconditioner<_>);
                let solve = if fresh { Fgmres::solve_many_from_zero } else { Fgmres::solve_many };
                solve(&solver.restart(restart), &self.reduced, model, &bs, &mut xs)?
            }
            Method::BiCgStab(single) => {
                let solver =
                    BiCgStab::default().tolerance(tolerance).max_iterations(max_iterations);
                let solve =
                    if fresh { BiCgStab::solve_mixed_from_zero } else { BiCgStab::solve_mixed };
                bs.iter()
                    .zip(xs)
                    .map(|(&b, x)| solve(&solver, &self.reduced, single, b, x))
                    .collect()
            }
        };
        let outcome = |result| match result {
            Ok(report) => Ok((report, None)),
            Err(solvers::Error::Unsolved { cause, report }) => Ok((report, Some(cause))),
            Err(error) => Err(error.into()),
        };
        results.into_iter().map(outcome).collect()
    }

    /// The reduced residual is only a guide to the true one. So this checks that, and goes on
    /// iterating while it is too large.
    fn finish(
        &self,
        mut job: Job,
        mut outcome: Outcome,
        limits: Limits,
    ) -> Result<Solution, Error> {
        const MOST_ATTEMPTS: usize = 8;
        let (mut iterations, mut applications, mut attempts) = (0, 0, 0);
        let within = if let Method::Fgmres(model) = self.method { model.applications() } else { 0 };
        loop {
            let (report, mut cause) = outcome;
            iterations += report.iterations;
            applications +=
                1 + report.applications + report.single_applications + within * report.iterations;
            let mut x = self.reduced.expand(Some(&job.b), &job.x)?;
            let distance = self.problem.double().applied(&x)?.distance(&job.b);
            let residual = if distance == 0.0 { 0.0 } else { distance / job.b.norm() };
            if residual <= limits.tolerance {
                if job.scale != 1.0 {
                    x.scale(job.scale.recip().into());
                }
                return Ok(Solution { x, iterations, applications, residual });
            }

            attempts += 1;
            let tighter = 0.7 * report.residual * limits.tolerance / residual;
            if iterations >= limits.max_iterations {
                cause = cause.or(Some(Cause::IterationLimit));
            } else if attempts == MOST_ATTEMPTS || !tighter.is_normal() {
                cause = cause.or(Some(Cause::Stagnation));
            }
            if let Some(cause) = cause {
                return Err(Error::Unsolved {
                    cause,
                    iterations,
                    residual,
                    tolerance: limits.tolerance,
                });
            }
            let rest = limits.tolerance(tighter).max_iterations(limits.max_iterations - iterations);
            outcome = self.iterate(std::slice::from_mut(&mut job), rest, false)?.remove(0);
        }
    }
}

/// The work of a Krylov run, and why it ended early if it did.
type Outcome = (Report, Option<Cause>);

/// An f32 model on the f64 unit vectors of FGMRES, for a system on these sites.
struct Widened<'a>(&'a Multigrid, Sites);

impl Preconditioner<Field<f64>> for Widened<'_> {
    fn precondition(
        &self,
        residual: &Field<f64>,
        out: &mut Field<f64>,
    ) -> Result<(), linear::Error> {
        self.precondition_many(&[residual], &mut [out])
    }

    fn precondition_many(
        &self,
        residuals: &[&Field<f64>],
        outs: &mut [&mut Field<f64>],
    ) -> Result<(), linear::Error> {
        let Self(model, sites) = self;
        let b = Field::<f32>::stack(residuals)?;
        let x = if *sites == Sites::All && model.reduced().is_some() {
            let mut x = b.scratch_like();
            model.precondition(&b, &mut x).map(|()| x)?
        } else {
            model.cycle(&b)?
        };
        Ok(x.unstack_into(outs)?)
    }
}
