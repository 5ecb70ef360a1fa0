//! Molecular dynamics. Its gauge covariance needs the momenta, and is tested beside them.

use equigrid_gauge::testing::{config, seeds};
use equigrid_gauge::{Boundary, GaugeField, HeatBath, Trajectory};
use equigrid_lattice::{Lattice, Seed};
use proptest::prelude::*;

use crate::{assert_refused, check_links, hot_fields};

fn thermal() -> Trajectory {
    let cold = GaugeField::unit(&Lattice::new([4, 4, 4, 8]).unwrap());
    let mut chain = HeatBath::new(cold, 6.0, 2, Seed::new(1)).unwrap();
    chain.advance(15);
    Trajectory::new(chain.field().clone(), 6.0, Seed::new(2)).unwrap()
}

proptest! {
    #![proptest_config(config(8))]

    #[test]
    fn a_trajectory_stays_in_su3_and_can_be_retraced(field in hot_fields(), seed in seeds()) {
        let mut trajectory = Trajectory::new(field.clone(), 6.0, seed)?;
        let energy = trajectory.energy();
        trajectory.advance(0.5, 5)?;
        prop_assert!(check_links(trajectory.field(), &field, 0.1).is_err());
        prop_assert_eq!(trajectory.field().inspect().outside_su3, 0);
        trajectory.advance(-0.2, 2)?;
        trajectory.advance(-0.3, 3)?;
        check_links(trajectory.field(), &field, 1e-12)?;
        prop_assert!((trajectory.energy() - energy).abs() < 1e-12 * energy);
    }
}

#[test]
fn the_energy_is_conserved_to_second_order_and_the_field_stays_in_equilibrium() {
    let start = thermal();
    let [coarse, fine] = [80, 160].map(|steps| {
        let mut trajectory = start.clone();
        trajectory.advance(1.0, steps).unwrap();
        assert!((trajectory.field().plaquette() - start.field().plaquette()).abs() < 0.01);
        trajectory.energy() - start.energy()
    });
    assert!(coarse.abs() < 1.0 && (coarse / fine - 4.0).abs() < 0.3, "{coarse} and {fine}");
}

#[test]
fn each_of_the_eight_momenta_of_a_link_has_half_a_unit_of_energy() {
    let lattice = Lattice::new([8; 4]).unwrap();
    let energy = Trajectory::new(GaugeField::unit(&lattice), 6.0, Seed::new(1)).unwrap().energy();
    assert!((energy / (32 * lattice.volume()) as f64 - 0.5).abs() < 0.008, "{energy}");
}

#[test]
fn threads_do_not_change_a_trajectory() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let mut trajectory = thermal();
            trajectory.advance(0.2, 2).unwrap();
            (trajectory.field().to_vec(), trajectory.energy())
        })
    });
    assert!(one == three);
}

#[test]
fn bad_links_and_steps_are_refused() {
    let mut trajectory = thermal();
    let (field, seed) = (trajectory.field().clone(), Seed::new(1));
    assert_refused(
        Trajectory::new(field.with_boundary(Boundary::ANTIPERIODIC), 6.0, seed),
        "SU(3)",
    );
    assert_refused(Trajectory::new(field.clone(), f64::NAN, seed), "beta");
    for (time, steps) in [(0.5, 1), (-1.0, 2), (0.1, 0), (0.0, 0), (f64::NAN, 1)] {
        assert_refused(trajectory.advance(time, steps), "stable");
    }
    assert!(trajectory.field().to_vec() == field.to_vec());
    assert_refused(Trajectory::new(field, 0.0, seed).unwrap().advance(1e9, 1), "finite");
}
