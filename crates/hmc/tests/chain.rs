//! Whole chains.

use equigrid_hmc::dirac::Action;
use equigrid_hmc::gauge::testing::on_ranks;
use equigrid_hmc::gauge::{GaugeAction, Loops};
use equigrid_hmc::lattice::Lattice;
use equigrid_hmc::{Chain, Method, Settings, Theory, Trajectory};

fn settings(light: Action, strange: Option<f64>, thermalise: u64) -> Settings {
    let gauge = GaugeAction { beta: 5.4, loops: Loops::Wilson };
    Settings::new(Theory { gauge, light, strange }, thermalise)
}

fn run(chain: &mut Chain, count: usize) -> Vec<Trajectory> {
    (0..count).map(|_| chain.advance().unwrap()).collect()
}

#[test]
fn a_chain_tunes_its_acceptance_and_then_keeps_its_scheme_and_detailed_balance() {
    let mut settings = settings(Action::new(-0.1), None, 40);
    settings.length = 2.0;
    let mut chain = Chain::cold(&Lattice::new([4, 4, 2, 4]).unwrap(), settings).unwrap();
    assert_eq!(run(&mut chain, 40).last().unwrap().number, 0);
    let (frozen, all) = (chain.scheme().cloned(), run(&mut chain, 150));
    assert_eq!(chain.scheme(), frozen.as_ref());
    let mean = |of: &dyn Fn(&Trajectory) -> f64| all.iter().map(of).sum::<f64>() / all.len() as f64;
    let (acceptance, weight) =
        (mean(&|own| own.accepted.into()), mean(&|own| (-own.delta_h).exp()));
    let error = (mean(&|own| ((-own.delta_h).exp() - weight).powi(2)) / all.len() as f64).sqrt();
    let expected = mean(&|own| 2.0 / (1.0 + own.delta_h.abs().exp()));
    assert!(
        (expected - 0.85).abs() < 0.08 && (acceptance - expected).abs() < 0.08,
        "{acceptance} {expected}"
    );
    assert!((weight - 1.0).abs() < 3.0 * error && error < 0.05, "{weight} {error}");
    for pair in all.windows(2) {
        assert_eq!(pair[1].accepted, pair[0].plaquette != pair[1].plaquette);
    }
}

#[test]
fn ranks_make_the_trajectory_of_one_process() {
    let light = Action::new(0.0).open().cf(1.1).mu(0.1).smear("stout:1:0.1".parse().unwrap());
    let mut settings = settings(light, Some(0.4), 0);
    (settings.theory.gauge.loops, settings.length) = (Loops::Iwasaki, 0.1);
    settings.fixed.solvers = Some(vec![Method::Multigrid, Method::Polynomial]);
    let first =
        |lattice: &Lattice| Chain::cold(lattice, settings.clone()).unwrap().advance().unwrap();
    let alone = first(&Lattice::new([4, 4, 4, 8]).unwrap());
    for shared in on_ranks([4, 4, 4, 8], [2, 1, 1, 2], first).unwrap() {
        assert!(alone.accepted && (shared.plaquette - alone.plaquette).abs() < 1e-9);
        assert!((shared.delta_h - alone.delta_h).abs() < 1e-6);
    }
}

#[test]
fn a_trajectory_that_blows_up_is_rejected_and_the_chain_goes_on() {
    let mut settings = settings(Action::new(-0.5), None, 0);
    settings.length = 100.0;
    settings.fixed.integrators = Some(vec!["omf2:1".parse().unwrap(); 2]);
    let mut chain = Chain::cold(&Lattice::new([4, 2, 2, 4]).unwrap(), settings).unwrap();
    let first = chain.field().digest();
    assert!(
        run(&mut chain, 2)
            .iter()
            .all(|own| !own.accepted && (1e4..f64::MAX).contains(&own.delta_h))
    );
    assert_eq!(chain.field().digest(), first);
}
