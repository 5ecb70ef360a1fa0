//! A split lattice gives what the whole one gives.

use equigrid_gauge::testing::{check_part, on_ranks};
use equigrid_gauge::{
    Axis, Boundary, Direction, GaugeField, HeatBath, Path, Trajectory, Transformation,
};
use equigrid_lattice::{Coordinates, Lattice, Seed};
use equigrid_linear::Vector;

use crate::assert_refused;
use crate::observables::invariants;

/// The parts have tiles of one parity, tiles of both, odd extents and an extent of 1.
const SPLITS: [(Coordinates, Coordinates); 4] = [
    ([4, 4, 4, 8], [1, 1, 1, 2]),
    ([4, 4, 4, 4], [2, 2, 1, 1]),
    ([2, 4, 6, 4], [1, 1, 2, 1]),
    ([4, 2, 2, 6], [4, 1, 1, 1]),
];

fn hot(lattice: &Lattice) -> GaugeField {
    GaugeField::random(lattice, Seed::new(1))
}

/// Calls `check(part, whole)` with what `compute` gives on each rank and on the whole lattice.
fn compare<R: Sync>(compute: impl Fn(GaugeField) -> R + Sync, check: impl Fn(&R, &R) + Sync) {
    for (dims, split) in SPLITS {
        let whole = compute(hot(&Lattice::new(dims).unwrap()));
        on_ranks(dims, split, |lattice| check(&compute(hot(lattice)), &whole)).unwrap();
    }
}

fn assert_same_links(part: &GaugeField, whole: &GaugeField) {
    Axis::ALL.iter().for_each(|&mu| check_part(part.links(mu), whole.links(mu), 0.0).unwrap());
}

#[test]
fn the_chain_is_the_same() {
    let sweep = |field| {
        let mut chain = HeatBath::new(field, 5.0, 1, Seed::new(2)).unwrap();
        chain.advance(2);
        chain.field().clone()
    };
    compare(sweep, assert_same_links);
}

#[test]
fn a_trajectory_is_the_same() {
    let run = |field| {
        let mut trajectory = Trajectory::new(field, 5.0, Seed::new(2)).unwrap();
        trajectory.advance(0.2, 2).unwrap();
        trajectory
    };
    compare(run, |part, whole| {
        assert_same_links(part.field(), whole.field());
        assert!((part.energy() / whole.energy() - 1.0).abs() < 1e-13);
    });
}

#[test]
fn smeared_and_transformed_links_are_the_same() {
    let change = |field: GaugeField| {
        let omega = Transformation::random(field.lattice(), Seed::new(2));
        let field = GaugeField::from_slice(field.lattice(), &field.to_vec()).unwrap();
        let field = field.with_boundary(Boundary::ANTIPERIODIC).transformed(&omega).unwrap();
        let smear = |field: GaugeField, text: &str| {
            field.smeared(text.parse().unwrap(), Default::default()).unwrap()
        };
        let field = field.stout(0.1, 2).unwrap().flow(0.1, 0.1).unwrap();
        ["stout3d:1:0.1", "ape3d:1:0.5", "hyp:1:0.75,0.6,0.3"].into_iter().fold(field, smear)
    };
    compare(change, assert_same_links);
}

#[test]
fn transport_is_the_same() {
    let path = Path::new(Direction::ALL.into_iter().chain([Direction::backward(Axis::X); 2]));
    let transport = |field: GaugeField| field.transport(&path, field.links(Axis::Y)).unwrap();
    compare(transport, |part, whole| check_part(part, whole, 0.0).unwrap());
}

#[test]
fn observables_and_reports_are_the_same() {
    compare(|field| invariants(&field), |part, whole| assert!(part.distance(whole) < 1e-13));
    let report = |field: GaugeField| field.with_boundary(Boundary::ANTIPERIODIC).inspect();
    compare(report, |part, whole| assert_eq!(part, whole));
}

#[test]
fn bad_links_on_one_rank_are_refused_on_all() {
    on_ranks([2, 2, 2, 4], [1, 1, 1, 2], |lattice| {
        let (mut values, rank) = (hot(lattice).to_vec(), lattice.rank());
        let cause = ["another rank", "wrong shape:"][rank];
        assert_refused(GaugeField::from_slice(lattice, &values[rank..]), cause);
        if rank == 1 {
            values[9].re = f64::NAN;
        }
        assert_refused(GaugeField::from_slice(lattice, &values), "y at site [0, 0, 0, 2]");
    })
    .unwrap();
}
