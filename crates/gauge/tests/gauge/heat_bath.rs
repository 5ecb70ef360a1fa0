//! The Markov chain.

use std::f64::consts::TAU;

use equigrid_gauge::testing::{config, even_lattices, gauge_fields};
use equigrid_gauge::{Axis, Boundary, GaugeField, HeatBath};
use equigrid_lattice::{Lattice, Seed, Sites};
use equigrid_linear::C64;
use proptest::prelude::*;

use crate::plain::{Links, Matrix, gauge_field};
use crate::{assert_refused, check_links};

fn chain(dims: [usize; 4], beta: f64, over_relaxations: usize) -> HeatBath {
    let cold = GaugeField::unit(&Lattice::new(dims).unwrap());
    HeatBath::new(cold, beta, over_relaxations, Seed::new(1)).unwrap()
}

fn mean_plaquette(mut chain: HeatBath, discarded: u64, measured: u32) -> f64 {
    chain.advance(discarded);
    let next = |_| {
        chain.advance(1);
        chain.field().plaquette()
    };
    (0..measured).map(next).sum::<f64>() / f64::from(measured)
}

/// Multiplies each link by each subgroup's optimum: once to cool, twice to over-relax.
fn plain_pass(field: &GaugeField, power: usize) -> GaugeField {
    let (mut links, lattice) = (Links::new(field), field.lattice());
    for (mu, sites) in Axis::ALL.into_iter().flat_map(|mu| [(mu, Sites::Even), (mu, Sites::Odd)]) {
        for site in lattice.local_sites().filter(|&site| sites.contains(site)) {
            for (i, j) in [(0, 1), (1, 2), (0, 2)] {
                let w = links.loops(site, mu).0;
                let (a, b) = (w[i][i].conj() + w[j][j], w[j][i].conj() - w[i][j]);
                let (norm, mut v) = (a.norm().hypot(b.norm()), Matrix::unit());
                [v.0[i][i], v.0[i][j], v.0[j][i], v.0[j][j]] =
                    [a, b, -b.conj(), a.conj()].map(|z| z / norm);
                links.set(site, mu, (0..power).fold(links.get(site, mu), |link, _| v * link));
            }
        }
    }
    gauge_field(lattice, |site, mu| links.get(site, mu))
}

/// The plaquette of a single link in its own weight, by Weyl's integration formula. The plaquette
/// of the lattice is `u + 4 u^5` and higher orders in this `u`.
fn one_link_plaquette(beta: f64) -> f64 {
    let (mut moment, mut total) = (0.0, 0.0);
    for (m, n) in (0..32).flat_map(|m| (0..32).map(move |n| (m, n))) {
        let [a, b, c] = [m, n, -m - n].map(|k| C64::cis(TAU * f64::from(k) / 32.0));
        let trace = (a + b + c).re / 3.0;
        let weight = ((a - b) * (b - c) * (c - a)).norm_sqr() * (beta * trace).exp();
        (moment, total) = (moment + weight * trace, total + weight);
    }
    moment / total
}

proptest! {
    #![proptest_config(config(6))]

    /// At infinite beta the draw is the optimum, so the twin needs no random numbers.
    #[test]
    fn a_sweep_matches_the_plain_one(field in even_lattices().prop_flat_map(|l| gauge_fields(&l))) {
        let start = field.stout(0.1, 5)?;
        let relaxed = plain_pass(&start, 2);
        prop_assert!((relaxed.plaquette() - start.plaquette()).abs() < 1e-13);
        let mut chain = HeatBath::new(start, 1e100, 1, Seed::new(1))?;
        chain.advance(1);
        check_links(chain.field(), &plain_pass(&relaxed, 1), 1e-11)?;
    }
}

/// The statistical error is 2.5e-4. The larger couplings use both ways to draw.
#[test]
fn strong_coupling_follows_its_expansion() {
    for beta in [0.0, 0.5, 2.0, 3.0] {
        let u = one_link_plaquette(beta);
        let found = mean_plaquette(chain([4, 4, 4, 8], beta, 0), 20, 300);
        assert!((found - u - 4.0 * u.powi(5)).abs() < 1.2e-3, "{found} at beta {beta}, u = {u}");
    }
}

#[test]
fn the_plaquette_at_beta_6_is_the_known_one() {
    let found = mean_plaquette(chain([8; 4], 6.0, 2), 30, 40);
    assert!((found - 0.594).abs() < 2e-3, "{found}");
}

/// Each of the 24 physical modes of a site holds half a unit of action.
#[test]
fn weak_coupling_obeys_equipartition() {
    let found = mean_plaquette(chain([4, 4, 4, 6], 1000.0, 1), 30, 100);
    assert!(((1.0 - found) * 1000.0 - 2.0).abs() < 0.02, "{found}");
}

#[test]
fn a_resumed_chain_continues_to_the_last_bit() {
    let mut original = chain([4, 2, 6, 4], 6.0, 2);
    original.advance(3);
    let stored =
        GaugeField::from_slice(original.field().lattice(), &original.field().to_vec()).unwrap();
    let restarted = HeatBath::new(stored, 6.0, 2, Seed::new(1)).unwrap();
    let mut chains = [
        restarted.clone().on_stream(original.stream()).resumed_at(original.sweeps()),
        restarted,
        original,
    ];
    chains.iter_mut().for_each(|chain| chain.advance(2));
    let [resumed, restarted, original] = chains.map(|chain| chain.field().to_vec());
    assert!(resumed == original && restarted != original);
}

#[test]
fn threads_do_not_change_the_chain() {
    let [one, three] = [1, 3].map(|threads| {
        let mut chain = chain([4, 4, 4, 8], 6.0, 1);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| chain.advance(2));
        chain.field().to_vec()
    });
    assert!(one == three);
}

#[test]
fn the_chain_reunitarises_its_own_links_only() {
    let hot = GaugeField::random(&Lattice::new([4; 4]).unwrap(), Seed::new(1));
    let rounded = GaugeField::new(Axis::ALL.map(|mu| hot.links(mu).cast::<f32>().cast())).unwrap();
    let mut chain = HeatBath::new(rounded.clone(), 6.0, 2, Seed::new(1)).unwrap();
    chain.advance(1);
    assert!(chain.field().inspect().unitarity_error < 1e-14);
    assert!(rounded.inspect().unitarity_error > 1e-9);
}

#[test]
fn bad_starts_are_refused() {
    let cold = |dims| GaugeField::unit(&Lattice::new(dims).unwrap());
    let start = |field, beta| HeatBath::new(field, beta, 4, Seed::new(1));
    assert_refused(start(cold([4, 4, 3, 4]), 6.0), "extent in z is 3");
    assert_refused(start(cold([2; 4]).with_boundary(Boundary::ANTIPERIODIC), 6.0), "but 8 are not");
    for beta in [-1.0, f64::NAN, f64::INFINITY] {
        assert_refused(start(cold([2; 4]), beta), "beta must be");
    }
}
