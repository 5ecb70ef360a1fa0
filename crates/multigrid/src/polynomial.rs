//! A polynomial smoother on the reduced system.

use equigrid_lattice::{Field, Real, Reduced};
use equigrid_linear::{self as linear, C64, Vector};
use equigrid_solvers::gmres_roots;

use crate::Error;

/// The weights of successive Richardson steps.
///
/// They are gauge-invariant numbers, so this is a stack of equivariant layers. Unlike a Krylov
/// smoother it needs no inner products, and each step is one fused sweep of the operator.
#[derive(Clone, Debug)]
pub(crate) struct Polynomial(pub(crate) Vec<C64>);

impl Polynomial {
    /// The polynomial of at most `degree` that leaves least of `residual`.
    pub(crate) fn fit<T: Real>(
        operator: &dyn Reduced<T>,
        residual: &Field<T>,
        degree: usize,
    ) -> Result<Self, Error> {
        Ok(Self(gmres_roots(&operator, residual, degree)?.iter().map(C64::inv).collect()))
    }

    /// Improves `x` as a solution of `S x = b`. No `b` stands for zero.
    pub(crate) fn smooth<T: Real>(
        &self,
        operator: &dyn Reduced<T>,
        b: Option<&Field<T>>,
        mut x: Field<T>,
    ) -> Result<Field<T>, linear::Error> {
        let mut next = x.scratch_like();
        for &weight in &self.0 {
            operator.relax(weight, b, &x, &mut next)?;
            std::mem::swap(&mut x, &mut next);
        }
        Ok(x)
    }
}
