//! Orthonormal bases, the GMRES polynomial, and the normal operator.

use equigrid_linear::{Adjoint, C64, Operator, Vector};
use equigrid_solvers::{Cg, Error, Fgmres, Normal, gmres_roots, orthonormalize};
use proptest::prelude::*;

use crate::operators::{Bidiagonal, V, residual, sampler};
use crate::seeded;

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn richardson_with_the_roots_is_gmres(seed: u64, degree in 1..25_usize) {
        let (a, b) = (Bidiagonal::ellipse(seed, 200, 0.01), sampler(seed, 200)());
        let roots = gmres_roots(&a, &b, degree)?;
        prop_assert_eq!(roots.len(), degree);
        prop_assert!(roots.iter().all(|root| root.norm() <= roots[0].norm()));
        let (mut x, mut r, mut expected) = (b.zeros_like(), b.clone(), b.clone());
        for root in roots {
            x.axpy(root.inv(), &r);
            r.axpy(-root.inv(), &a.applied(&r)?);
        }
        Fgmres::new().max_iterations(degree).solve_inexact(&a, None, &b, &mut expected)?;
        prop_assert!(x.distance(&expected) < 1e-9 * expected.norm());
    }

    #[test]
    fn nearly_parallel_vectors_become_orthonormal(seed: u64, count in 1..12_usize) {
        let mut random = sampler(seed, 30);
        let common = random();
        let mut vectors: Vec<V> = (0..count).map(|_| random()).collect();
        vectors.iter_mut().for_each(|v| v.combine(1e-210.into(), &[(1e-200.into(), &common)]));
        orthonormalize(&mut vectors)?;
        prop_assert!((vectors[0].dot(&common) / common.norm() - 1.0).norm() < 1e-9);
        for (i, left) in vectors.iter().enumerate() {
            for (j, right) in vectors.iter().enumerate() {
                prop_assert!((left.dot(right) - f64::from(i == j)).norm() < 1e-14);
            }
        }
    }

    #[test]
    fn the_normal_operator_is_hermitian_and_solves_a_general_system(seed: u64) {
        let (a, mut random) = (Bidiagonal::ellipse(seed, 50, 0.5), sampler(seed, 50));
        let (normal, b, mut x) = (Normal(&a), random(), random());
        let asymmetry = b.dot(&normal.applied(&x)?) - normal.adjoint_applied(&b)?.dot(&x);
        prop_assert!(asymmetry.norm() < 1e-11);
        Cg::new().tolerance(1e-12).solve(&normal, &a.adjoint_applied(&b)?, &mut x)?;
        prop_assert!(residual(&a, &b, &x) < 1e-10);
    }
}

#[test]
fn roots_end_with_the_krylov_space() -> Result<(), Error> {
    let values = [4.0, 1.0, 2.0].map(C64::from);
    let (a, b) = (Bidiagonal::diagonal(values.repeat(10)), sampler(1, 30)());
    let roots = gmres_roots(&a, &b, 8)?;
    assert!(roots.distance(&values.to_vec()) < 1e-12, "{roots:?}");
    assert_eq!(gmres_roots(&a, &b, 0)?, []);
    assert_eq!(gmres_roots(&Bidiagonal::diagonal(b.zeros_like()), &b, 3)?, []);
    assert!(matches!(gmres_roots(&a, &b.zeros_like(), 3), Err(Error::Dependent(0))));
    Ok(())
}

#[test]
fn bad_bases_are_refused() {
    let mut random = sampler(1, 9);
    let (a, b) = (random(), random());
    let sum = a.iter().zip(&b).map(|(a, b)| a + C64::I * b).collect();
    assert!(matches!(orthonormalize(&mut [a.clone(), b, sum]), Err(Error::Dependent(2))));
    assert!(matches!(orthonormalize(&mut [a.zeros_like()]), Err(Error::Dependent(0))));
    assert!(matches!(orthonormalize(&mut [a, vec![]]), Err(Error::Linear(_))));
    assert!(matches!(orthonormalize(&mut [vec![C64::from(f64::NAN)]]), Err(Error::NonFinite)));
}
