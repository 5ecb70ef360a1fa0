//! A polynomial smoother on the reduced system.

use std::sync::Arc;

use equigrid_lattice::{Field, Real, Reduced, Stencil, Unreduced};
use equigrid_linear::{self as linear, C64, Vector};
use equigrid_solvers::gmres_roots;

use crate::Error;

/// Successive Richardson steps. Cheap to clone.
///
/// Their weights are gauge-invariant numbers, so this is a stack of equivariant layers. Unlike a
/// Krylov smoother it needs no inner products, and each step is one fused sweep of the operator.
#[derive(Clone)]
pub(crate) struct Polynomial<T: Real> {
    pub(crate) weights: Vec<C64>,
    pub(crate) reduced: Arc<dyn Reduced<T>>,
    rough: Option<Arc<dyn Reduced<T>>>,
}

impl<T: Real> Polynomial<T> {
    /// No steps yet, on the even-odd form of `operator` if it has one. Collective.
    pub(crate) fn new(operator: &Arc<dyn Stencil<T>>) -> Self {
        let reduced = Unreduced::unless_even_odd(operator);
        Self { weights: Vec::new(), rough: reduced.rough(), reduced }
    }

    /// Becomes the polynomial of at most `degree` that leaves least of `residual`.
    pub(crate) fn fit(&mut self, residual: &Field<T>, degree: usize) -> Result<(), Error> {
        self.weights = gmres_roots(&self.reduced, residual, degree)?.iter().map(C64::inv).collect();
        Ok(())
    }

    /// Improves `x` as a solution of `S x = b`. No `b` stands for zero.
    pub(crate) fn smooth(
        &self,
        b: Option<&Field<T>>,
        mut x: Field<T>,
    ) -> Result<Field<T>, linear::Error> {
        let (Some(rough), Some((&first, rest))) = (&self.rough, self.weights.split_first()) else {
            return relax(&*self.reduced, &self.weights, b, x);
        };
        // Low modes make `x` far larger than its residual, so the twin sees only the correction.
        let mut residual = self.reduced.applied(&x)?;
        residual.combine(-C64::ONE, b.map(|b| (C64::ONE, b)).as_slice());
        let mut correction = x.scratch_like();
        correction.combine(C64::ZERO, &[(first, &residual)]);
        x.axpy(C64::ONE, &relax(&**rough, rest, Some(&residual), correction)?);
        Ok(x)
    }
}

fn relax<T: Real>(
    operator: &dyn Reduced<T>,
    weights: &[C64],
    b: Option<&Field<T>>,
    mut x: Field<T>,
) -> Result<Field<T>, linear::Error> {
    let mut next = x.scratch_like();
    for &weight in weights {
        operator.relax(weight, b, &x, &mut next)?;
        std::mem::swap(&mut x, &mut next);
    }
    Ok(x)
}

#[cfg(test)]
mod tests {
    use equigrid_dirac::{Action, WilsonClover};
    use equigrid_gauge::GaugeField;
    use equigrid_lattice::{Lattice, Seed, Sites};

    use super::*;
    use crate::SPINOR;

    #[test]
    fn a_rough_twin_errs_by_a_share_of_the_residual_however_large_the_guess() {
        let lattice = Lattice::new([12, 12, 8, 16]).unwrap();
        let dirac =
            WilsonClover::new(&GaugeField::random(&lattice, Seed::new(1)), Action::new(-1.0));
        let mut smoother = Polynomial::<f32>::new(&(Arc::new(dirac.unwrap()) as _));
        assert!(smoother.rough.is_some());
        let [x, mut b] =
            [2, 3].map(|seed| Field::random_on(&lattice, Sites::Even, SPINOR, Seed::new(seed)));
        smoother.fit(&b, 4).unwrap();
        b.combine(1e-2.into(), &[(C64::ONE, &smoother.reduced.applied(&x).unwrap())]);

        let exact = Polynomial { rough: None, ..smoother.clone() };
        let [found, expected] = [smoother, exact].map(|p| p.smooth(Some(&b), x.clone()).unwrap());
        assert!(found.distance(&expected) < 3e-4 * expected.distance(&x));
    }
}
