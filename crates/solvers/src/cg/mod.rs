//! Conjugate gradients, and the normal operator.

mod block;
mod mixed;
mod shifted;
mod small;

pub use block::BlockCg;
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
        self.run((operator, None), b, x, Start::Guess)
    }

    /// Solves `A x = b` without reading `x`.
    pub fn solve_from_zero<V: Vector>(
        &self,
        operator: &dyn Operator<V>,
        b: &V,
        x: &mut V,
    ) -> Result<Report, Error> {
        self.run((operator, None), b, x, Start::Zero)
    }

    /// Solves `A x = b` for any invertible operator, without reading `x`: by the normal equations, in the
    /// form CGLS (Hestenes and Stiefel 1952).
    ///
    /// The residual `b - A x` falls in every iteration, wherever the eigenvalues lie, and it is the one
    /// that the tolerance limits. The price is the square of the condition number. An iteration applies
    /// the operator and its adjoint once each.
    pub fn solve_normal<V: Vector>(
        &self,
        operator: &dyn Adjoint<V>,
        b: &V,
        x: &mut V,
    ) -> Result<Report, Error> {
        self.run((operator, Some(operator)), b, x, Start::Zero)
    }

    fn run<V: Vector>(
        &self,
        (operator, normal): (&dyn Operator<V>, Option<&dyn Adjoint<V>>),
        b: &V,
        x: &mut V,
        start: Start,
    ) -> Result<Report, Error> {
        let system = self.system(b, x, start)?;
        system.descend(operator, self.tolerance, self.max_iterations, |system, aim, x, r| {
            self.descent((operator, normal), system, aim, x, r)
        })
    }

    fn system<'a, V: Vector>(
        &self,
        b: &'a V,
        x: &'a mut V,
        start: Start,
    ) -> Result<System<'a, V>, Error> {
        require_fraction("the tolerance", self.tolerance)?;
        require_some("the iteration limit", self.max_iterations)?;
        System::new(b, x, start)
    }

    /// Runs the recurrence until its own residual reaches `aim`: on the `normal` equations, if given.
    fn descent<V: Vector>(
        &self,
        (operator, normal): (&dyn Operator<V>, Option<&dyn Adjoint<V>>),
        system: &mut System<V>,
        aim: f64,
        x: &mut V,
        r: &mut V,
    ) -> Result<Outcome, Error> {
        let (mut p, mut product, mut previous) = (r.scratch_like(), r.scratch_like(), None);
        let report = &mut system.report;
        let mut square = (report.residual * system.b.norm).powi(2);
        loop {
            normal.map_or(Ok(()), |operator| operator.apply_adjoint(r, &mut product))?;
            let (slope, downhill) =
                normal.map_or((square, &*r), |_| (product.norm_sqr(), &product));
            let beta = previous.replace(slope).map_or(0.0, |previous| slope / previous);
            p.combine(beta.into(), &[(C64::ONE, downhill)]);
            operator.apply(&p, &mut product)?;
            report.applications += 1 + usize::from(normal.is_some());
            report.iterations += 1;
            let curvature = normal.map_or_else(|| p.dot(&product), |_| product.norm_sqr().into());
            let alpha = match step(slope, curvature) {
                Err(Cause::NotPositive) if normal.is_some() => return Ok(Err(Cause::Breakdown)),
                Err(cause) => return Ok(Err(cause)),
                Ok(alpha) => C64::from(alpha),
            };
            x.axpy(alpha, &p);
            r.axpy(-alpha, &product);
            square = r.norm_sqr();
            let estimate = square.sqrt() / system.b.norm;
            tracing::trace!(iterations = report.iterations, estimate, "CG iteration");
            if estimate <= aim || report.iterations >= self.max_iterations {
                return Ok(Ok(()));
            }
        }
    }
}

/// The step to the minimum along a direction with this `slope` and `curvature`.
fn step(slope: f64, curvature: C64) -> Result<f64, Cause> {
    match curvature {
        _ if !(curvature + slope).is_finite() => Err(Cause::NonFinite),
        C64 { re, im } if im.abs() >= LARGEST_PHASE * re => Err(Cause::NotPositive),
        _ => Ok(slope / curvature.re),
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
