//! A heavier quark, for any operator.

use std::sync::Arc;

use equigrid_lattice::{Direction, Field, Lattice, Real, Stencil};
use equigrid_linear::{Adjoint, Error, Operator, Vector};

/// The operator's own [heavier](Stencil::heavier) form, or else `operator + shift`. Collective.
pub(crate) fn heavier<T: Real>(operator: &Arc<dyn Stencil<T>>, shift: f64) -> Arc<dyn Stencil<T>> {
    operator.heavier(shift).unwrap_or_else(|| Arc::new(Shifted(operator.clone(), shift)))
}

struct Shifted<T>(Arc<dyn Stencil<T>>, f64);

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
