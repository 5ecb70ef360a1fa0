use equigrid_linear::{C64, Identity, Operator, Vector, from_fn};
use equigrid_solvers::{BiCgStab, Error};
use proptest::prelude::*;

use crate::operators::{Bidiagonal, Rounded, V, residual, sampler};
use crate::seeded;

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn mixed_precision_keeps_pace_near_a_zero_mode(seed: u64) {
        let (mut a, b) = (Bidiagonal::ellipse(seed, 2000, 0.02), sampler(seed, 2000)());
        a.diagonal[7] = 5e-4.into();
        let (solver, mut x) = (BiCgStab::new().tolerance(1e-11), b.zeros_like());
        let double = solver.solve_from_zero(&a, &b, &mut x)?;
        let mixed = solver.solve_mixed_while(&a, &Rounded(&a), &b, &mut x, &|_, _| true)?;
        prop_assert!(residual(&a, &b, &x) <= 1e-11);
        prop_assert!(mixed.iterations < 2 * double.iterations, "{mixed:?} {double:?}");
        prop_assert!(mixed.applications - mixed.single_applications < 20, "{mixed:?}");
    }
}

#[test]
fn a_useless_f32_operator_hands_over_to_f64() -> Result<(), Error> {
    let (a, b) = (Bidiagonal::ellipse(1, 100, 0.2), sampler(1, 100)());
    for value in [0.0, -1.0, 1e300] {
        let (wrong, mut x) = (Bidiagonal::diagonal(vec![value.into(); 100]), b.zeros_like());
        let report =
            BiCgStab::new().solve_mixed_while(&a, &Rounded(&wrong), &b, &mut x, &|_, _| true)?;
        assert!(residual(&a, &b, &x) <= 1e-8 && report.single_applications < 20, "{report:?}");
    }
    Ok(())
}

#[test]
fn exact_breakdowns_are_survived() -> Result<(), Error> {
    let mut point = vec![C64::ZERO; 20];
    point[19] = C64::ONE;
    // The residual leaves the source's site for good, as under spin projectors: `rho` vanishes.
    let one_way = Bidiagonal { diagonal: vec![C64::ONE; 20], upper: 0.9 };
    // Every real vector is orthogonal to its image: `alpha` is infinite and `omega` zero.
    let skew = from_fn(|x: &V, out: &mut V| {
        *out = x.chunks(2).flat_map(|pair| [pair[1], -pair[0]]).collect();
        Ok(())
    });
    for a in [&one_way as &dyn Operator<V>, &skew, &Identity] {
        let mut x = point.zeros_like();
        BiCgStab::new().solve(a, &point, &mut x)?;
        assert!(residual(a, &point, &x) <= 1e-8);
    }
    Ok(())
}
