//! Block CG on the normal equations.

use equigrid_linear::{Adjoint, C64, Error, Narrow, Operator, Vector, from_fn};
use equigrid_solvers::{BlockCg, Cause};
use proptest::prelude::*;

use crate::operators::{Bidiagonal, Rounded, Single, V, residual, sampler, widened};
use crate::{failure, seeded};

struct Twin<'a>(&'a Bidiagonal);

impl Operator<Single> for Twin<'_> {
    fn apply(&self, x: &Single, out: &mut Single) -> Result<(), Error> {
        Rounded(self.0).apply(x, out)
    }
}

impl Adjoint<Single> for Twin<'_> {
    fn apply_adjoint(&self, y: &Single, out: &mut Single) -> Result<(), Error> {
        self.0.adjoint_applied(&widened(y)).map(|image| *out = image.narrowed(1.0))
    }
}

fn solver<'a>(operator: &'a Bidiagonal, single: &'a Twin) -> BlockCg<'a, V> {
    BlockCg { operator, single, preconditioner: None, max_iterations: 5000 }
}

/// Eigenvalues on both sides of zero.
fn indefinite() -> Bidiagonal {
    let values = Bidiagonal::positive(1000, 0.01).diagonal.into_iter().enumerate();
    Bidiagonal::diagonal(values.map(|(i, value)| value * C64::cis(i as f64)).collect())
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn each_source_meets_its_own_tolerance_whatever_the_others(seed: u64, exponent in -100..100) {
        let (a, mut draw) = (indefinite(), sampler(seed, 1000));
        let mut bs = Vec::from_iter((0..7).map(|_| draw()));
        (bs[1], bs[2]) = (bs[0].zeros_like(), V::combination(&bs[3..5], &[C64::ONE, C64::I]));
        bs[3].scale(10_f64.powi(exponent).into());
        let sources = Vec::from_iter(bs.iter().zip([1e-12, 1e-8, 1e-5].into_iter().cycle()));
        let (mut xs, twin) = (bs.clone(), Twin(&a));
        let reports = solver(&a, &twin).solve(&sources, &mut xs)?;
        prop_assert!(xs[1] == bs[1]);
        for (((b, tolerance), x), report) in sources.iter().zip(&xs).zip(&reports).filter(|own| own.0.0.0.norm() > 0.0) {
            prop_assert!(report.residual <= *tolerance && residual(&a, b, x) < 1.01 * tolerance);
        }
        let alone = solver(&a, &twin).solve(&sources[..1], &mut xs[..1])?[0];
        prop_assert!(reports[0].iterations < alone.iterations, "{:?} {alone:?}", reports[0]);
    }
}

#[test]
fn an_exact_preconditioner_leaves_only_the_rounding() {
    let (a, b) = (indefinite(), sampler(1, 1000)());
    let exact = from_fn(|x: &Single, out: &mut Single| {
        *out = x.iter().zip(&a.diagonal).map(|(x, value)| x / value.norm_sqr() as f32).collect();
        Ok(())
    });
    let (twin, mut xs) = (Twin(&a), [b.clone()]);
    let preconditioned = BlockCg { preconditioner: Some(&exact), ..solver(&a, &twin) };
    assert!(preconditioned.solve(&[(&b, 1e-12)], &mut xs).unwrap()[0].iterations <= 4);
    assert!(residual(&a, &b, &xs[0]) < 1e-12);
}

#[test]
fn a_failure_names_its_cause() {
    let (a, b) = (indefinite(), sampler(1, 1000)());
    let (twin, xs) = (Twin(&a), &mut [b.clone()]);
    let short = BlockCg { max_iterations: 3, ..solver(&a, &twin) };
    assert_eq!(failure(short.solve(&[(&b, 1e-8)], xs)).0, Cause::IterationLimit);
    assert_eq!(failure(solver(&a, &twin).solve(&[(&b, 1e-30)], xs)).0, Cause::Stagnation);
    assert_eq!(
        failure(solver(&a, &twin).solve(&[(&vec![C64::from(f64::NAN); 1000], 1e-8)], xs)).0,
        Cause::NonFinite
    );
}
