//! Proptest strategies for actions, for this project's tests and for yours.

use equigrid_gauge::{Boundary, Projection};
use equigrid_lattice::Lattice;
use equigrid_linear::C64;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;

use crate::{Action, Clover};

/// A mass, a clover coefficient and boundary phases.
pub fn plain_actions() -> impl Strategy<Value = Action> {
    let twisted = proptest::array::uniform4(-3.0..3.0)
        .prop_map(|angles: [f64; 4]| Boundary::new(angles.map(C64::cis)).unwrap());
    let boundary = prop_oneof![Just(Boundary::PERIODIC), Just(Boundary::ANTIPERIODIC), twisted];
    (-0.5..1.0, prop_oneof![1 => Just(0.0), 3 => 0.5..1.5], boundary)
        .prop_map(|(mass, csw, boundary)| Action::new(mass).csw(csw).boundary(boundary))
}

/// Any combination of the options.
fn actions() -> impl Strategy<Value = Action> {
    let smearings = &["stout:2:0.1", "stout3d:1:0.14", "ape3d:1:0.5", "hyp:1:0.75,0.6,0.3"][..];
    let options = (
        option::of(prop_oneof![1 => Just(1.0), 3 => 0.7..1.5]),
        (option::of(-0.4..0.4), option::weighted(0.3, -0.4..0.4)),
        option::of((select(smearings), select(&[Projection::Trace, Projection::Polar][..]))),
        option::of((1.5..3.0, 1.0..1.5)),
        option::weighted(0.3, (0.5..1.6, 0.5..1.0)),
        select(&[Clover::Linear, Clover::Exponential][..]),
    );
    (plain_actions(), options).prop_map(
        |(action, (cf, (mu, rho), smear, anisotropy, cs_ct, clover))| {
            let action = cf
                .map_or(action, |cf| action.open().cf(cf))
                .mu(mu.unwrap_or(0.0))
                .rho(rho.unwrap_or(0.0));
            let action = smear.map_or(action, |(text, onto)| {
                action.smear(text.parse().unwrap()).projection(onto)
            });
            let action = anisotropy.map_or(action, |(xi0, nu)| action.anisotropy(xi0, nu));
            cs_ct.map_or(action, |(cs, ct)| action.cs_ct(cs, ct)).clover(clover)
        },
    )
}

/// One of `lattices` with any action that fits it.
pub fn with_actions(
    lattices: impl Strategy<Value = Lattice>,
) -> impl Strategy<Value = (Lattice, Action)> {
    (lattices, actions()).prop_map(|(lattice, action)| {
        let [x, y, z, t] = lattice.dims();
        let action = if lattice.check_even_extents().is_ok() { action } else { action.rho(0.0) };
        (lattice.resized([x, y, z, if action.open && t < 4 { t + 4 } else { t }]).unwrap(), action)
    })
}
