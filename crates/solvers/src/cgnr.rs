//! Conjugate gradients on the normal equations, in the form CGLS (Hestenes and Stiefel 1952).

use equigrid_linear::{Adjoint, C64, Vector};

use crate::error::{require_fraction, require_some};
use crate::system::{Outcome, Start, System};
use crate::{Cause, Error, Report};

/// Conjugate gradients on `A^dagger A x = A^dagger b`, for any invertible operator.
///
/// The residual `b - A x` falls in every iteration, wherever the eigenvalues lie, and it is the one
/// that the tolerance limits. The price is the square of the condition number. An iteration applies
/// the operator and its adjoint once each.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cgnr {
    /// The relative residual of `A x = b` to reach. Default 1e-8.
    pub tolerance: f64,
    /// The limit on iterations. Default 50000.
    pub max_iterations: usize,
}

impl Default for Cgnr {
    fn default() -> Self {
        Self { tolerance: 1e-8, max_iterations: 50_000 }
    }
}

impl Cgnr {
    crate::setters!(tolerance: f64, max_iterations: usize);

    /// Solves `A x = b` from the guess in `x`.
    pub fn solve<V: Vector>(
        &self,
        operator: &dyn Adjoint<V>,
        b: &V,
        x: &mut V,
    ) -> Result<Report, Error> {
        self.run(operator, b, x, Start::Guess)
    }

    /// Solves `A x = b` without reading `x`.
    pub fn solve_from_zero<V: Vector>(
        &self,
        operator: &dyn Adjoint<V>,
        b: &V,
        x: &mut V,
    ) -> Result<Report, Error> {
        self.run(operator, b, x, Start::Zero)
    }

    fn run<V: Vector>(
        &self,
        operator: &dyn Adjoint<V>,
        b: &V,
        x: &mut V,
        start: Start,
    ) -> Result<Report, Error> {
        require_fraction("the tolerance", self.tolerance)?;
        require_some("the iteration limit", self.max_iterations)?;
        let system = System::new(b, x, start)?;
        system.descend(operator, self.tolerance, self.max_iterations, |system, aim, x, r| {
            self.descent(operator, system, aim, x, r)
        })
    }

    /// Runs the recurrence until its own residual reaches `aim`.
    fn descent<V: Vector>(
        &self,
        operator: &dyn Adjoint<V>,
        system: &mut System<V>,
        aim: f64,
        x: &mut V,
        r: &mut V,
    ) -> Result<Outcome, Error> {
        let (mut p, mut product, mut previous) = (r.scratch_like(), r.scratch_like(), None);
        let report = &mut system.report;
        loop {
            operator.apply_adjoint(r, &mut product)?;
            let slope = product.norm_sqr();
            let beta = previous.replace(slope).map_or(0.0, |previous| slope / previous);
            p.combine(beta.into(), &[(C64::ONE, &product)]);
            operator.apply(&p, &mut product)?;
            report.applications += 2;
            report.iterations += 1;
            let curvature = product.norm_sqr();
            if !(slope + curvature).is_finite() {
                return Ok(Err(Cause::NonFinite));
            }
            if curvature == 0.0 {
                return Ok(Err(Cause::Breakdown));
            }
            let alpha = C64::from(slope / curvature);
            x.axpy(alpha, &p);
            r.axpy(-alpha, &product);
            let estimate = r.norm() / system.b.norm;
            tracing::trace!(iterations = report.iterations, estimate, "CGNR iteration");
            if estimate <= aim || report.iterations >= self.max_iterations {
                return Ok(Ok(()));
            }
        }
    }
}
