//! Digests of links, and doubts about them.

use equigrid_gauge::testing::config;
use equigrid_gauge::{Boundary, GaugeField, HeatBath};
use equigrid_lattice::testing::on_ranks;
use equigrid_lattice::{Lattice, Seed};
use proptest::prelude::*;

use crate::hot_fields;

#[test]
fn a_digest_is_frozen_and_does_not_depend_on_the_ranks() {
    let signed =
        |lattice: &Lattice| GaugeField::unit(lattice).with_boundary(Boundary::ANTIPERIODIC);
    let parts = on_ranks([3, 2, 4, 6], [1, 2, 1, 2], |lattice| signed(lattice).digest()).unwrap();
    assert_eq!(signed(&Lattice::new([3, 2, 4, 6]).unwrap()).digest(), 11640073406736193445);
    assert_eq!(parts, [11640073406736193445; 4]);
}

proptest! {
    #![proptest_config(config(64))]

    #[test]
    fn a_digest_sees_the_last_bit_and_the_place_of_a_link(field in hot_fields(), place: usize) {
        let digest = |change: &dyn Fn(&mut [equigrid_linear::C64])| {
            let mut values = field.to_vec();
            change(&mut values);
            GaugeField::from_slice(field.lattice(), &values).unwrap().digest()
        };
        let place = place % (36 * field.lattice().volume());
        prop_assert_eq!(digest(&|_| ()), field.digest());
        prop_assert_ne!(digest(&|all| all[place].im = all[place].im.next_up()), field.digest());
        let step = if field.lattice().volume() > 1 { 36 } else { 9 };
        prop_assert_ne!(digest(&|all| all.rotate_left(step)), field.digest());
    }

    #[test]
    fn no_sound_field_is_doubted(
        field in hot_fields(),
        halves in [1..=3_usize, 1..=2, 1..=2, 1..=4],
        beta in 0.0..12.0,
        sweeps in 0..6_u64,
        is_open: bool,
    ) {
        let cold = GaugeField::unit(&Lattice::new(halves.map(|half| 2 * half)).unwrap());
        let mut chain = HeatBath::new(cold, beta, 1, Seed::new(field.digest())).unwrap();
        chain.advance(sweeps);
        for field in [&field, chain.field()] {
            prop_assert_eq!(field.doubts(is_open).faults, Vec::<String>::new());
        }
    }
}
