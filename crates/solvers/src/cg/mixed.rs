//! CG in single precision, with reliable updates (Sleijpen and van der Vorst 1996).

use equigrid_linear::{C64, Narrow, Operator, Vector};

use super::{Cg, step};
use crate::system::{Outcome, Start, System};
use crate::{Cause, Error, Report};

/// The squared residual is recomputed on falling to this share of its peak since the last time.
const UPDATE: f64 = 1e-3;
/// A true squared residual that exceeds the recurrence's by more no longer fits its direction.
const LARGEST_GAP: f64 = 4.0;

impl Cg {
    /// Solves `A x = b` without reading `x`, iterating with `single`, the f32 twin of `operator`. If f32
    /// stalls, the solve goes on from its best iterate in f64.
    pub fn solve_mixed<V: Narrow>(
        &self,
        operator: &dyn Operator<V>,
        single: &dyn Operator<V::Single>,
        b: &V,
        x: &mut V,
    ) -> Result<Report, Error> {
        let system = self.system(b, x, Start::Zero)?;
        let outcome =
            system.descend(operator, self.tolerance, self.max_iterations, |system, aim, x, r| {
                self.mixed_descent((operator, single), system, aim, x, r)
            });
        match outcome {
            Err(Error::Unsolved {
                cause: Cause::Stagnation | Cause::NotPositive,
                report: first,
            }) => {
                let left = self.max_iterations.saturating_sub(first.iterations).max(1);
                let rest = self.max_iterations(left).solve(operator, b, x)?;
                let (iterations, applications) =
                    (first.iterations + rest.iterations, first.applications + rest.applications);
                Ok(Report { iterations, applications, residual: rest.residual, ..first })
            }
            outcome => outcome,
        }
    }

    fn mixed_descent<V: Narrow>(
        &self,
        (operator, single): (&dyn Operator<V>, &dyn Operator<V::Single>),
        system: &mut System<V>,
        aim: f64,
        x: &mut V,
        r: &mut V,
    ) -> Result<Outcome, Error> {
        // All vectors in f32 are in units of the last true residual.
        let mut unit = system.report.residual * system.b.norm;
        let mut residual = r.narrowed(unit.recip());
        let (mut p, mut product, mut sum) =
            (residual.clone(), residual.scratch_like(), residual.zeros_like());
        let (mut square, mut peak) = (1.0, 1.0_f64);
        loop {
            single.apply(&p, &mut product)?;
            let report = &mut system.report;
            report.iterations += 1;
            report.applications += 1;
            report.single_applications += 1;
            let alpha = match step(square, p.dot(&product)) {
                Ok(alpha) => C64::from(alpha),
                Err(cause) => return Ok(Err(cause)),
            };
            sum.axpy(alpha, &p);
            residual.axpy(-alpha, &product);
            let next = residual.norm_sqr();
            let estimate = unit * next.sqrt() / system.b.norm;
            tracing::trace!(iterations = report.iterations, estimate, "CG iteration");
            let is_done = estimate <= aim || report.iterations >= self.max_iterations;
            let mut beta = next / square;
            (square, peak) = (next, peak.max(next));
            if is_done || next < UPDATE * peak {
                x.add_widened(unit, &sum);
                if is_done {
                    return Ok(Ok(()));
                }
                operator.apply(x, r)?;
                let shrink = system.residual_from(r) * system.b.norm / unit;
                if !(shrink > 0.0 && shrink.powi(2) <= LARGEST_GAP * next) {
                    return Ok(Ok(()));
                }
                (unit, beta) = (unit * shrink, beta * shrink / next);
                (residual, square, peak) = (r.narrowed(unit.recip()), 1.0, 1.0);
                sum.scale(C64::ZERO);
            }
            p.combine(beta.into(), &[(C64::ONE, &residual)]);
        }
    }
}
