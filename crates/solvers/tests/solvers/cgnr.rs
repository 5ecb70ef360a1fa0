use equigrid_linear::{C64, Vector};
use equigrid_solvers::{BiCgStab, Cause, Cg, Error, Fgmres};
use proptest::prelude::*;

use crate::operators::{Bidiagonal, Rounded, residual, sampler};
use crate::{failure, seeded};

/// Eigenvalues on a ring around zero, where no polynomial of low degree is small.
fn ring(n: usize) -> Bidiagonal {
    let diagonal = (0..n).map(|i| C64::from_polar(1.0 + (i % 3) as f64, i as f64));
    Bidiagonal { diagonal: diagonal.collect(), upper: 0.1 }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn eigenvalues_around_zero_stop_gmres_and_not_the_normal_equations(seed: u64) {
        let (a, b) = (ring(2000), sampler(seed, 2000)());
        let mut x = vec![C64::from(f64::NAN); 2000];
        let report = Cg::new().max_iterations(100).solve_normal(&a, &b, &mut x)?;
        prop_assert!(report.residual <= 1e-8 && report.residual == residual(&a, &b, &x));
        let gmres = Fgmres::new().max_iterations(200).solve_from_zero(&a, None, &b, &mut x);
        prop_assert!(failure(gmres).1.residual > 0.5);
    }
}

#[test]
fn failures_of_the_normal_equations_name_their_cause() {
    let (a, b) = (ring(200), sampler(1, 200)());
    let cause = |solver: Cg, a| failure(solver.solve_normal(a, &b, &mut b.clone())).0;
    assert_eq!(cause(Cg::new().max_iterations(3), &a), Cause::IterationLimit);
    assert_eq!(cause(Cg::new().tolerance(1e-30), &a), Cause::Stagnation);
    let [zero, broken] = [0.0, f64::NAN].map(|value| Bidiagonal::diagonal(vec![value.into(); 200]));
    assert_eq!(cause(Cg::new(), &zero), Cause::Breakdown);
    assert_eq!(cause(Cg::new(), &broken), Cause::NonFinite);
    let refused = Cg::new().tolerance(0.0).solve_normal(&a, &b, &mut b.clone());
    assert!(matches!(refused, Err(Error::Setting { .. })));
}

#[test]
fn a_watched_bicgstab_is_the_same_until_it_is_given_up() -> Result<(), Error> {
    let (a, b) = (Bidiagonal::ellipse(1, 200, 0.01), sampler(1, 200)());
    let (solver, mut x, mut watched) = (BiCgStab::new(), b.zeros_like(), b.zeros_like());
    solver.solve_mixed_while(&a, &Rounded(&a), &b, &mut x, &|_, _| true)?;
    solver.solve_mixed_while(&a, &Rounded(&a), &b, &mut watched, &|_, lowest| lowest <= 1.0)?;
    assert_eq!(x, watched);
    let (cause, report) =
        failure(solver.solve_mixed_while(&a, &Rounded(&a), &b, &mut x, &|done, _| done < 7));
    assert_eq!((cause, report.iterations), (Cause::Abandoned, 7));
    Ok(())
}
