//! Making links, refusing bad ones, boundary phases and inspection.

use equigrid_gauge::testing::{config, lattices};
use equigrid_gauge::{Axis, Boundary, GaugeField, Transformation};
use equigrid_lattice::{Field, Lattice, Seed, Sites, index_of};
use equigrid_linear::C64;
use proptest::prelude::*;

use crate::plain::{Links, Matrix, gauge_field};
use crate::{assert_refused, hot_fields};

fn hot() -> GaugeField {
    GaugeField::random(&Lattice::new([4, 3, 2, 6]).unwrap(), Seed::new(1))
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn slices_hold_the_links_in_the_standard_order(lattice in lattices()) {
        let values: Vec<_> = (0..36 * lattice.volume()).map(|i| C64::new(i as f64, 1.0)).collect();
        let field = GaugeField::from_slice(&lattice, &values)?;
        for site in lattice.local_sites() {
            let link: Vec<_> = field.links(Axis::Z).site(site).unwrap().collect();
            prop_assert_eq!(&link, &values[36 * index_of(site, lattice.dims()) + 18..][..9]);
        }
        prop_assert_eq!(field.to_vec(), values);
    }

    #[test]
    fn hot_links_are_in_su3(field in hot_fields()) {
        let report = field.inspect();
        prop_assert!(report.unitarity_error < 1e-14);
        prop_assert_eq!((report.outside_su3, report.boundary, report.open_boundary), (0, None, None));
    }

    #[test]
    fn phases_multiply_the_last_links(field in hot_fields(), angles in any::<[i8; 4]>()) {
        let phases = angles.map(|angle| C64::cis(angle.into()));
        let (links, dims) = (Links::new(&field), field.lattice().dims());
        let expected = gauge_field(field.lattice(), |site, mu| {
            let phase = if site[mu] + 1 == dims[mu] { phases[mu] } else { C64::ONE };
            Matrix::diagonal([phase; 3]) * links.get(site, mu)
        });
        crate::check_links(&field.with_boundary(Boundary::new(phases)?), &expected, 1e-15)?;
    }

    #[test]
    fn signs_in_the_links_are_recognised(field in hot_fields(), flips in 1..16_u8) {
        let flipped = |axis: Axis| flips >> axis as u8 & 1 == 1;
        let signs = Boundary::new(Axis::ALL.map(|a| if flipped(a) { -C64::ONE } else { C64::ONE }))?;
        let (report, lattice) = (field.with_boundary(signs).inspect(), field.lattice());
        let faces = Axis::ALL.into_iter().filter(|&a| flipped(a)).map(|a| lattice.volume() / lattice.dims()[a]);
        prop_assert_eq!(report.boundary, Some(signs));
        prop_assert_eq!([report.outside_su3, report.negative_determinant], [faces.sum(); 2]);
    }
}

#[test]
fn hot_links_have_the_moments_of_the_haar_measure() {
    let lattice = Lattice::new([8; 4]).unwrap();
    let values = GaugeField::random(&lattice, Seed::new(2)).to_vec();
    let mean = |f: fn(C64) -> f64| {
        values.chunks(9).map(|u| f(u[0] + u[4] + u[8])).sum::<f64>() / (4.0 * 4096.0)
    };
    assert!(mean(|trace| trace.re).abs() < 0.03);
    assert!((mean(|trace| trace.norm_sqr()) - 1.0).abs() < 0.04);
    assert!((mean(|trace| trace.powi(3).re) - 1.0).abs() < 0.08);
}

#[test]
fn wrong_shapes_are_refused() {
    let field = hot();
    let (lattice, other) = (field.lattice(), Lattice::new([2; 4]).unwrap());
    for odd_one in [
        Field::zeros(lattice, 8),
        Field::zeros(&other, 9),
        Field::zeros_on(lattice, Sites::Even, 9),
    ] {
        let links = Axis::ALL.map(|a| if a == Axis::Y { &odd_one } else { field.links(a) }.clone());
        assert_refused(GaugeField::new(links), "wrong shape");
    }
    assert_refused(GaugeField::from_slice(lattice, &field.to_vec()[1..]), "5183 numbers");
    assert_refused(field.transformed(&Transformation::random(&other, Seed::new(1))), "wrong shape");
}

#[test]
fn the_first_link_that_is_not_finite_is_named() {
    let (field, mut values) = (hot(), hot().to_vec());
    let at = |site, axis: Axis| 36 * index_of(site, field.lattice().dims()) + 9 * axis as usize;
    values[at([0, 0, 0, 5], Axis::X)].re = f64::NAN;
    values[at([3, 1, 0, 4], Axis::Z) + 8].im = f64::INFINITY;
    assert_refused(GaugeField::from_slice(field.lattice(), &values), "z at site [3, 1, 0, 4]");
}

#[test]
fn phases_off_the_unit_circle_are_refused() {
    for phase in [C64::ZERO, C64::new(1.0, 0.01), C64::new(f64::NAN, 0.0)] {
        assert_refused(Boundary::new([C64::ONE, phase, C64::I, C64::ONE]), "phase in y");
    }
}

#[test]
fn damage_is_counted_and_hides_no_sign() {
    let field = hot().with_boundary(Boundary::ANTIPERIODIC);
    for (factor, error) in [(2.0, 27_f64.sqrt()), (1e200, f64::INFINITY)] {
        let mut values = field.to_vec();
        values[..9].iter_mut().for_each(|entry| *entry *= factor);
        let damaged = GaugeField::from_slice(field.lattice(), &values).unwrap();
        let report = damaged.inspect();
        assert_eq!(
            (report.outside_su3, report.negative_determinant, report.boundary),
            (25, 24, Some(Boundary::ANTIPERIODIC))
        );
        assert!(report.unitarity_error == error || (report.unitarity_error - error).abs() < 1e-13);
        assert_eq!(damaged.to_vec(), values);
    }
}

#[test]
fn a_sign_shows_through_any_damage_that_leaves_most_determinants() {
    let signed = hot().with_boundary(Boundary::ANTIPERIODIC);
    let sign_after = |damage: &dyn Fn(&mut [C64])| {
        let mut values = signed.to_vec();
        damage(&mut values);
        GaugeField::from_slice(signed.lattice(), &values).unwrap().inspect().boundary
    };
    for factor in [1.01, 0.0, -1.0] {
        let last_time_link =
            |values: &mut [C64]| values.iter_mut().rev().take(9).for_each(|u| *u *= factor);
        assert_eq!(sign_after(&last_time_link), Some(Boundary::ANTIPERIODIC), "{factor}");
    }
    let three_digits = |values: &mut [C64]| {
        values
            .iter_mut()
            .for_each(|u| *u = C64::new((1e3 * u.re).round(), (1e3 * u.im).round()) / 1e3);
    };
    assert_eq!(sign_after(&three_digits), Some(Boundary::ANTIPERIODIC));
    // With every determinant negative, no boundary stands out.
    let negated: Vec<_> = hot().to_vec().iter().map(|u| -u).collect();
    assert_eq!(
        GaugeField::from_slice(signed.lattice(), &negated).unwrap().inspect().boundary,
        None
    );

    let twisted = Boundary::new([-C64::ONE, C64::ONE, C64::ONE, C64::ONE]).unwrap();
    let open = hot().with_boundary(twisted).opened().inspect();
    assert_eq!((open.boundary, open.open_boundary), (Some(twisted), Some(Axis::T)));
}

#[test]
fn single_precision_links_count_as_su3() {
    let field = hot();
    let rounded = GaugeField::new(Axis::ALL.map(|a| field.links(a).cast::<f32>().cast())).unwrap();
    assert!(rounded.inspect().unitarity_error > 1e-9);
    assert_eq!(rounded.inspect().outside_su3, 0);
}

#[test]
fn only_a_whole_face_of_zeros_is_an_open_boundary() {
    let field = hot();
    let links = Links::new(&field);
    for (width, open) in [(4, Some(Axis::T)), (3, None)] {
        let report = gauge_field(field.lattice(), |site, mu| {
            let cut = mu == Axis::T && site[3] == 5 && site[0] < width;
            if cut { Matrix::default() } else { links.get(site, mu) }
        })
        .inspect();
        assert_eq!((report.open_boundary, report.zero_links), (open, 6 * width));
        assert_eq!((report.boundary, report.negative_determinant), (None, 0));
    }
}
