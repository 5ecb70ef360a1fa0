use equigrid_dirac::{Action, Clover};
use equigrid_gauge::testing::{check_force, config, seeds};
use equigrid_gauge::{GaugeAction, GaugeField, Loops, Transformation};
use equigrid_lattice::Lattice;
use equigrid_linear::Vector;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::testing::{exact, scheme, theories, warm};
use crate::{Method, Theory};

fn sea(field: &GaugeField, theory: Theory) -> Result<Sea, Error> {
    Sea::new(field.clone(), &exact(theory), Seed::new(0))
}

fn all_terms(lattice: &Lattice, theory: Theory, method: Method) -> Vec<Term> {
    terms(&scheme(theory, method, &["omf2:1"; 2]), lattice.volume())
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn every_force_is_the_gradient_of_its_action((lattice, theory) in theories(), seed in seeds()) {
        let field = warm(&lattice, theory, seed);
        for Term { name, level, mut monomial } in all_terms(&lattice, theory, Method::Cg) {
            // The clover term has no trace, so the determinant of its exponential is 1.
            let Action { csw, cs, clover, mu, .. } = theory.light;
            let is_constant = name == "odd sites" && ((csw, cs) == (0.0, None) || (clover, mu) == (Clover::Exponential, 0.0));
            if level.is_none() || is_constant {
                continue;
            }
            let here = &mut sea(&field, theory)?;
            monomial.refresh(here, seed)?;
            let outcome = check_force(
                (&field, seed),
                |moved| monomial.action(&mut sea(moved, theory)?),
                |momenta, time| {
                    let mut variation = here.variation()?;
                    monomial.vary(here, time, &mut variation)?;
                    Ok(momenta.kick(&field, &here.finish(variation)?, 1.0)?)
                },
            );
            prop_assert!(outcome.is_ok(), "{name}: {outcome:?}");
        }
    }

    /// The action of a pseudofermion must be the squared norm of the noise that it was made from.
    #[test]
    fn every_heat_bath_has_its_action(
        (lattice, theory) in theories(), seed in seeds(),
        method in select(&[Method::Cg, Method::Polynomial, Method::Multigrid][..]),
    ) {
        let mut sea = sea(&warm(&lattice, theory, seed), theory)?;
        for Term { name, mut monomial, .. } in all_terms(&lattice, theory, method).into_iter().skip(1) {
            let drawn = monomial.refresh(&mut sea, seed)?;
            prop_assert_eq!(drawn, sea.noise(seed).norm_sqr());
            let found = monomial.action(&mut sea)?;
            prop_assert!((found - drawn).abs() < 2e-6, "{name}: {found} {drawn}");
        }
    }

    #[test]
    fn the_determinant_on_the_odd_sites_is_gauge_invariant((lattice, theory) in theories(), seed in seeds()) {
        let (field, term) = (warm(&lattice, theory, seed), OddSites { has_strange: true });
        let turned = field.transformed(&Transformation::random(&lattice, seed))?;
        let change = term.action(&mut sea(&field, theory)?)? - term.action(&mut sea(&turned, theory)?)?;
        prop_assert!(change.abs() < 1e-10);
    }
}

fn strange_theory() -> Theory {
    let gauge = GaugeAction { beta: 6.0, loops: Loops::Wilson };
    Theory { gauge, light: Action::new(0.0), strange: Some(0.1) }
}

/// The action of the correction on a field, less that on another from which it was drawn.
fn change_of_correction(range: [f64; 2]) -> Result<f64, Error> {
    let (lattice, theory) = (Lattice::new([4; 4])?, strange_theory());
    let scheme =
        Scheme { strange_range: Some(range), ..scheme(theory, Method::Cg, &["omf2:1"; 2]) };
    let mut correction = terms(&scheme, lattice.volume()).pop().unwrap().monomial;
    let [first, second] = [1, 2].map(|seed| sea(&warm(&lattice, theory, Seed::new(seed)), theory));
    let (mut first, seed) = (first?, Seed::new(3));
    let drawn = correction.refresh(&mut first, seed)?;
    assert!((correction.action(&mut first)? - drawn).abs() < 1e-5);
    Ok(correction.action(&mut second?)? - drawn)
}

#[test]
fn the_correction_is_small_within_the_range_and_mends_what_lies_beyond() {
    assert!(change_of_correction([0.3, 9.0]).unwrap().abs() < 0.05);
    assert!(change_of_correction([4.0, 6.0]).unwrap().abs() > 0.05);
    let beyond_repair = change_of_correction([0.01, 0.02]).unwrap_err().to_string();
    assert!(beyond_repair.contains("has left the range [0.01, 0.02]"), "{beyond_repair}");
}
