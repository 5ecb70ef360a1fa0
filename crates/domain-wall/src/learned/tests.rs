//! The properties of the preconditioner, for any weights.

use equigrid_autodiff::gradient_error;
use equigrid_dirac::Action;
use equigrid_gauge::testing::*;
use equigrid_gauge::{GaugeField, Transformation};
use equigrid_lattice::{Field, Isa, Lattice, Seed, Sites, Stencil};
use equigrid_linear::{Preconditioner, Vector};
use proptest::prelude::*;

use super::recorded::Recorded;
use super::{Learned, Weights};
use crate::schur::Schur;
use crate::tests::{actions, moebius};

/// Every weight is off its start by some noise.
fn setting(
    gauge: &GaugeField,
    action: Action,
    seed: Seed,
) -> (Schur<f64>, Weights<f64>, Field<f64>) {
    let schur = Schur(moebius(gauge, action));
    let mut weights = Weights::projected(&schur.0, 4).unwrap();
    for id in weights.values.ids() {
        let (seed, values) = (seed.named(weights.values.name(id)), weights.values.get_mut(id));
        values.axpy(0.05.into(), &Field::random(values.lattice(), values.components(), seed));
    }
    let x = Field::random_on(gauge.lattice(), Sites::Even, schur.0.layout().width, seed);
    (schur, weights, x)
}

fn image(weights: &Weights<f64>, schur: &Schur<f64>, x: &Field<f64>) -> Field<f64> {
    let mut out = x.scratch_like();
    Learned::new(weights, schur).unwrap().precondition(x, &mut out).unwrap();
    out
}

proptest! {
    #![proptest_config(config(6))]

    #[test]
    fn every_instruction_set_matches_the_network_on_the_tape(lattice in even_lattices(), action in actions(), seed in seeds()) {
        let (schur, weights, x) = setting(&GaugeField::random(&lattice, seed), action, seed);
        let recorded = Recorded::new(&schur);
        let expected = weights.values.evaluate(&x, |tape, x| recorded.precondition(tape, x))?;
        for isa in Isa::available() {
            let (schur, weights, x) = setting(&GaugeField::random(&lattice.with_isa(isa), seed), action, seed);
            check_close(&image(&weights, &schur, &x), &expected, 1e-11)?;
        }
    }

    #[test]
    fn it_is_equivariant_hermitian_and_positive(lattice in even_lattices(), action in actions(), seed in seeds()) {
        let (gauge, omega) = (GaugeField::random(&lattice, seed), Transformation::random(&lattice, seed.child(1)));
        let (schur, weights, x) = setting(&gauge, action, seed);
        let turn = |x: &Field<f64>| omega.apply(&x.on(Sites::All)).unwrap().on(Sites::Even);
        let (turned, of_x) = (Schur(moebius(&gauge.transformed(&omega)?, action)), image(&weights, &schur, &x));
        check_close(&image(&weights, &turned, &turn(&x)), &turn(&of_x), 1e-11)?;

        let y = Field::random_on(&lattice, Sites::Even, x.components(), seed.child(2));
        prop_assert!((y.dot(&of_x) - image(&weights, &schur, &y).dot(&x)).norm() < 1e-12 * y.norm() * of_x.norm());
        prop_assert!(x.dot(&of_x).re > 0.0);
    }

    #[test]
    fn the_gradient_is_that_of_finite_differences(action in actions(), seed in seeds()) {
        let (schur, mut weights, x) = setting(&GaugeField::random(&Lattice::new([2, 2, 4, 4])?, seed), action, seed);
        let recorded = Recorded::new(&schur);
        let direction = |like: &Field<f64>| Field::random(like.lattice(), like.components(), seed.child(1));
        let error = gradient_error(&mut weights.values, direction, |tape| Ok(recorded.cost(tape, x.clone(), 3)?.0))?;
        // The step lengths of CG are steep functions of the weights, which limits the differences.
        prop_assert!(error < 1e-3, "{error}");
    }
}
