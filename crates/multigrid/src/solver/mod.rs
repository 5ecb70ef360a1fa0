//! The outer solve, to a true residual in f64.
//!
//! A Krylov method sees the even-odd system, or single precision, so its own residual is only a
//! guide. Each solve is therefore a loop: recompute `b - D x` in f64, and let the method correct `x`.

mod method;

use equigrid_lattice::{Field, Sites};
use equigrid_linear::{C64, Vector};
use equigrid_solvers::Cause;
use method::Method;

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
    method: Method<'a>,
}

/// One source on its way to a solution.
struct Job {
    /// The source times `scale`, which gives it a size that squares safely.
    b: Field<f64>,
    scale: f64,
    size: f64,
    /// `b - D x`.
    defect: Field<f64>,
    solution: Solution,
    /// Why the method gave up, if it did.
    cause: Option<Cause>,
}

impl<'a> Solver<'a> {
    /// FGMRES with `model` as its preconditioner.
    ///
    /// With a polynomial smoother it iterates on the even-odd system in f32, and restarts from the
    /// f64 residual every five digits at most. Otherwise it iterates on the whole system in f64, as
    /// in the paper.
    pub fn fgmres(problem: &Problem, model: &'a Multigrid) -> Self {
        Self { problem: problem.clone(), method: Method::fgmres(problem, model) }
    }

    /// Mixed-precision BiCGStab, on the even-odd system if there is one. It needs no set-up.
    pub fn bicgstab(problem: &Problem) -> Self {
        Self { problem: problem.clone(), method: Method::bicgstab(problem) }
    }

    /// How many sources [`solve_many`](Self::solve_many) takes through one sweep. More at a time
    /// are no faster.
    pub fn batch(&self) -> usize {
        self.method.batch()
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
            let jobs = batch.iter().map(|b| Job::new(&self.problem, b));
            let mut jobs = jobs.collect::<Result<Vec<_>, _>>()?;
            loop {
                let unsolved = |job: &&mut Job| job.solution.residual > limits.tolerance;
                let mut open: Vec<_> = jobs.iter_mut().filter(unsolved).collect();
                if open.is_empty() {
                    break;
                }
                self.method.correct(&self.problem, &mut open, limits)?;
                open.into_iter().try_for_each(|job| job.assess(&self.problem, limits))?;
            }
            solutions.extend(jobs.into_iter().map(Job::finish));
        }
        Ok(solutions)
    }
}

impl Job {
    fn new(problem: &Problem, b: &Field<f64>) -> Result<Self, Error> {
        b.check(problem.lattice(), Sites::All, SPINOR)?;
        let (mut b, mut scale, mut size) = (b.clone(), 1.0, b.norm());
        if !(1e-100..1e100).contains(&size) {
            if !b.is_finite() {
                return Err(Error::NonFiniteSource);
            }
            scale = 2_f64.powi(if size < 1.0 { 650 } else { -650 });
            b.scale(scale.into());
            size = b.norm();
        }
        let residual = f64::from(size > 0.0);
        let solution = Solution { x: b.zeros_like(), iterations: 0, applications: 0, residual };
        Ok(Self { defect: b.clone(), b, scale, size, solution, cause: None })
    }

    /// Recomputes the residual after a correction, and fails if there is no hope left.
    fn assess(&mut self, problem: &Problem, limits: Limits) -> Result<(), Error> {
        problem.double().apply(&self.solution.x, &mut self.defect)?;
        self.defect.combine(-C64::ONE, &[(C64::ONE, &self.b)]);
        let (before, residual) = (self.solution.residual, self.defect.norm() / self.size);
        self.solution.residual = residual;
        self.solution.applications += 1;

        let (iterations, tolerance) = (self.solution.iterations, limits.tolerance);
        let cause = match self.cause {
            _ if residual <= tolerance => return Ok(()),
            Some(cause) => cause,
            None if !residual.is_finite() => Cause::NonFinite,
            None if iterations >= limits.max_iterations => Cause::IterationLimit,
            None if residual > 0.95 * before => Cause::Stagnation,
            None => return Ok(()),
        };
        Err(Error::Unsolved { cause, iterations, residual, tolerance })
    }

    fn finish(mut self) -> Solution {
        if self.scale != 1.0 {
            self.solution.x.scale(self.scale.recip().into());
        }
        self.solution
    }
}
