//! The properties of the operator, and solves with it.

mod operator;
mod solves;

use equigrid_dirac::{Action, DomainWall, WilsonClover};
use equigrid_gauge::{Boundary, GaugeField};
use equigrid_linear::C64;
use proptest::prelude::*;

use crate::Moebius;

/// Shamir's, Borici's and others, with twisted boundaries, and some on smeared links.
pub(crate) fn actions() -> impl Strategy<Value = Action> {
    let shapes = prop_oneof![Just((1.0, 0.0)), Just((1.0, 1.0)), (1.0..2.0, -1.0..1.0)];
    (2..4_usize, 0.5..1.9, shapes, -0.1..1.0, 0.0..3.0, any::<bool>()).prop_map(
        |(half, m5, (b, c), mass, angle, smears)| {
            let boundary = Boundary::new([C64::ONE, C64::cis(angle), C64::ONE, -C64::ONE]).unwrap();
            let action = Action::new(mass).boundary(boundary).domain_wall(DomainWall {
                ls: 2 * half,
                m5,
                b,
                c,
            });
            action.with("smear", if smears { "stout:1:0.1" } else { "none" }).unwrap()
        },
    )
}

pub(crate) fn moebius(gauge: &GaugeField, action: Action) -> Moebius<f64> {
    Moebius::new(&WilsonClover::new(gauge, action.kernel()).unwrap(), action).unwrap()
}
