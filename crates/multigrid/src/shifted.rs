//! A heavier quark, for any operator on spinors.

use std::sync::Arc;

use equigrid_checked::{self as checked, FourDimensional, Problem};
use equigrid_lattice::{Direction, Field, Lattice, Real, Seed, Stencil};
use equigrid_linear::{Adjoint, Error, Operator, Vector};

use crate::SPINOR;

/// The problem of a quark that is heavier by `shift`. Collective.
pub(crate) fn shifted(problem: &Problem, shift: f64) -> Result<Problem, checked::Error> {
    if shift == 0.0 {
        return Ok(problem.clone());
    }
    let (double, single) = (heavier(problem.double(), shift), heavier(problem.single(), shift));
    Problem::of(FourDimensional { links: problem.links().clone(), double, single })
}

/// Whether the quark of `problem` is heavier than that of `other`, on the same links. Collective.
pub(crate) fn is_heavier(problem: &Problem, other: &Problem) -> Result<bool, Error> {
    let probe = Field::random(problem.lattice(), SPINOR, Seed::new(0));
    let [own, others] = [problem, other].map(|problem| problem.double().applied(&probe));
    Ok(probe.dot(&own?).re > probe.dot(&others?).re)
}

/// The operator's own [heavier](Stencil::heavier) form, or else `operator + shift`. Collective.
fn heavier<T: Real>(operator: &Arc<dyn Stencil<T>>, shift: f64) -> Arc<dyn Stencil<T>> {
    operator.heavier(shift).unwrap_or_else(|| Arc::new(Shifted(operator.clone(), shift)))
}

struct Shifted<T: Real>(Arc<dyn Stencil<T>>, f64);

impl<T: Real> Operator<Field<T>> for Shifted<T> {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        self.0.apply(x, out)?;
        out.axpy(self.1.into(), x);
        Ok(())
    }
}

impl<T: Real> Adjoint<Field<T>> for Shifted<T> {
    fn apply_adjoint(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        let adjoint = self.0.adjoint().expect("only handed out where there is one");
        adjoint.apply_adjoint(x, out)?;
        out.axpy(self.1.into(), x);
        Ok(())
    }
}

impl<T: Real> Stencil<T> for Shifted<T> {
    fn lattice(&self) -> &Lattice {
        self.0.lattice()
    }

    fn apply_hop(&self, step: Direction, x: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        self.0.apply_hop(step, x, out)
    }

    fn has_mirrored_hops(&self) -> bool {
        self.0.has_mirrored_hops()
    }

    fn adjoint(&self) -> Option<&dyn Adjoint<Field<T>>> {
        self.0.adjoint().map(|_| self as _)
    }

    fn idle_slices(&self) -> Vec<usize> {
        self.0.idle_slices()
    }
}

#[cfg(test)]
mod tests {
    use equigrid_dirac::{Action, WilsonClover};
    use equigrid_gauge::GaugeField;
    use equigrid_lattice::testing::{check_close, config, seeds};
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(config(4))]

        #[test]
        fn a_shift_is_a_change_of_mass_for_the_operator_and_its_adjoint(seed in seeds()) {
            let gauge = GaugeField::random(&Lattice::new([4; 4])?, seed);
            let dirac = |mass| WilsonClover::<f64>::new(&gauge, Action::new(mass));
            let light: Arc<dyn Stencil<f64>> = Arc::new(dirac(-0.5)?);
            let (heavy, x) = (dirac(-0.25)?, Field::random(gauge.lattice(), 12, seed));
            let (mut image, mut expected) = (x.zeros_like(), x.zeros_like());
            heavy.apply_adjoint(&x, &mut expected)?;
            for shifted in [heavier(&light, 0.25), Arc::new(Shifted(light.clone(), 0.25))] {
                check_close(&shifted.applied(&x)?, &heavy.applied(&x)?, 1e-14)?;
                shifted.adjoint().unwrap().apply_adjoint(&x, &mut image)?;
                check_close(&image, &expected, 1e-14)?;
            }
        }
    }
}
