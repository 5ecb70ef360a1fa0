//! CG for several shifts of one operator in one Krylov space (Jegerlehner, hep-lat/9612014).

use equigrid_linear::{C64, Operator, Vector, from_fn};

use super::{Cg, step};
use crate::scaling::{Scaled, shift as rescale};
use crate::system::Start;
use crate::{Cause, Error, Report};

/// The recurrence aims this much lower, so that rounding seldom leaves a true residual too high.
const MARGIN: f64 = 0.8;

/// One of the systems. Its residual is `share` times that of the least shift.
struct Shifted<V> {
    excess: f64,
    x: V,
    /// None once it has converged.
    p: Option<V>,
    /// Now, and an iteration ago.
    share: (f64, f64),
}

impl Cg {
    /// Solves `(A + shift) x = b` for each of the `shifts`, in the iterations of the least. All these
    /// operators must be positive. The report has the largest residual.
    pub fn solve_shifted<V: Vector>(
        &self,
        operator: &dyn Operator<V>,
        shifts: &[f64],
        b: &V,
    ) -> Result<(Vec<V>, Report), Error> {
        let foregone = self.system(b, &mut b.scratch_like(), Start::Zero)?.foregone();
        let (mut solutions, mut report) = match foregone {
            None if !shifts.is_empty() => {
                self.shifted_descent(operator, shifts, &Scaled::new(b))?
            }
            _ => (shifts.iter().map(|_| b.zeros_like()).collect(), Report::default()),
        };
        // This recomputes each residual, and mends the rare one that rounding has spoilt.
        for (&shift, x) in shifts.iter().zip(&mut solutions) {
            let shifted = from_fn(|x: &V, out: &mut V| {
                operator.apply(x, out).map(|()| out.axpy(shift.into(), x))
            });
            let last = self.solve(&shifted, b, x)?;
            report.iterations += last.iterations;
            report.applications += last.applications;
            report.residual = report.residual.max(last.residual);
        }
        Ok((solutions, report))
    }

    fn shifted_descent<V: Vector>(
        &self,
        operator: &dyn Operator<V>,
        shifts: &[f64],
        b: &Scaled<V>,
    ) -> Result<(Vec<V>, Report), Error> {
        let least = shifts.iter().copied().fold(f64::INFINITY, f64::min);
        let (mut r, mut p, mut product) =
            (V::clone(&b.vector), V::clone(&b.vector), b.vector.scratch_like());
        let start = |shift: &f64| Shifted {
            excess: shift - least,
            x: r.zeros_like(),
            p: Some(r.clone()),
            share: (1.0, 1.0),
        };
        let mut systems = Vec::from_iter(shifts.iter().map(start));
        let (mut square, mut last_alpha, mut beta) = (b.norm.powi(2), 1.0, 0.0);
        let mut report = Report { residual: 1.0, ..Report::default() };
        while systems.iter().any(|system| system.p.is_some()) {
            if report.iterations == self.max_iterations {
                return Err(Error::Unsolved { cause: Cause::IterationLimit, report });
            }
            operator.apply(&p, &mut product)?;
            let mut dots = [C64::ZERO; 2];
            V::dots(&[(&p, &product), (&p, &p)], &mut dots);
            let alpha = step(square, dots[0] + least * dots[1])
                .map_err(|cause| Error::Unsolved { cause, report })?;
            r.combine(C64::ONE, &[((-alpha).into(), &product), ((-alpha * least).into(), &p)]);
            let (next, carried) = (r.norm_sqr(), alpha * beta / last_alpha);
            (beta, square, last_alpha) = (next / square, next, alpha);
            p.combine(beta.into(), &[(C64::ONE, &r)]);
            report.iterations += 1;
            report.applications += 1;
            report.residual = square.sqrt() / b.norm;
            tracing::trace!(
                iterations = report.iterations,
                estimate = report.residual,
                "CG iteration"
            );
            for system in &mut systems {
                let (Some(own), (now, before)) = (&mut system.p, system.share) else { continue };
                let fall = (1.0 + alpha * system.excess + carried * (1.0 - now / before)).recip();
                system.share = (fall * now, now);
                system.x.axpy((fall * alpha).into(), own);
                own.combine((fall * fall * beta).into(), &[(system.share.0.into(), &r)]);
                system.p.take_if(|_| system.share.0 * report.residual <= MARGIN * self.tolerance);
            }
        }
        let mut solutions = Vec::from_iter(systems.into_iter().map(|system| system.x));
        solutions.iter_mut().for_each(|x| rescale(x, -b.exponent));
        Ok((solutions, Report { residual: 0.0, ..report }))
    }
}
