//! CG in mixed precision, and for many shifts.

use equigrid_linear::{C64, Vector};
use equigrid_solvers::{Cause, Cg};
use proptest::prelude::*;

use crate::operators::{Bidiagonal, Rounded, residual, sampler};
use crate::{failure, seeded};

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn mixed_precision_takes_hardly_more_iterations(seed: u64, exponent in -200..200) {
        let (a, mut b) = (Bidiagonal::positive(3000, 1e-4), sampler(seed, 3000)());
        b.scale(10_f64.powi(exponent).into());
        let (cg, mut x) = (Cg::new().tolerance(1e-12), b.zeros_like());
        let plain = cg.solve_from_zero(&a, &b, &mut x)?;
        let mixed = cg.solve_mixed(&a, &Rounded(&a), &b, &mut x)?;
        [&mut b, &mut x].into_iter().for_each(|own| own.scale(10_f64.powi(-exponent).into()));
        prop_assert!(residual(&a, &b, &x) < 1.01e-12 && mixed.iterations < plain.iterations * 11 / 10);
        prop_assert!(mixed.applications - mixed.single_applications < 15);
    }

    #[test]
    fn all_shifts_are_solved_in_the_iterations_of_the_least(seed: u64, shifts in prop::collection::vec(0.0..0.5, 1..6)) {
        let (a, b, cg) = (Bidiagonal::positive(500, 1e-3), sampler(seed, 500)(), Cg::new().tolerance(1e-11));
        let ((solutions, report), mut most) = (cg.solve_shifted(&a, &shifts, &b)?, 0);
        for (&shift, x) in shifts.iter().zip(&solutions) {
            let shifted = Bidiagonal::diagonal(a.diagonal.iter().map(|own| own + shift).collect());
            prop_assert!(residual(&shifted, &b, x) < 1.01e-11);
            most = most.max(cg.solve_from_zero(&shifted, &b, &mut b.clone())?.iterations);
        }
        prop_assert!(report.iterations <= most + 3);
    }
}

#[test]
fn a_useless_twin_costs_only_time() {
    let (a, b, twin) = (
        Bidiagonal::positive(50, 0.01),
        sampler(1, 50)(),
        Bidiagonal::diagonal(vec![-C64::ONE; 50]),
    );
    let mut x = b.zeros_like();
    Cg::new().solve_mixed(&a, &Rounded(&twin), &b, &mut x).unwrap();
    assert!(residual(&a, &b, &x) <= 1e-8);
}

#[test]
fn a_shifted_solve_names_its_failure() {
    let (a, b) = (Bidiagonal::positive(50, 0.01), sampler(1, 50)());
    assert_eq!(
        failure(Cg::new().max_iterations(3).solve_shifted(&a, &[0.0], &b)).0,
        Cause::IterationLimit
    );
    assert_eq!(failure(Cg::new().solve_shifted(&a, &[1.0, -2.0], &b)).0, Cause::NotPositive);
    assert_eq!(Cg::new().solve_shifted(&a, &[0.1], &b.zeros_like()).unwrap().0, [b.zeros_like()]);
}
