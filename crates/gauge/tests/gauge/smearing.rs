//! Stout smearing and the Wilson flow.

use equigrid_gauge::testing::config;
use equigrid_gauge::{Axis, Boundary, GaugeField};
use equigrid_lattice::{Coordinates, Lattice, Seed};
use equigrid_linear::{C64, Vector};
use proptest::prelude::*;
use proptest::sample::select;

use crate::plain::{Links, Matrix, gauge_field};
use crate::{assert_refused, check_links, fields_and_transformations, hot_fields};

fn force(links: &Links, site: Coordinates, mu: Axis) -> Matrix {
    links.loops(site, mu).adjoint().traceless_antihermitian()
}

/// One stage of an integrator: the last field, rotated by a sum of the fields' forces.
fn plain_stage(terms: &[(f64, &GaugeField)]) -> GaugeField {
    let links: Vec<_> = terms.iter().map(|&(weight, field)| (weight, Links::new(field))).collect();
    gauge_field(terms[0].1.lattice(), |site, mu| {
        let exponent = links
            .iter()
            .fold(Matrix::default(), |sum, (weight, u)| sum + force(u, site, mu) * *weight);
        exponent.exp() * links[links.len() - 1].1.get(site, mu)
    })
}

fn hot() -> GaugeField {
    GaugeField::random(&Lattice::new([4; 4]).unwrap(), Seed::new(1))
}

proptest! {
    #![proptest_config(config(12))]

    /// The large weights need scaling and squaring.
    #[test]
    fn stout_matches_the_plain_step(field in hot_fields(), rho in select(&[1e-9, 0.1, 0.6, 5.0][..])) {
        check_links(&field.stout(rho, 1)?, &plain_stage(&[(rho, &field)]), 1e-13)?;
    }

    #[test]
    fn flow_matches_the_plain_runge_kutta_step(w0 in hot_fields(), h in 0.01..0.15) {
        let w1 = plain_stage(&[(h / 4.0, &w0)]);
        let w2 = plain_stage(&[(-17.0 / 36.0 * h, &w0), (8.0 / 9.0 * h, &w1)]);
        let w3 = plain_stage(&[(17.0 / 36.0 * h, &w0), (-8.0 / 9.0 * h, &w1), (0.75 * h, &w2)]);
        check_links(&w0.flow(h, h)?, &w3, 1e-13)?;
    }

    #[test]
    fn smearing_is_covariant_and_keeps_phases((field, omega) in fields_and_transformations()) {
        let boundary = Boundary::new([C64::ONE, C64::cis(0.3), C64::I, -C64::ONE])?;
        let change = |field: &GaugeField| field.transformed(&omega).unwrap().with_boundary(boundary);
        check_links(&change(&field).stout(0.1, 4)?, &change(&field.stout(0.1, 4)?), 1e-13)?;
        check_links(&change(&field).flow(0.25, 0.1)?, &change(&field.flow(0.25, 0.1)?), 1e-13)?;
    }
}

#[test]
fn the_flow_is_of_third_order() {
    let [coarse, fine, finest] = [0.04, 0.02, 0.01].map(|h| hot().flow(0.2, h).unwrap().to_vec());
    let ratio = coarse.distance(&fine) / fine.distance(&finest);
    assert!((7.0..9.0).contains(&ratio), "{ratio}");
}

#[test]
fn the_last_flow_step_is_shorter() {
    let in_two_parts = hot().flow(0.2, 0.1).unwrap().flow(0.03, 0.03).unwrap();
    check_links(&hot().flow(0.23, 0.1).unwrap(), &in_two_parts, 1e-14).unwrap();
    check_links(&hot().flow(0.0, 0.1).unwrap(), &hot(), 0.0).unwrap();
}

#[test]
fn long_smearing_stays_in_su3() {
    let smooth = hot().stout(0.1, 200).unwrap();
    assert!(smooth.plaquette() > 0.99 && smooth.inspect().unitarity_error < 1e-13);
}

#[test]
fn a_cold_field_is_a_fixed_point() {
    let cold = GaugeField::unit(hot().lattice());
    check_links(&cold.stout(0.1, 2).unwrap(), &cold, 0.0).unwrap();
}

#[test]
fn bad_parameters_are_refused() {
    for bad in [f64::NAN, f64::INFINITY, -0.1] {
        assert_refused(hot().stout(bad, 1), "stout weight");
        assert_refused(hot().flow(bad, 0.1), "flow time must");
        assert_refused(hot().flow(1.0, bad), "flow step");
    }
    assert_refused(hot().flow(1.0, 0.0), "flow step");
    assert_refused(hot().flow(1.0, 0.16), "stable");
    for huge in [1e12, 1e30, 1e300] {
        assert_refused(hot().stout(huge, 1), "too large");
    }
}
