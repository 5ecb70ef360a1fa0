//! Tests of the gauge crate through its public interface.

mod actions;
mod fat_links;
mod heat_bath;
mod identity;
mod links;
mod observables;
mod open;
mod plain;
mod ranks;
mod smearing;
mod trajectories;
mod transport;

use equigrid_gauge::testing::{check_close, gauge_fields, lattices, transformations};
use equigrid_gauge::{GaugeField, Transformation};
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

/// A hot field and a gauge transformation on any small lattice.
fn fields_and_transformations() -> impl Strategy<Value = (GaugeField, Transformation)> {
    lattices().prop_flat_map(|lattice| (gauge_fields(&lattice), transformations(&lattice)))
}

fn hot_fields() -> impl Strategy<Value = GaugeField> {
    lattices().prop_flat_map(|lattice| gauge_fields(&lattice))
}

fn check_links(found: &GaugeField, expected: &GaugeField, tolerance: f64) -> TestCaseResult {
    check_close(&found.to_vec(), &expected.to_vec(), tolerance)
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, equigrid_gauge::Error>, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(cause), "`{message}` does not name `{cause}`");
}
