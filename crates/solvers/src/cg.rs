//! Conjugate gradients, and the normal operator.

use equigrid_linear::{Adjoint, C64, Operator, Vector};

use crate::error::{require_fraction, require_some};
use crate::system::{Outcome, Start, System};
use crate::{Cause, Error, Report};

/// `<p, A p>` is real for a Hermitian operator; a larger phase is beyond rounding.
const LARGEST_PHASE: f64 = 1e-2;

/// Conjugate gradients, for a Hermitian positive operator.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cg {
    /// The relative residual to reach. Default 1e-8.
    pub tolerance: f64,
    /// The limit on iterations. Default 50000.
    pub max_iterations: usize,
}

impl Default for Cg {
    fn default() -> Self {
        Self { tolerance: 1e-8, max_iterations: 50_000 }
    }
}

impl Cg {
    crate::setters!(tolerance: f64, max_iterations: usize);

    /// Solves `A x = b` from the guess in `x`.
    pub fn solve<V: Vector>(
        &self,
        operator: &dyn Operator<V>,
        b: &V,
        x: &mut V,
    ) -> Result<Report, Error> {
        self.run(operator, b, x, Start::Guess)
    }

    /// Solves `A x = b` without reading `x`.
    pub fn solve_from_zero<V: Vector>(
        &self,
        operator: &dyn Operator<V>,
        b: &V,
        x: &mut V,
    ) -> Result<Report, Error> {
        self.run(operator, b, x, Start::Zero)
    }

    fn run<V: Vector>(
        &self,
        operator: &dyn Operator<V>,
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
        operator: &dyn Operator<V>,
        system: &mut System<V>,
        aim: f64,
        x: &mut V,
        r: &mut V,
    ) -> Result<Outcome, Error> {
        let (mut p, mut product) = (r.clone(), r.scratch_like());
        let report = &mut system.report;
        let mut square = (report.residual * system.b.norm).powi(2);
        loop {
            operator.apply(&p, &mut product)?;
            report.applications += 1;
            report.iterations += 1;
            let curvature = p.dot(&product);
            if !curvature.is_finite() {
                return Ok(Err(Cause::NonFinite));
            }
            if curvature.im.abs() >= LARGEST_PHASE * curvature.re {
                return Ok(Err(Cause::NotPositive));
            }
            let alpha = C64::from(square / curvature.re);
            x.axpy(alpha, &p);
            r.axpy(-alpha, &product);
            let previous = std::mem::replace(&mut square, r.norm_sqr());
            let estimate = square.sqrt() / system.b.norm;
            tracing::trace!(iterations = report.iterations, estimate, "CG iteration");
            if estimate <= aim || report.iterations >= self.max_iterations {
                return Ok(Ok(()));
            }
            p.combine((square / previous).into(), &[(C64::ONE, r)]);
        }
    }
}

/// `A^dagger A`. With the source `A^dagger b`, [`Cg`] on it solves `A x = b`.
#[derive(Clone, Copy, Debug)]
pub struct Normal<A>(pub A);

impl<V: Vector, A: Adjoint<V>> Operator<V> for Normal<A> {
    fn apply(&self, x: &V, out: &mut V) -> Result<(), equigrid_linear::Error> {
        self.0.apply_adjoint(&self.0.applied(x)?, out)
    }
}

impl<V: Vector, A: Adjoint<V>> Adjoint<V> for Normal<A> {
    fn apply_adjoint(&self, y: &V, out: &mut V) -> Result<(), equigrid_linear::Error> {
        self.apply(y, out)
    }
}
