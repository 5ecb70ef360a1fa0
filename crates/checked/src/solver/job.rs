//! One source on its way to a solution: what is left to correct, and when to stop.

use std::any::Any;
use std::borrow::Cow;

use equigrid_lattice::{Axis, Field, Sites};
use equigrid_linear::{C64, Vector};
use equigrid_solvers::{self as solvers, Cause, Report};

use super::limits::Limits;
use super::resolution::{self, Resolution, Tail};
use super::solution::{Krylov, Solution};
use crate::error::{Error, SoFar};
use crate::problem::Problem;

/// A correction is progress if it leaves less than this share of the defect.
pub(super) const PROGRESS: f64 = 0.95;
/// A site is left alone if it is within this share of the heavy-quark tolerance.
const RESOLVED: f64 = 0.5;
/// The reductions that one correction of a tail aims at.
const TAIL_REDUCTIONS: (f64, f64) = (1e-9, 0.1);
/// The sites of a tail change between corrections, so this many in a row may show no progress.
const TAIL_STRIKES: usize = 3;

/// How far a solve has come. A digit is a factor of ten in the defect.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Progress {
    pub(crate) iterations: usize,
    pub(crate) digits: f64,
    /// Those to the end of the present aim. A tail may need more.
    pub(crate) digits_left: f64,
}

pub(super) struct Job<'a> {
    limits: Limits,
    /// The source times `scale`, which gives it a size that squares safely.
    b: Cow<'a, Field<f64>>,
    scale: f64,
    size: f64,
    /// The time slices that are no part of the system. `b` and `x` are zero there.
    idle: Vec<usize>,
    /// None while it is `b` itself, and while a correction has it.
    defect: Option<Field<f64>>,
    pub(super) defect_size: f64,
    /// The factor by which the defect must fall.
    pub(super) reduction: f64,
    pub(super) solution: Solution,
    /// What the last correction has left for the next, in the space of its method.
    pub(super) searched: Option<Box<dyn Any>>,
    digits: f64,
    /// The least defect of the tail so far, and the corrections since.
    tail: (f64, usize),
    /// The measure of the tail that misses its limit, if one does: its name, value and limit.
    missed: (&'static str, f64, f64),
    /// Why the last correction fell short of its aim, if it did.
    cause: Option<Cause>,
    /// How the job ended, once it has.
    pub(super) end: Option<Result<(), Cause>>,
}

impl<'a> Job<'a> {
    pub(super) fn new(
        problem: &Problem,
        solver: Krylov,
        (b, guess): (&'a Field<f64>, Option<&Field<f64>>),
        limits: Limits,
    ) -> Result<Self, Error> {
        let (given, mut b, idle) = (b, problem.embed(b)?, problem.double().idle_slices());
        b.check(problem.lattice(), Sites::All, problem.layout().width)?;
        if !idle.is_empty() {
            b.to_mut().clear_slices(Axis::T, &idle);
        }
        let (mut scale, mut size) = (1.0, b.norm());
        if !(1e-100..1e100).contains(&size) {
            if !b.is_finite() {
                return Err(Error::NonFiniteSource);
            }
            scale = 2_f64.powi(if size < 1.0 { 650 } else { -650 });
            b.to_mut().scale(scale.into());
            size = b.norm();
        }
        if size == 0.0 && !idle.is_empty() && given.norm() != 0.0 {
            return Err(Error::SourceOnEdge(idle));
        }
        let residual = f64::from(size > 0.0);
        let mut job = Self {
            limits,
            solution: Solution {
                x: b.zeros_like(),
                solver,
                iterations: 0,
                applications: 0,
                residual,
                heavy_quark_residual: residual,
                unresolved_slices: Vec::new(),
                midpoint: None,
            },
            defect: None,
            defect_size: size,
            reduction: limits.tolerance,
            b,
            scale,
            size,
            idle,
            searched: None,
            digits: 0.0,
            tail: (f64::INFINITY, 0),
            missed: ("", 0.0, 0.0),
            cause: None,
            end: (size == 0.0).then_some(Ok(())),
        };
        guess.map_or(Ok(()), |guess| job.start_from(problem, guess))?;
        Ok(job)
    }

    /// Takes `guess` as the solution so far, unless zero is the better one.
    fn start_from(&mut self, problem: &Problem, guess: &Field<f64>) -> Result<(), Error> {
        if problem.normal_equations().is_some() {
            return Err(Error::NotWithWalls("a guess"));
        }
        guess.check(problem.lattice(), Sites::All, problem.layout().width)?;
        if !guess.is_finite() {
            return Err(Error::NonFiniteGuess);
        }
        if self.end.is_some() {
            return Ok(());
        }
        self.solution.x.combine(C64::ZERO, &[(self.scale.into(), guess)]);
        let defect = self.recompute(problem)?;
        if self.solution.residual < 1.0 {
            self.aim(defect);
        } else {
            self.solution.x.scale(C64::ZERO);
            self.solution.residual = 1.0;
        }
        Ok(())
    }

    /// What is to be corrected next: `b - D x`, or its part on the unresolved sites. Each correction
    /// takes it once, and can free its memory early.
    pub(super) fn take_defect(&mut self) -> Cow<'a, Field<f64>> {
        self.defect.take().map_or_else(|| self.b.clone(), Cow::Owned)
    }

    /// The defect that the next correction will take, unless that is the source.
    pub(super) fn defect(&self) -> Option<&Field<f64>> {
        self.defect.as_ref()
    }

    /// `b - D x`, whose relative norm it records.
    fn recompute(&mut self, problem: &Problem) -> Result<Field<f64>, Error> {
        self.solution.x.clear_slices(Axis::T, &self.idle);
        let mut defect = problem.double().applied(&self.solution.x)?;
        defect.combine(-C64::ONE, &[(C64::ONE, &self.b)]);
        self.solution.applications += 1;
        self.solution.residual = defect.norm() / self.size;
        Ok(defect)
    }

    pub(super) fn meets_tolerance(&self) -> bool {
        self.solution.residual <= self.limits.tolerance
    }

    /// Sets the next correction's task from a fresh `defect`, or ends the job if all limits are met.
    fn aim(&mut self, mut defect: Field<f64>) {
        let Limits { tolerance, heavy_quark_tolerance, .. } = self.limits;
        self.defect_size = self.size * self.solution.residual;
        self.reduction = tolerance / self.solution.residual;
        if !self.meets_tolerance() {
            self.defect = Some(defect);
            return;
        }
        let found = Resolution::new(&defect, &self.solution.x, &self.idle);
        self.solution.heavy_quark_residual = found.heavy_quark_residual;
        let (least, most) = TAIL_REDUCTIONS;
        if let Some(limit) =
            heavy_quark_tolerance.filter(|&limit| found.heavy_quark_residual > limit)
        {
            resolution::keep_unresolved(&mut defect, &self.solution.x, RESOLVED * limit);
            self.reduction = (most * limit / found.heavy_quark_residual).max(least);
            self.missed = ("the heavy-quark residual", found.heavy_quark_residual, limit);
        } else {
            match found.tail(self.size, tolerance) {
                Tail::Open { done, reduction, error, bound } => {
                    defect.clear_slices(Axis::T, &done);
                    self.reduction = reduction.max(least).min(most);
                    self.missed = ("the relative error of the worst time slice", error, bound);
                }
                Tail::Resolved { vanishing } => {
                    self.solution.x.clear_slices(Axis::T, &vanishing);
                    self.solution.unresolved_slices = vanishing;
                    self.end = Some(Ok(()));
                    return;
                }
            }
        }
        self.defect_size = defect.norm();
        self.defect = Some(defect);
        // The solution vanishes on sites where nothing is left to correct.
        self.end = (self.defect_size == 0.0).then_some(Err(Cause::Stagnation));
    }

    pub(super) fn iterations_left(&self) -> usize {
        self.limits.max_iterations - self.solution.iterations
    }

    /// Counts a correction whose preconditioner applies the operator `within` times.
    pub(super) fn record(
        &mut self,
        result: Result<Report, solvers::Error>,
        within: usize,
    ) -> Result<(), Error> {
        let report;
        (self.cause, report) = match result {
            Ok(report) => (None, report),
            Err(solvers::Error::Unsolved { cause, report }) => (Some(cause), report),
            Err(error) => return Err(error.into()),
        };
        self.solution.iterations += report.iterations;
        self.solution.applications +=
            report.applications + report.single_applications + within * report.iterations;
        self.digits += digits(report.residual);
        Ok(())
    }

    /// The progress once the present correction has made `iterations` and left the share `left`.
    pub(super) fn progress(&self, iterations: usize, left: f64) -> Progress {
        Progress {
            iterations: self.solution.iterations + iterations,
            digits: self.digits + digits(left),
            digits_left: digits(self.reduction / left),
        }
    }

    /// Recomputes the residual after a correction, and ends the job if it is done or beyond hope.
    /// A correction that was `interrupted` is not expected to have made progress.
    pub(super) fn assess(&mut self, problem: &Problem, interrupted: bool) -> Result<(), Error> {
        let (before, was_in_tail) = (self.solution.residual, self.meets_tolerance());
        let defect = self.recompute(problem)?;
        self.aim(defect);
        let (residual, in_tail) = (self.solution.residual, self.meets_tolerance());
        if in_tail && self.defect_size < PROGRESS * self.tail.0 {
            self.tail = (self.defect_size, 0);
        } else if was_in_tail {
            self.tail.1 += 1;
        }
        let stalls = !(in_tail || was_in_tail) && residual > PROGRESS * before;
        let cause = match self.cause {
            _ if self.end.is_some() => return Ok(()),
            Some(Cause::Stagnation | Cause::Breakdown) if in_tail => None,
            Some(Cause::IterationLimit) => None,
            cause => cause,
        };
        self.end = match cause {
            Some(cause) => Some(Err(cause)),
            None if !residual.is_finite() => Some(Err(Cause::NonFinite)),
            None if self.iterations_left() == 0 => Some(Err(Cause::IterationLimit)),
            None if interrupted => None,
            None => (stalls || self.tail.1 >= TAIL_STRIKES).then_some(Err(Cause::Stagnation)),
        };
        Ok(())
    }

    /// The solution of a job that has ended.
    pub(super) fn finish(mut self, problem: &Problem) -> Result<Solution, Error> {
        let is_in_tail = self.meets_tolerance();
        if self.scale != 1.0 {
            self.solution.x.scale(self.scale.recip().into());
        }
        self.solution.midpoint = problem.midpoint(&self.solution.x);
        self.solution.x = problem.extract(self.solution.x)?;
        let Some(Err(cause)) = self.end else { return Ok(self.solution) };
        let Solution { x, iterations, residual, .. } = self.solution;
        let so_far = SoFar(vec![(0, x)]);
        Err(if is_in_tail {
            let (measure, residual, tolerance) = self.missed;
            Error::Unresolved { cause, iterations, measure, residual, tolerance, so_far }
        } else {
            Error::Unsolved {
                cause,
                iterations,
                residual,
                tolerance: self.limits.tolerance,
                so_far,
            }
        })
    }
}

/// The digits gained by a reduction to `share`: none if it is no reduction, and at most those of f64.
fn digits(share: f64) -> f64 {
    if share < 1.0 { -share.max(f64::EPSILON).log10() } else { 0.0 }
}
