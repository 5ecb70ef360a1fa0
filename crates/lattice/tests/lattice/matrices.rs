use equigrid_lattice::testing::*;
use equigrid_lattice::*;
use equigrid_linear::Vector;
use proptest::prelude::*;

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn adjoint_and_inverse_hold(lattice in lattices(), size in 1..8_usize, seed in seeds()) {
        let mut matrices = Field::<f64>::from_fn(&lattice, size * size, |_, values| {
            values.iter_mut().step_by(size + 1).for_each(|diagonal| diagonal.re = 12.0);
        });
        matrices.axpy(1.0.into(), &Field::random(&lattice, size * size, seed));
        let [x, y] = [1, 2].map(|i| Field::random(&lattice, 2 * size, seed.child(i)));
        let image = matrix::product(&matrices, &x)?;
        let back = matrix::product(&matrix::adjoint(&matrices)?, &y)?;
        prop_assert!((y.dot(&image) - back.dot(&x)).norm() < 1e-13 * y.norm() * image.norm());
        check_close(&matrix::product(&matrix::inverse(&matrices)?, &image)?, &x, 1e-13)?;
    }
}

#[test]
fn a_singular_matrix_is_an_error() {
    let lattice = Lattice::new([2; 4]).unwrap();
    let ones = Field::<f64>::from_fn(&lattice, 4, |_, values| values.fill(1.0.into()));
    assert!(matches!(matrix::inverse(&ones), Err(Error::Singular)));
}
