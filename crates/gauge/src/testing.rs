//! Proptest strategies for links, gauge transformations and paths, beside those of the lattice.

pub use equigrid_lattice::testing::*;
use equigrid_lattice::{Lattice, Seed};
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

use crate::{Error, GaugeField, Momenta, Path, Transformation};

/// Fields on `lattice` with independent Haar links.
pub fn gauge_fields(lattice: &Lattice) -> impl Strategy<Value = GaugeField> + use<> {
    let lattice = lattice.clone();
    seeds().prop_map(move |seed| GaugeField::random(&lattice, seed))
}

/// Gauge transformations on `lattice` with independent Haar matrices.
pub fn transformations(lattice: &Lattice) -> impl Strategy<Value = Transformation> + use<> {
    let lattice = lattice.clone();
    seeds().prop_map(move |seed| Transformation::random(&lattice, seed))
}

/// Paths of up to `max_len` steps, the empty one included.
pub fn paths(max_len: usize) -> impl Strategy<Value = Path> {
    proptest::collection::vec(directions(), 0..=max_len).prop_map(Path::new)
}

/// Succeeds if `kick(momenta, time)` on `field` is the force of `action`, by finite differences: along random
/// momenta, the kinetic energy must gain what the action loses.
pub fn check_force<E: std::error::Error + From<Error>>(
    (field, seed): (&GaugeField, Seed),
    mut action: impl FnMut(&GaugeField) -> Result<f64, E>,
    mut kick: impl FnMut(&mut Momenta, f64) -> Result<(), E>,
) -> TestCaseResult {
    const STEP: f64 = 1e-5;
    let start = Momenta::random(field.lattice(), seed);
    let (mut potential, mut kinetic) = (0.0, 0.0);
    for time in [STEP, -STEP] {
        let (mut moved, mut momenta) = (field.clone(), start.clone());
        start.drive(&mut moved, time)?;
        kick(&mut momenta, time)?;
        potential += action(&moved)? / (2.0 * time);
        kinetic += momenta.energy() / (2.0 * time);
    }
    let error = (potential + kinetic).abs();
    prop_assert!(
        error < 1e-4 + 1e-5 * kinetic.abs() && error < 0.1 * kinetic.abs(),
        "{potential} {kinetic}"
    );
    Ok(())
}
