//! The flow and its observables with openQCD's open boundaries.

use equigrid_gauge::Axis::{self, T};
use equigrid_gauge::testing::config;
use equigrid_gauge::{Direction, GaugeField, Transformation};
use equigrid_lattice::{Lattice, Seed};
use proptest::prelude::*;

use crate::check_links;
use crate::plain::{Links, Matrix, gauge_field};

fn observables(field: &GaugeField) -> [f64; 4] {
    [
        field.plaquette_energy(),
        field.clover_energy(),
        field.clover_charge(),
        field.five_loop_charge(),
    ]
}

fn hot(seed: u64) -> GaugeField {
    GaugeField::random(&Lattice::new([2, 4, 2, 8]).unwrap(), Seed::new(seed)).opened()
}

#[test]
fn unit_links_have_no_action() {
    let field =
        GaugeField::unit(&Lattice::new([4, 4, 4, 8]).unwrap()).opened().flow(1.0, 0.1).unwrap();
    assert!(observables(&field).iter().all(|value| value.abs() < 1e-12));
}

#[test]
fn a_uniform_magnetic_field_has_the_energy_that_it_has_on_a_periodic_lattice() {
    let field = gauge_field(&Lattice::new([4, 4, 2, 6]).unwrap(), |site, mu| {
        let angle = if mu == Axis::Y { std::f64::consts::FRAC_PI_2 * site[0] as f64 } else { 0.0 };
        Matrix::diagonal([angle, -angle, 0.0].map(equigrid_linear::C64::cis))
    });
    let [open, periodic] = [observables(&field.opened()), observables(&field)];
    assert!(periodic[0] > 1.0 && (0..2).all(|i| (open[i] - periodic[i]).abs() < 1e-12), "{open:?}");
}

proptest! {
    #![proptest_config(config(4))]

    #[test]
    fn the_flow_follows_the_weighted_action_twice_as_fast_along_the_edges(seed: u64) {
        let (field, step) = (hot(seed), 1e-6);
        let links = Links::new(&field);
        let expected = gauge_field(field.lattice(), |site, mu| {
            let (along, is_on_edge) = (Direction::forward(mu), mu != T && site[T] % 7 == 0);
            let sides = Direction::ALL.into_iter().filter(|side| side.axis() != mu);
            let loops = sides.fold(Matrix::default(), |sum, side| {
                let weight = if is_on_edge && side.axis() != T { 0.5 } else { 1.0 };
                sum + links.walk(site, &[along, side, along.opposite(), side.opposite()]) * weight
            });
            let speed = if is_on_edge { 2.0 } else { 1.0 };
            (loops.traceless_antihermitian() * (-speed * step)).exp() * links.get(site, mu)
        });
        check_links(&field.flow(step, step).unwrap(), &expected, 1e-10)?;
    }

    #[test]
    fn the_flowed_observables_are_gauge_invariant(seed: u64) {
        let field = hot(seed);
        let turned = field.transformed(&Transformation::random(field.lattice(), Seed::new(!seed))).unwrap();
        let [a, b] = [field, turned].map(|field| observables(&field.flow(0.1, 0.05).unwrap()));
        prop_assert!((0..4).all(|i| (a[i] - b[i]).abs() < 1e-10));
    }
}
