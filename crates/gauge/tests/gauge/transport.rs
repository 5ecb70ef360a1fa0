//! Paths, parallel transport and gauge transformations.

use equigrid_gauge::testing::{blocks, check_close, config, directions, paths, seeds};
use equigrid_gauge::{Axis, Direction, GaugeField, Path, Transformation};
use equigrid_lattice::{Field, Lattice, Seed, Sites, matrix};
use equigrid_linear::{C64, Vector};
use proptest::prelude::*;

use crate::plain::{Links, matrix_field};
use crate::{assert_refused, fields_and_transformations, hot_fields};

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn products_match_the_plain_walk(field in hot_fields(), path in paths(5), step in directions()) {
        let links = Links::new(&field);
        let walk = |steps: &[Direction]| matrix_field(field.lattice(), |site| links.walk(site, steps));
        check_close(&field.path_product(&path), &walk(path.steps()), 1e-14)?;
        check_close(&field.step(step), &walk(&[step]), 0.0)?;
    }

    #[test]
    fn transport_fetches_from_the_end_of_the_path(field in hot_fields(), path in paths(5), seed in seeds()) {
        let lattice = field.lattice();
        let phi = Field::<f64>::random(lattice, 6, seed);
        let far = Field::from_fn(lattice, 6, |site, out| {
            let end = Axis::ALL.map(|a| (site[a] as isize + path.displacement()[a]).rem_euclid(lattice.dims()[a] as isize) as usize);
            out.iter_mut().zip(phi.site(end).unwrap()).for_each(|(out, value)| *out = value);
        });
        let expected = matrix::product(&field.path_product(&path), &far)?;
        check_close(&field.transport(&path, &phi)?, &expected, 1e-14)?;
        check_close(&field.transport(&path, &phi.cast::<f32>())?, &expected.cast(), 1e-6)?;
    }

    #[test]
    fn transport_is_equivariant((field, omega) in fields_and_transformations(), path in paths(5), seed in seeds()) {
        let phi = Field::<f64>::random(field.lattice(), 12, seed);
        let found = field.transformed(&omega)?.transport(&path, &omega.apply(&phi)?)?;
        check_close(&found, &omega.apply(&field.transport(&path, &phi)?)?, 1e-14)?;
    }

    #[test]
    fn the_reversed_path_is_the_adjoint(field in hot_fields(), path in paths(5), seed in seeds()) {
        let [x, y] = [0, 1].map(|i| Field::<f64>::random(field.lattice(), 3, seed.child(i)));
        let (there, back) = (field.transport(&path, &x)?, field.transport(&path.reversed(), &y)?);
        prop_assert!((y.dot(&there) - back.dot(&x)).norm() < 1e-14 * x.norm() * y.norm());
    }

    #[test]
    fn coarse_sites_follow_their_reference_sites(blocks in blocks(1..=3), seed in seeds()) {
        let fine = Transformation::random(blocks.fine(), seed);
        let coarse = fine.coarse(&blocks)?;
        for y in blocks.coarse().local_sites() {
            let expected = fine.matrices().site(blocks.reference_site(y)).unwrap();
            prop_assert!(coarse.matrices().site(y).unwrap().eq(expected));
        }
    }
}

#[test]
fn transformations_must_be_unitary() {
    let lattice = Lattice::new([4; 4]).unwrap();
    let mut matrices = Transformation::random(&lattice, Seed::new(1)).matrices().clone();
    assert!(Transformation::from_matrices(matrices.clone()).is_ok());
    for entry in [2.0, f64::NAN] {
        matrices.set_site([1, 2, 3, 0], &[C64::from(entry)]);
        assert_refused(Transformation::from_matrices(matrices.clone()), "[1, 2, 3, 0]");
    }
    assert_refused(Transformation::from_matrices(Field::zeros(&lattice, 4)), "wrong shape");
}

#[test]
fn transport_needs_colour_triplets_on_all_sites() {
    let lattice = Lattice::new([4; 4]).unwrap();
    let field = GaugeField::unit(&lattice);
    for phi in [Field::<f64>::zeros(&lattice, 4), Field::zeros_on(&lattice, Sites::Odd, 3)] {
        assert_refused(field.transport(&Path::default(), &phi), "wrong shape");
    }
}
