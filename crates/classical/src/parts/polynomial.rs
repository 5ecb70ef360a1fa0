//! A polynomial smoother on the reduced system.

use std::sync::Arc;

use equigrid_lattice::{Reduced, Space};
use equigrid_linear::{self as linear, C64, Vector};
use equigrid_solvers::gmres_roots;

use crate::error::Error;
use crate::parts::system::System;
use crate::parts::traits::Smoother;

/// Successive Richardson steps `u <- u + w (b - S u)` on the even-odd form. Cheap to clone.
///
/// Their weights are gauge-invariant numbers, so this is a stack of equivariant layers. Unlike a
/// Krylov smoother it needs no inner products, and each step is one fused sweep of the operator.
#[derive(Clone)]
pub struct Polynomial<S: Space> {
    weights: Vec<C64>,
    reduced: Arc<dyn Reduced<S>>,
    rough: Option<Arc<dyn Reduced<S>>>,
}

impl<S: Space> Polynomial<S> {
    /// One step for each of `weights`. Collective.
    pub fn new(system: &System<S>, weights: Vec<C64>) -> Self {
        Self { weights, reduced: system.reduced().clone(), rough: system.rough().cloned() }
    }

    /// The polynomial of at most `degree` that leaves least of `residual`, a vector of the system's
    /// [reduced](System::reduced) form. Collective.
    pub fn fitted(system: &System<S>, residual: &S::Vector, degree: usize) -> Result<Self, Error> {
        let roots = gmres_roots(system.reduced(), residual, degree)?;
        Ok(Self::new(system, roots.iter().map(C64::inv).collect()))
    }

    /// The weight of each step.
    pub fn weights(&self) -> &[C64] {
        &self.weights
    }

    /// Improves `x` as a solution of `S x = b`. No `b` stands for zero.
    pub fn improve(
        &self,
        b: Option<&S::Vector>,
        mut x: S::Vector,
    ) -> Result<S::Vector, linear::Error> {
        let Some(rough) = self.rough.as_ref().filter(|_| !self.weights.is_empty()) else {
            return relax(&*self.reduced, &self.weights, b, x);
        };
        // Low modes make `x` far larger than its residual, so the twin sees only the correction.
        let mut residual = x.scratch_like();
        self.reduced.residual(b, &x, &mut residual)?;
        rough.correct(&self.weights, &residual, &mut x)?;
        Ok(x)
    }
}

impl<S: Space> Smoother<S> for Polynomial<S> {
    fn smooth(&self, b: &S::Vector, u: S::Vector) -> Result<S::Vector, linear::Error> {
        b.check_shape(&u)?;
        self.improve(Some(b), u)
    }

    fn smooth_from_zero(&self, b: &S::Vector) -> Result<S::Vector, linear::Error> {
        let (operator, mut x) = (self.rough.as_ref().unwrap_or(&self.reduced), b.zeros_like());
        operator.correct(&self.weights, b, &mut x).map(|()| x)
    }

    fn reduced(&self) -> Option<&Arc<dyn Reduced<S>>> {
        Some(&self.reduced)
    }

    fn applications(&self) -> usize {
        self.weights.len()
    }
}

fn relax<S: Space>(
    operator: &dyn Reduced<S>,
    weights: &[C64],
    b: Option<&S::Vector>,
    mut x: S::Vector,
) -> Result<S::Vector, linear::Error> {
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
    use equigrid_lattice::{Lattice, Seed};

    use super::*;

    #[test]
    fn a_rough_twin_errs_by_a_share_of_the_residual_however_large_the_guess() {
        let lattice = Lattice::new([12, 12, 8, 16]).unwrap();
        let dirac =
            WilsonClover::new(&GaugeField::random(&lattice, Seed::new(1)), Action::new(-1.0));
        let system = System::<f32>::new(Arc::new(dirac.unwrap()));
        let [x, mut b] = [2, 3].map(|seed| system.noise(Seed::new(seed)));
        let smoother = Polynomial::fitted(&system, &b, 4).unwrap();
        assert!(smoother.rough.is_some());
        b.combine(1e-2.into(), &[(C64::ONE, &smoother.reduced.applied(&x).unwrap())]);

        let exact = Polynomial { rough: None, ..smoother.clone() };
        let [found, expected] = [smoother, exact].map(|p| p.smooth(&b, x.clone()).unwrap());
        assert!(found.distance(&expected) < 1e-2 * expected.distance(&x));
    }
}
