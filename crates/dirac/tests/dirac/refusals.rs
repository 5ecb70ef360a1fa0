use equigrid_dirac::{Action, Clover, Error, EvenOdd, WilsonClover};
use equigrid_gauge::{Boundary, GaugeField, Smearing};
use equigrid_lattice::{Axis, Field, Lattice, Seed, Sites};
use equigrid_linear::{Operator, Vector};

fn gauge(dims: [usize; 4]) -> GaugeField {
    GaugeField::random(&Lattice::new(dims).unwrap(), Seed::new(1))
}

#[test]
fn non_finite_parameters_are_named() {
    let message =
        |action| WilsonClover::<f32>::new(&gauge([2; 4]), action).unwrap_err().to_string();
    assert!(message(Action::new(f64::NAN)).starts_with("the mass is NaN"));
    assert!(message(Action::new(0.0).csw(f64::INFINITY)).starts_with("csw is inf"));
    assert!(matches!(Action::from_kappa(0.0), Err(Error::Kappa(_))));
    assert_eq!(Action::from_kappa(0.125).unwrap().mass, 0.0);
}

#[test]
fn wrong_shapes_are_errors() {
    let gauge = gauge([4; 4]);
    let dirac = WilsonClover::<f64>::new(&gauge, Action::new(0.0)).unwrap();
    assert!(dirac.applied(&Field::zeros(gauge.lattice(), 9)).is_err());
    assert!(dirac.applied(&Field::zeros_on(gauge.lattice(), Sites::Even, 12)).is_err());
    assert!(dirac.applied(&Field::zeros(&Lattice::new([2; 4]).unwrap(), 12)).is_err());
}

#[test]
fn even_odd_needs_even_extents_and_an_invertible_site_term() {
    let schur = |gauge, action| EvenOdd::<f64>::new(&WilsonClover::new(&gauge, action).unwrap());
    assert!(schur(gauge([2, 3, 2, 2]), Action::new(0.0)).unwrap_err().to_string().contains("in y"));
    let unit = GaugeField::unit(&Lattice::new([2; 4]).unwrap());
    assert!(matches!(schur(unit, Action::new(-4.0)), Err(Error::SingularClover)));
}

#[test]
fn a_sign_in_the_links_is_not_applied_twice() {
    let gauge = gauge([2, 2, 2, 4]);
    let x = Field::<f64>::random(gauge.lattice(), 12, Seed::new(2));
    let image = |gauge| WilsonClover::new(gauge, Action::new(0.1)).unwrap().applied(&x).unwrap();
    let signed = gauge.with_boundary(Boundary::ANTIPERIODIC);
    assert_eq!(image(&signed).distance(&image(&gauge)), 0.0);
}

#[test]
fn a_link_off_su3_does_not_hide_the_sign() {
    let mut values = gauge([2, 2, 2, 4]).to_vec();
    values[..9].iter_mut().for_each(|entry| *entry *= 1.01);
    let gauge = GaugeField::from_slice(&Lattice::new([2, 2, 2, 4]).unwrap(), &values).unwrap();
    let signed = gauge.with_boundary(Boundary::ANTIPERIODIC);
    assert_eq!(Action::new(0.1).links(&signed).unwrap().to_vec(), signed.to_vec());
    let periodic = Action::new(0.1).boundary(Boundary::PERIODIC);
    assert_eq!(periodic.links(&signed).unwrap().to_vec(), gauge.to_vec());
}

#[test]
fn only_time_can_be_open() {
    let gauge = gauge([2, 2, 2, 4]);
    let mut links = Axis::ALL.map(|axis| gauge.links(axis).clone());
    links[Axis::Z].clear_slices(Axis::Z, &[1]);
    let result = WilsonClover::<f64>::new(&GaugeField::new(links).unwrap(), Action::new(0.0));
    assert!(matches!(result, Err(Error::OpenBoundary(Axis::Z))));
}

#[test]
fn contradictions_are_named() {
    let (plain, exponential) =
        (Action::new(0.0), |mass| Action::new(mass).clover(Clover::Exponential));
    for (action, times, cause) in [
        (plain.cf(1.3), 4, "cf is 1.3, but it needs open boundaries"),
        (plain.open(), 2, "at least 4 time slices"),
        (plain.mu(f64::NAN), 4, "mu is NaN"),
        (plain.rho(0.1), 3, "even"),
        (plain.cs_ct(1.0, f64::INFINITY), 4, "ct is inf"),
        (plain.anisotropy(0.0, 1.0), 4, "xi0 is 0"),
        (plain.anisotropy(4.0, -1.0), 4, "nu is -1"),
        (plain.smear(Smearing::Stout { steps: 1, rho: -0.1 }), 4, "stout weight"),
        (exponential(-4.0), 4, "M is 0"),
        (exponential(-3.999), 4, "exponential clover term"),
    ] {
        let message =
            WilsonClover::<f64>::new(&gauge([2, 2, 2, times]), action).unwrap_err().to_string();
        assert!(message.contains(cause), "`{message}` lacks `{cause}`");
    }
}
