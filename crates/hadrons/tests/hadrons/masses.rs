//! Effective masses of correlators with a known mass.

use equigrid_gauge::Boundary;
use equigrid_hadrons::{Correlators, Hadron, effective_masses};
use equigrid_linear::C64;

use crate::sources::assert_says;

/// All channels are `value(t - source)`.
fn correlators(extent: i32, source: i32, open: bool, value: impl Fn(f64) -> C64) -> Correlators {
    let values: Vec<_> = (0..extent).map(|t| value((t - source).into())).collect();
    let mesons = std::array::from_fn(|_| values.clone());
    Correlators::new(mesons, Some(values), source as usize, open).unwrap()
}

#[track_caller]
fn assert_flat(of: Correlators, hadron: Hadron, boundary: Boundary, mass: f64, count: usize) {
    let found = effective_masses(&[of], hadron, boundary).unwrap();
    let is_right = |(near, point): (usize, &equigrid_hadrons::EffectiveMass)| {
        (point.mass - mass).abs() < 1e-9
            && (point.distance, point.error) == (near as f64 + 0.5, 0.0)
    };
    assert!(found.len() == count && found.iter().enumerate().all(is_right), "{found:?}");
}

#[test]
fn a_cosh_around_any_source_gives_its_mass_up_to_the_middle() {
    for (extent, source, mass) in [(16, 0, 0.05), (16, 11, 0.7), (9, 2, 0.3), (400, 7, 3.0)] {
        let cosh = |d: f64| (-(mass * (f64::from(extent) / 2.0 - d.abs())).cosh()).into();
        for hadron in [Hadron::PION, Hadron::Rho] {
            let mesons = correlators(extent, source, false, cosh);
            assert_flat(mesons, hadron, Boundary::ANTIPERIODIC, mass, extent as usize / 2);
        }
    }
}

#[test]
fn the_nucleon_crosses_the_boundary_with_the_phase_of_three_quarks() {
    for phase in [-C64::ONE, C64::cis(0.4)] {
        let nucleon = |d: f64| match d < 0.0 {
            true => (-0.9 * (d + 16.0)).exp() / phase.powu(3),
            false => (-0.9 * d).exp().into(),
        };
        let boundary = Boundary::new([C64::ONE, C64::ONE, C64::ONE, phase]).unwrap();
        assert_flat(correlators(16, 13, false, nucleon), Hadron::Nucleon, boundary, 0.9, 8);
    }
}

#[test]
fn on_an_open_lattice_mesons_run_to_the_farther_edge_and_nothing_wraps() {
    let from = |source| correlators(16, source, true, |d| (-0.4 * d.abs()).exp().into());
    for (source, hadron, count) in
        [(1, Hadron::PION, 13), (14, Hadron::PION, 13), (11, Hadron::Nucleon, 3)]
    {
        assert_flat(from(source), hadron, Boundary::ANTIPERIODIC, 0.4, count);
    }
}

#[test]
fn the_error_of_several_fields_is_that_of_their_mean() {
    let ratios = [0.499, 0.5, 0.501];
    let fields = ratios.map(|ratio: f64| correlators(4, 1, true, |d| ratio.powf(d).into()));
    let first = effective_masses(&fields, Hadron::PION, Boundary::PERIODIC).unwrap()[0];
    assert!((first.mass - 2_f64.ln()).abs() < 1e-12);
    assert!((first.error - 0.001 / 3_f64.sqrt() / 0.5).abs() < 1e-8, "{first:?}");
}

#[test]
fn slices_without_a_mass_are_left_out_and_misfits_are_named() {
    let values = [4.0, 2.0, -1.0, 0.0, 1.0, 2.0, 1.0, 0.0];
    let noisy = correlators(8, 0, true, |d| values[d as usize].into());
    let masses = |of: &[Correlators], hadron| effective_masses(of, hadron, Boundary::PERIODIC);
    let one = std::slice::from_ref(&noisy);
    let distances: Vec<_> = masses(one, Hadron::PION).unwrap().iter().map(|m| m.distance).collect();
    assert_eq!(distances, [0.5, 5.5]);

    assert_says(masses(one, Hadron::Meson(16)), &["no meson 16"]);
    let moved = correlators(8, 1, true, |_| C64::ONE);
    assert_says(masses(&[noisy.clone(), moved], Hadron::PION), &["different sources"]);
    assert_says(Correlators::new(noisy.mesons.clone(), Some(vec![]), 0, false), &["length"]);
    assert_says(Correlators::new(noisy.mesons, None, 8, false), &["source's time"]);
}
