//! Effective masses of correlators with a known mass.

use equigrid_gauge::Boundary;
use equigrid_hadrons::{Correlators, Hadron, effective_masses};
use equigrid_lattice::{Field, Lattice, Seed};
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
            && (point.distance, point.error) == (near as f64 + 0.5, None)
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

/// The mass and error of fields on which the correlator falls by these `ratios`.
fn of_ratios(ratios: impl IntoIterator<Item = f64>) -> (f64, Option<f64>) {
    let fields = ratios.into_iter().map(|ratio| correlators(4, 1, true, |d| ratio.powf(d).into()));
    let first =
        effective_masses(&Vec::from_iter(fields), Hadron::PION, Boundary::PERIODIC).unwrap()[0];
    (first.mass, first.error)
}

#[test]
fn the_error_of_independent_fields_is_that_of_their_mean() {
    let (mass, error) = of_ratios([0.499, 0.502, 0.498, 0.501]);
    assert!((mass - 2_f64.ln()).abs() < 1e-12);
    assert!((error.unwrap() - (10e-6_f64 / 12.0).sqrt() / 0.5).abs() < 1e-8, "{error:?}");
}

#[test]
fn errors_allow_for_correlated_fields_or_are_left_out() {
    let lattice = Lattice::new([1; 4]).unwrap();
    // Over many chains that forget a fifth in each step, the errors must match the scatter of the masses.
    let chain = |seed| {
        let noise = Field::<f64>::random(&lattice, 440, Seed::new(seed)).to_vec();
        let walk = noise.into_iter().scan(0.0, |x, kick| {
            *x = 0.8 * *x + kick.re;
            Some(0.5 + 1e-3 * *x)
        });
        of_ratios(walk.skip(40))
    };
    let chains = Vec::from_iter((0..60).map(chain).filter(|(_, error)| error.is_some()));
    assert!(chains.len() >= 57);
    let scatter: f64 = chains.iter().map(|(mass, _)| (mass - 2_f64.ln()).powi(2)).sum();
    let errors: f64 = chains.iter().map(|(_, error)| error.unwrap().powi(2)).sum();
    assert!((0.75..1.3).contains(&(errors / scatter).sqrt()), "{errors} {scatter}");

    let drift = |count: i32| of_ratios((0..count).map(|n| 0.5 + 1e-4 * f64::from(n))).1;
    assert_eq!([1, 2, 3, 4, 6, 12, 20].map(drift), [None; 7]);
}

#[test]
fn a_field_counts_once_and_lattices_do_not_mix() {
    let one = |ratio: f64| correlators(4, 1, true, |d| ratio.powf(d).into());
    let masses = |of: &[Correlators]| effective_masses(of, Hadron::PION, Boundary::PERIODIC);
    assert_says(masses(&[one(0.5), one(0.4), one(0.5)]), &["0 and 2", "only once"]);
    let (mut small, mut large) = (one(0.5), one(0.4));
    (small.space, large.space) = (Some([4; 3]), Some([6; 3]));
    assert_says(masses(&[small, large]), &["lattices"]);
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
