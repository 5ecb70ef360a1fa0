//! BiCGStab with reliable updates (Sleijpen and van der Vorst 1996), in one precision or two.

mod recurrence;

use equigrid_linear::{C64, Narrow, Operator, Vector};

use crate::error::{require_fraction, require_some};
use crate::system::{Outcome, Start, System};
use crate::{Cause, Error, Report};
use recurrence::{Recurrence, Step};

/// The true residual may exceed the recurrence's by this factor before the latter is dropped.
const LARGEST_GAP: f64 = 2.0;
/// A residual is progress if it is below this share of the lowest so far.
const PROGRESS: f64 = 0.9;
/// Updates in a row that may show a gap and no progress.
const STRIKES: usize = 3;
/// A residual this far above the best has lost too many digits to come back.
const RUNAWAY: f64 = 1e12;

/// BiCGStab, for a general operator. It holds about ten vectors, and an iteration makes two
/// applications and two global sums.
///
/// From time to time the true residual replaces the recurrence's, which goes on in the same
/// direction. The recurrence starts afresh only near a breakdown.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BiCgStab {
    /// The relative residual to reach. Default 1e-8.
    pub tolerance: f64,
    /// The limit on iterations. Default 20000.
    pub max_iterations: usize,
    /// The residual is recomputed on falling to this share of its peak since the last time.
    /// Default 0.01.
    pub update_factor: f64,
}

impl Default for BiCgStab {
    fn default() -> Self {
        Self { tolerance: 1e-8, max_iterations: 20_000, update_factor: 0.01 }
    }
}

/// Whether to go on, after so many iterations and at this lowest residual.
type GoesOn<'a> = &'a dyn Fn(usize, f64) -> bool;

const ALWAYS: GoesOn = &|_, _| true;

/// The precision `W` in which the recurrence runs.
struct Inner<'a, V, W> {
    operator: &'a dyn Operator<W>,
    scaled: fn(&V, f64) -> W,
    add_scaled: fn(&mut V, f64, &W),
    is_single: bool,
    goes_on: GoesOn<'a>,
}

impl<V, W> Inner<'_, V, W> {
    /// Iterations without progress that count as a stall. Plateaus grow with the condition number,
    /// and so does the work before them. Giving up f32 costs less than giving up the solve.
    fn patience(&self, last_progress: usize) -> usize {
        if self.is_single { 500 + last_progress } else { 2000 + 2 * last_progress }
    }
}

impl BiCgStab {
    crate::setters!(tolerance: f64, max_iterations: usize, update_factor: f64);

    /// Solves `A x = b` from the guess in `x`.
    pub fn solve<V: Vector>(
        &self,
        operator: &dyn Operator<V>,
        b: &V,
        x: &mut V,
    ) -> Result<Report, Error> {
        self.uniform(operator, self.system(b, x, Start::Guess)?, ALWAYS)
    }

    /// Solves `A x = b` without reading `x`.
    pub fn solve_from_zero<V: Vector>(
        &self,
        operator: &dyn Operator<V>,
        b: &V,
        x: &mut V,
    ) -> Result<Report, Error> {
        self.uniform(operator, self.system(b, x, Start::Zero)?, ALWAYS)
    }

    /// Solves `A x = b` without reading `x`, iterating with `single`, the f32 twin of `operator`. If f32
    /// stalls, breaks down or overflows, the solve goes on from its best iterate in f64.
    ///
    /// It asks `goes_on(iterations, lowest estimated residual)` after every iteration. A refusal is
    /// [`Cause::Abandoned`], and until then it changes nothing.
    pub fn solve_mixed_while<V: Narrow>(
        &self,
        operator: &dyn Operator<V>,
        single: &dyn Operator<V::Single>,
        b: &V,
        x: &mut V,
        goes_on: &dyn Fn(usize, f64) -> bool,
    ) -> Result<Report, Error> {
        let mut system = self.system(b, x, Start::Zero)?;
        let (scaled, add_scaled) = (V::narrowed, V::add_widened);
        let inner = Inner { operator: single, scaled, add_scaled, is_single: true, goes_on };
        match self.iterate(operator, &inner, &mut system)? {
            Err(cause @ (Cause::IterationLimit | Cause::Abandoned)) => system.finish(Err(cause)),
            Err(cause) if system.report.residual.is_finite() => {
                let iterations = system.report.iterations;
                tracing::info!(%cause, iterations, "BiCGStab goes on in f64");
                self.uniform(operator, system, goes_on)
            }
            outcome => system.finish(outcome),
        }
    }

    fn system<'a, V: Vector>(
        &self,
        b: &'a V,
        x: &'a mut V,
        start: Start,
    ) -> Result<System<'a, V>, Error> {
        require_fraction("the tolerance", self.tolerance)?;
        require_fraction("the update factor", self.update_factor)?;
        require_some("the iteration limit", self.max_iterations)?;
        System::new(b, x, start)
    }

    fn uniform<V: Vector>(
        &self,
        operator: &dyn Operator<V>,
        mut system: System<V>,
        goes_on: GoesOn,
    ) -> Result<Report, Error> {
        let inner = Inner {
            operator,
            scaled: |x: &V, scale| {
                let mut out = x.scratch_like();
                out.combine(C64::ZERO, &[(scale.into(), x)]);
                out
            },
            add_scaled: |sum, scale, x| sum.axpy(scale.into(), x),
            is_single: false,
            goes_on,
        };
        let outcome = self.iterate(operator, &inner, &mut system)?;
        system.finish(outcome)
    }

    fn iterate<V: Vector, W: Vector>(
        &self,
        operator: &dyn Operator<V>,
        inner: &Inner<V, W>,
        system: &mut System<V>,
    ) -> Result<Outcome, Error> {
        if let Some(outcome) = system.foregone() {
            return Ok(outcome);
        }
        let (mut x, mut r) = system.begin(operator)?;
        if let Some(outcome) = system.verdict(self.tolerance, self.max_iterations) {
            return Ok(outcome);
        }
        let mut residual = system.report.residual;
        let mut recurrence = Recurrence::new((inner.scaled)(&r, 1.0 / (residual * system.b.norm)));
        let mut watch =
            Watch { aim: self.tolerance, lowest: residual, progress_at: system.report.iterations };
        let mut strikes = 0;
        loop {
            let step =
                self.stretch(inner, &mut recurrence, residual, &mut watch, &mut system.report)?;
            let (estimate, best) = (recurrence.norm * residual, system.report.residual);
            if let Some(correction) = recurrence.correction() {
                (inner.add_scaled)(&mut x, residual * system.b.norm, correction);
                residual = system.offer(operator, &x, &mut r)?;
            }
            let drifted = residual > LARGEST_GAP * estimate;
            strikes = if drifted && residual > PROGRESS * best { strikes + 1 } else { 0 };
            match (system.verdict(self.tolerance, self.max_iterations), &step) {
                (Some(outcome), _) => return Ok(outcome),
                (None, Step::Failed(cause)) => return Ok(Err(*cause)),
                _ if !residual.is_finite() => return Ok(Err(Cause::NonFinite)),
                _ if strikes == STRIKES => return Ok(Err(Cause::Stagnation)),
                _ => {}
            }
            if estimate <= watch.aim {
                // Rounding left the true residual too high: leave it room next time.
                watch.aim = 0.5 * self.tolerance;
            }
            let unit = (inner.scaled)(&r, 1.0 / (residual * system.b.norm));
            if drifted || matches!(step, Step::Spent) {
                tracing::debug!(
                    iterations = system.report.iterations,
                    residual,
                    "BiCGStab restarts"
                );
                recurrence = Recurrence::new(unit);
            } else {
                recurrence.replace_residual(unit);
            }
        }
    }

    /// Iterates from a relative residual of `start` until the true residual is due.
    fn stretch<V, W: Vector>(
        &self,
        inner: &Inner<V, W>,
        recurrence: &mut Recurrence<W>,
        start: f64,
        watch: &mut Watch,
        report: &mut Report,
    ) -> Result<Step, Error> {
        let mut peak = start;
        loop {
            let before = report.applications;
            let step = recurrence.step(inner.operator, report)?;
            if inner.is_single {
                report.single_applications += report.applications - before;
            }
            let (iterations, estimate) = (report.iterations, recurrence.norm * start);
            tracing::trace!(iterations, estimate, "BiCGStab iteration");
            peak = peak.max(estimate);
            if estimate < PROGRESS * watch.lowest {
                (watch.lowest, watch.progress_at) = (estimate, iterations);
            }
            if iterations - watch.progress_at > inner.patience(watch.progress_at)
                || estimate > RUNAWAY * report.residual
            {
                return Ok(Step::Failed(Cause::Stagnation));
            }
            if !(inner.goes_on)(iterations, watch.lowest) {
                return Ok(Step::Failed(Cause::Abandoned));
            }
            if !matches!(step, Step::Regular)
                || estimate <= watch.aim.max(self.update_factor * peak)
                || iterations >= self.max_iterations
            {
                return Ok(step);
            }
        }
    }
}

/// The course of the estimated residual.
struct Watch {
    aim: f64,
    lowest: f64,
    progress_at: usize,
}
