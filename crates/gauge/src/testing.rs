//! Proptest strategies for links, gauge transformations and paths, beside those of the lattice.

use equigrid_lattice::Lattice;
pub use equigrid_lattice::testing::*;
use proptest::prelude::*;

use crate::{GaugeField, Path, Transformation};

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
