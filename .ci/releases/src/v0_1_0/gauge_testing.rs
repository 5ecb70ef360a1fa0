//! `equigrid-gauge`, with the feature `testing`.

use equigrid_gauge::{GaugeField, Path, Transformation};
use equigrid_lattice::Lattice;
use proptest::strategy::Strategy;

paths! {
    equigrid_gauge::testing, equigrid_dirac::gauge::testing, equigrid_layers::gauge::testing,
        equigrid_multigrid::gauge::testing, equigrid_io::gauge::testing, equigrid::gauge::testing,
        equigrid_lattice::testing => {blocks, check_adjoint, check_close, check_part, config,
        directions, even_lattices, fields, lattices, on_ranks, seeds}
}

paths! {
    equigrid_gauge::testing, equigrid_dirac::gauge::testing, equigrid_layers::gauge::testing,
        equigrid_multigrid::gauge::testing, equigrid_io::gauge::testing, equigrid::gauge::testing
        => {gauge_fields, paths, transformations}
}

functions! { equigrid_gauge::testing {
    fn gauge_fields(lattice: &Lattice) -> impl Strategy<Value = GaugeField> + use<>;
    fn transformations(lattice: &Lattice) -> impl Strategy<Value = Transformation> + use<>;
    fn paths(max_len: usize) -> impl Strategy<Value = Path>;
}}
