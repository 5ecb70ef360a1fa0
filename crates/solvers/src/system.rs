//! What all linear solvers share: the scaled source, the best iterate, and the report.

use equigrid_linear::{C64, Operator, Vector};

use crate::scaling::{Scaled, shift};
use crate::{Cause, Error};

/// What a solve cost and reached.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Iterations. One of BiCGStab applies the operator twice.
    pub iterations: usize,
    /// Applications of the operator in any precision, without those inside a preconditioner.
    pub applications: usize,
    /// How many of them went to the f32 operator of a mixed-precision solve.
    pub single_applications: usize,
    /// `|b - A x| / |b|`, recomputed from `x`. An inexact solve gives its running estimate.
    pub residual: f64,
}

/// Whether `x` holds an initial guess.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Start {
    Guess,
    Zero,
}

/// How an iteration ended, if the operator itself did not fail.
pub(crate) type Outcome = Result<(), Cause>;

/// One `A x = b` under way. Dropping it leaves the best iterate in `x`, at the caller's scale.
pub(crate) struct System<'a, V: Vector> {
    pub(crate) b: Scaled<'a, V>,
    x: &'a mut V,
    /// The iterate is zero, and `x` is yet to be written.
    blank: bool,
    /// Its residual is that of the iterate.
    pub(crate) report: Report,
}

impl<'a, V: Vector> System<'a, V> {
    pub(crate) fn new(b: &'a V, x: &'a mut V, start: Start) -> Result<Self, Error> {
        b.check_shape(x)?;
        let b = Scaled::new(b);
        let blank = start == Start::Zero || b.norm == 0.0;
        if !blank {
            shift(x, b.exponent);
        }
        let residual = match b.norm {
            0.0 => 0.0,
            norm if blank && norm.is_finite() => 1.0,
            _ => f64::INFINITY,
        };
        Ok(Self { b, x, blank, report: Report { residual, ..Report::default() } })
    }

    /// The outcome, if the source alone decides it.
    pub(crate) fn foregone(&self) -> Option<Outcome> {
        match self.b.norm {
            0.0 => Some(Ok(())),
            norm => (!norm.is_finite()).then_some(Err(Cause::NonFinite)),
        }
    }

    /// The best iterate, unless it is still zero.
    pub(crate) fn iterate(&self) -> Option<&V> {
        (!self.blank).then_some(self.x)
    }

    /// Whether to stop, judging by the best iterate.
    pub(crate) fn verdict(&self, tolerance: f64, max_iterations: usize) -> Option<Outcome> {
        if self.report.residual <= tolerance {
            Some(Ok(()))
        } else if !self.report.residual.is_finite() {
            Some(Err(Cause::NonFinite))
        } else {
            (self.report.iterations >= max_iterations).then_some(Err(Cause::IterationLimit))
        }
    }

    /// Turns a product `A y` into `b - A y`, counts it, and returns its relative norm.
    pub(crate) fn residual_from(&mut self, product: &mut V) -> f64 {
        self.report.applications += 1;
        product.combine(-C64::ONE, &[(C64::ONE, &self.b.vector)]);
        let residual = product.norm() / self.b.norm;
        tracing::trace!(iterations = self.report.iterations, residual, "residual recomputed");
        if residual.is_nan() { f64::INFINITY } else { residual }
    }

    /// A copy of the best iterate to work on, and its residual vector.
    pub(crate) fn begin(&mut self, operator: &dyn Operator<V>) -> Result<(V, V), Error> {
        let mut residual = self.x.scratch_like();
        if self.blank {
            residual.copy_from(&self.b.vector);
            return Ok((self.x.zeros_like(), residual));
        }
        operator.apply(self.x, &mut residual)?;
        self.report.residual = self.residual_from(&mut residual).min(self.report.residual);
        Ok((self.x.clone(), residual))
    }

    /// Recomputes the residual of `candidate`, and keeps a copy of it if it is the best so far.
    pub(crate) fn offer(
        &mut self,
        operator: &dyn Operator<V>,
        candidate: &V,
        residual: &mut V,
    ) -> Result<f64, Error> {
        operator.apply(candidate, residual)?;
        let norm = self.residual_from(residual);
        if norm < self.report.residual {
            self.accept(C64::ZERO, &[(C64::ONE, candidate)], norm);
        }
        Ok(norm)
    }

    /// Repeats `descent(self, aim, x, r)`, which improves `x` and its residual `r` until it takes
    /// that to be below `aim`, for as long as the true residual is too high and still falls.
    pub(crate) fn descend(
        mut self,
        operator: &dyn Operator<V>,
        tolerance: f64,
        max_iterations: usize,
        descent: impl Fn(&mut Self, f64, &mut V, &mut V) -> Result<Outcome, Error>,
    ) -> Result<Report, Error> {
        if let Some(outcome) = self.foregone() {
            return self.finish(outcome);
        }
        let (mut x, mut r) = self.begin(operator)?;
        let (mut aim, mut outcome) = (tolerance, Ok(()));
        loop {
            match (self.verdict(tolerance, max_iterations), outcome) {
                (Some(outcome), _) | (None, outcome @ Err(_)) => return self.finish(outcome),
                (None, Ok(())) => {}
            }
            let before = self.report.residual;
            outcome = descent(&mut self, aim, &mut x, &mut r)?;
            if self.offer(operator, &x, &mut r)? >= before {
                outcome = outcome.and(Err(Cause::Stagnation));
            }
            // Should rounding leave the true residual too high, the next descent needs room.
            aim = 0.5 * tolerance;
        }
    }

    /// Makes `own * x + terms` the best iterate.
    pub(crate) fn accept(&mut self, own: C64, terms: &[(C64, &V)], residual: f64) {
        self.x.combine(if self.blank { C64::ZERO } else { own }, terms);
        self.blank = false;
        self.report.residual = residual;
    }

    pub(crate) fn finish(mut self, mut outcome: Outcome) -> Result<Report, Error> {
        let exponent = std::mem::take(&mut self.b.exponent);
        if !self.blank && exponent != 0 {
            shift(self.x, -exponent);
            if !Scaled::new(self.x).norm.is_finite() {
                (self.report.residual, outcome) = (f64::INFINITY, Err(Cause::NonFinite));
            }
        }
        let report = self.report;
        outcome.map(|()| report).map_err(|cause| Error::Unsolved { cause, report })
    }
}

impl<V: Vector> Drop for System<'_, V> {
    fn drop(&mut self) {
        if self.blank {
            self.x.scale(C64::ZERO);
        } else {
            shift(self.x, -self.b.exponent);
        }
    }
}

/// Inner products in one global sum.
pub(crate) fn dots<V: Vector, const N: usize>(pairs: [(&V, &V); N]) -> [C64; N] {
    let mut out = [C64::ZERO; N];
    V::dots(&pairs, &mut out);
    out
}
