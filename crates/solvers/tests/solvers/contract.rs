//! What every linear solver promises.

use std::cell::Cell;

use equigrid_linear::{C64, Identity, Operator, Vector, from_fn};
use equigrid_solvers::{BiCgStab, Cause, Cg, Error, Fgmres, Report};

use crate::failure;
use crate::operators::{Bidiagonal, Rounded, V, residual, sampler};

const N: usize = 200;

#[derive(Clone, Copy)]
struct Solver {
    method: &'static str,
    tolerance: f64,
    limit: usize,
    from_zero: bool,
}

fn solvers() -> [Solver; 5] {
    ["fgmres", "preconditioned", "bicgstab", "mixed", "cg"].map(|method| Solver {
        method,
        tolerance: 1e-8,
        limit: 10_000,
        from_zero: false,
    })
}

impl Solver {
    fn solve(self, a: &dyn Operator<V>, b: &V, x: &mut V) -> Result<Report, Error> {
        let fgmres = Fgmres::new().tolerance(self.tolerance).max_iterations(self.limit);
        let bicgstab = BiCgStab::new().tolerance(self.tolerance).max_iterations(self.limit);
        let cg = Cg::new().tolerance(self.tolerance).max_iterations(self.limit);
        println!("{}", self.method);
        match (self.method, self.from_zero) {
            ("fgmres", false) => fgmres.solve(a, None, b, x),
            ("fgmres", true) => fgmres.solve_from_zero(a, None, b, x),
            ("preconditioned", false) => fgmres.solve(a, Some(&Identity), b, x),
            ("preconditioned", true) => fgmres.solve_from_zero(a, Some(&Identity), b, x),
            ("bicgstab", false) => bicgstab.solve(a, b, x),
            ("bicgstab", true) => bicgstab.solve_from_zero(a, b, x),
            ("mixed", _) => bicgstab.solve_mixed_while(a, &Rounded(a), b, x, &|_, _| true),
            (_, false) => cg.solve(a, b, x),
            (_, true) => cg.solve_from_zero(a, b, x),
        }
    }
}

fn problem() -> (Bidiagonal, V) {
    (Bidiagonal::positive(N, 0.01), sampler(1, N)())
}

#[test]
fn reports_are_true_and_guesses_are_used() -> Result<(), Error> {
    let (a, b) = problem();
    for solver in solvers() {
        let calls = Cell::new(0);
        let counted = from_fn(|x: &V, out: &mut V| {
            calls.update(|calls| calls + 1);
            a.apply(x, out)
        });
        let mut x = b.zeros_like();
        let report = solver.solve(&counted, &b, &mut x)?;
        assert_eq!((report.applications, report.residual), (calls.get(), residual(&a, &b, &x)));
        assert!(report.residual <= 1e-8);
        if solver.method == "mixed" {
            // It takes no guess.
            continue;
        }
        assert_eq!(solver.solve(&a, &b, &mut x)?.iterations, 0);

        let mut unread = vec![f64::NAN.into(); N];
        let fresh = Solver { from_zero: true, ..solver }.solve(&a, &b, &mut unread)?;
        assert_eq!((fresh.applications + 1, unread), (report.applications, x));
    }
    Ok(())
}

#[test]
fn a_zero_source_gives_zero() -> Result<(), Error> {
    let (a, guess) = problem();
    for solver in solvers() {
        let mut x = guess.clone();
        assert_eq!(solver.solve(&a, &guess.zeros_like(), &mut x)?, Report::default());
        assert_eq!(x, guess.zeros_like());
    }
    Ok(())
}

#[test]
fn the_scale_of_the_source_does_not_matter() -> Result<(), Error> {
    let (a, b) = (Bidiagonal::positive(N, 0.1), sampler(1, N)());
    for solver in solvers() {
        let plain = solver.solve(&a, &b, &mut b.clone())?;
        let binary = [-664, -66, 66, 664].map(|exponent| 2.0_f64.powi(exponent));
        for scale in [1e-200, 1e-20, 1e20, 1e200].into_iter().chain(binary) {
            let source: V = b.iter().map(|b| b * scale).collect();
            let mut x = source.clone();
            // A decimal scale changes the source's last bit, and with it the rounding to f32.
            let slack = usize::from(solver.method == "mixed" && !binary.contains(&scale));
            let iterations = solver.solve(&a, &source, &mut x)?.iterations;
            assert!(iterations.abs_diff(plain.iterations) <= slack, "{iterations} at {scale:e}");
            x.scale(scale.recip().into());
            assert!(residual(&a, &b, &x) <= 1e-8);
        }
        let overflowing = vec![C64::from(1e308); N];
        let (cause, _) = failure(solver.solve(&a, &overflowing, &mut b.zeros_like()));
        assert_eq!(cause, Cause::NonFinite);
    }
    Ok(())
}

#[test]
fn a_failure_leaves_the_best_iterate() {
    let (a, b) = problem();
    for solver in solvers() {
        let check = |solver: Solver, operator: &dyn Operator<V>, expected, bound| {
            let mut x = b.zeros_like();
            let (cause, report) = failure(solver.solve(operator, &b, &mut x));
            assert_eq!((cause, report.residual), (expected, residual(&a, &b, &x)));
            assert!(report.residual < bound, "{report:?}");
            report.iterations
        };
        assert_eq!(check(Solver { limit: 12, ..solver }, &a, Cause::IterationLimit, 0.5), 12);
        check(Solver { tolerance: 1e-30, ..solver }, &a, Cause::Stagnation, 1e-14);

        let calls = Cell::new(0);
        let failing = from_fn(|x: &V, out: &mut V| {
            a.apply(x, out)?;
            if calls.replace(calls.get() + 1) > 40 {
                out[3] = f64::NAN.into();
            }
            Ok(())
        });
        check(solver, &failing, Cause::NonFinite, 1.1);
    }
}

#[test]
fn singular_and_indefinite_operators_are_reported() {
    let (mut a, b) = problem();
    a.diagonal[0] = C64::ZERO;
    for solver in solvers() {
        let mut x = b.zeros_like();
        let (cause, _) = failure(solver.solve(&Bidiagonal::diagonal(b.zeros_like()), &b, &mut x));
        assert!(matches!(cause, Cause::Breakdown | Cause::NotPositive), "{cause}");
        let (_, report) = failure(solver.solve(&a, &b, &mut x));
        assert!(report.residual <= 1.0 && report.residual == residual(&a, &b, &x));
    }
    a.diagonal[0] = -C64::ONE;
    assert_eq!(failure(Cg::new().solve_from_zero(&a, &b, &mut b.clone())).0, Cause::NotPositive);
}

#[test]
fn bad_input_is_refused() {
    let (a, b) = problem();
    for solver in solvers() {
        let mut x = b.clone();
        let tolerances = [0.0, -1.0, 1.0, f64::NAN].map(|tolerance| Solver { tolerance, ..solver });
        for bad in tolerances.into_iter().chain([Solver { limit: 0, ..solver }]) {
            assert!(matches!(bad.solve(&a, &b, &mut x), Err(Error::Setting { .. })));
        }
        let short = vec![C64::ONE];
        assert!(matches!(solver.solve(&a, &short, &mut x), Err(Error::Linear(_))));
        assert!(matches!(solver.solve(&a, &short, &mut short.clone()), Err(Error::Linear(_))));
        for bad in [f64::NAN, f64::INFINITY].map(|bad| vec![C64::from(bad); N]) {
            assert_eq!(failure(solver.solve(&a, &bad, &mut x)).0, Cause::NonFinite);
            if solver.method != "mixed" {
                assert_eq!(failure(solver.solve(&a, &b, &mut bad.clone())).0, Cause::NonFinite);
            }
        }
        // The best iterate of a solver that takes no guess is zero.
        assert_eq!(x, if solver.method == "mixed" { b.zeros_like() } else { b.clone() });
    }
    let no_restart = Fgmres::new().restart(0).solve(&a, None, &b, &mut b.clone());
    assert!(matches!(no_restart, Err(Error::Setting { .. })));
}
