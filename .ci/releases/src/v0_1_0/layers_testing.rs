//! `equigrid-layers`, with the feature `testing`.

use equigrid_autodiff::{Cost, Parameters, Tape};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Blocks, Field, Real, Seed};
use equigrid_layers::testing;
use proptest::test_runner::{TestCaseError, TestCaseResult};

paths! {
    equigrid_layers::testing, equigrid_multigrid::layers::testing, equigrid::layers::testing,
        equigrid_gauge::testing => {blocks, check_adjoint, check_close, check_part, config,
        directions, even_lattices, fields, gauge_fields, lattices, on_ranks, paths, seeds,
        transformations}
}

paths! {
    equigrid_layers::testing, equigrid_multigrid::layers::testing, equigrid::layers::testing
        => {Mapped, check_block_equivariance, check_equivariance, check_gradients, randomize}
}

same! { testing::Mapped, Result<Field<f64>, TestCaseError> }

functions! { equigrid_layers::testing {
    fn check_equivariance(gauge: &GaugeField, components: usize, seed: Seed,
        map: impl Fn(&GaugeField, &Field<f64>) -> testing::Mapped) -> TestCaseResult;
    fn check_block_equivariance(gauge: &GaugeField, blocks: &Blocks, x: &Field<f64>, seed: Seed,
        map: impl Fn(&GaugeField, &Field<f64>) -> testing::Mapped) -> TestCaseResult;
    fn check_gradients(parameters: &'a mut Parameters<Field<f64>>, seed: Seed,
        cost: impl FnMut(&mut Tape<'a, Field<f64>>) -> Result<Cost, equigrid_autodiff::Error>)
        -> TestCaseResult where ['a];
    fn randomize<T>(parameters: &mut Parameters<Field<T>>, seed: Seed) where [T: Real];
}}
