//! Theories, fields and schemes for the tests.

use equigrid_dirac::testing::with_actions;
use equigrid_gauge::{GaugeAction, GaugeField, Loops, Momenta};
use equigrid_lattice::{Isa, Lattice, Seed};
use proptest::prelude::*;
use proptest::sample::select;

use crate::{Method, Scheme, Settings, Theory};

/// Any theory that has a force, on a lattice whose tiles have one parity or both.
pub(crate) fn theories() -> impl Strategy<Value = (Lattice, Theory)> {
    let dims = select(&[[4, 4, 4, 4], [2, 4, 2, 6], [4, 2, 2, 4]][..]);
    let lattices = (dims, select(Isa::available()))
        .prop_map(|(dims, isa)| Lattice::new(dims).unwrap().with_isa(isa));
    (with_actions(lattices), select(&Loops::ALL[..]), 0.0..0.5).prop_map(
        |((lattice, mut light), loops, strange)| {
            (light.rho, light.xi0, light.mass) = (0.0, 1.0, light.mass.abs());
            light.smear = light.smear.filter(|smearing| smearing.stout_step().is_ok());
            (
                lattice,
                Theory { gauge: GaugeAction { beta: 3.0, loops }, light, strange: Some(strange) },
            )
        },
    )
}

/// Settings whose solves have nearly all digits.
pub(crate) fn exact(theory: Theory) -> Settings {
    Settings { tolerance: 1e-11, ..Settings::new(theory, 0) }
}

/// A field with a plaquette near 0.6.
pub(crate) fn warm(lattice: &Lattice, theory: Theory, seed: Seed) -> GaugeField {
    let mut field = GaugeField::unit(lattice);
    Momenta::random(lattice, seed.named("warm")).drive(&mut field, 0.42).unwrap();
    if theory.light.open { field.opened() } else { field }
}

/// One with every kind of term.
pub(crate) fn scheme(theory: Theory, method: Method, integrators: &[&str]) -> Scheme {
    Scheme {
        twists: vec![0.3, 1.5],
        solvers: vec![method],
        strange_range: theory.strange.map(|_| [0.2, 16.0]),
        strange_solvers: theory.strange.map_or(Vec::new(), |_| vec![method]),
        integrators: integrators.iter().map(|text| text.parse().unwrap()).collect(),
    }
}
