//! `equigrid-lattice`, with the feature `testing`.

use std::ops::RangeInclusive;

use equigrid_lattice::{Blocks, Coordinates, Direction, Error, Field, Lattice, Real, Seed};
use equigrid_linear::{Adjoint, Vector};
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, TestCaseResult};

paths! {
    equigrid_lattice::testing, equigrid_gauge::lattice::testing, equigrid_dirac::lattice::testing,
        equigrid_layers::lattice::testing, equigrid_multigrid::lattice::testing,
        equigrid_io::lattice::testing, equigrid::lattice::testing
        => {blocks, check_adjoint, check_close, check_part, config, directions, even_lattices,
        fields, lattices, on_ranks, seeds}
}

functions! { equigrid_lattice::testing {
    fn on_ranks<R>(dims: Coordinates, split: Coordinates, body: impl Fn(&Lattice) -> R + Sync)
        -> Result<Vec<R>, Error> where [R: Send];
    fn config(cases: u32) -> Config;
    fn seeds() -> impl Strategy<Value = Seed>;
    fn directions() -> impl Strategy<Value = Direction>;
    fn lattices() -> impl Strategy<Value = Lattice>;
    fn even_lattices() -> impl Strategy<Value = Lattice>;
    fn blocks(edges: RangeInclusive<usize>) -> impl Strategy<Value = Blocks>;
    fn fields<T>(lattice: &Lattice, components: usize) -> impl Strategy<Value = Field<T>> + use<T>
        where [T: Real];
    fn check_close<V>(found: &V, expected: &V, tolerance: f64) -> TestCaseResult where [V: Vector];
    fn check_adjoint<V>(operator: &(impl Adjoint<V> + ?Sized), x: &V, y: &V, tolerance: f64)
        -> TestCaseResult where [V: Vector];
    fn check_part<T>(part: &Field<T>, whole: &Field<T>, tolerance: f64) -> TestCaseResult
        where [T: Real];
}}
