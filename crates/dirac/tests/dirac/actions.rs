//! Random links for an action.

pub(crate) use equigrid_dirac::testing::{plain_actions, with_actions};
use equigrid_dirac::{Action, WilsonClover};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Lattice, Seed};

pub(crate) fn setting(
    lattice: &Lattice,
    action: Action,
    seed: Seed,
) -> (GaugeField, WilsonClover<f64>) {
    let gauge = GaugeField::random(lattice, seed.named("links"));
    let dirac = WilsonClover::new(&gauge, action).unwrap();
    (gauge, dirac)
}
