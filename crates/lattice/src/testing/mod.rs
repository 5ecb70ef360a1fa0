//! Proptest strategies and checks, for this project's tests and for yours.

mod ranks;

use std::ops::RangeInclusive;

use equigrid_linear::{Adjoint, Vector};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestCaseResult};
pub use ranks::on_ranks;

use crate::{Axis, Blocks, Coordinates, Direction, Field, Isa, Lattice, Real, Seed};

/// `cases` cases from a fixed seed, so that a run is repeatable and leaves no files.
pub fn config(cases: u32) -> Config {
    let rng_seed = RngSeed::Fixed(2304_10438);
    Config { cases, rng_seed, failure_persistence: None, max_shrink_iters: 32, ..Config::default() }
}

/// Any seed.
pub fn seeds() -> impl Strategy<Value = Seed> {
    any::<u64>().prop_map(Seed::new)
}

/// Any of the eight directions.
pub fn directions() -> impl Strategy<Value = Direction> {
    select(&Direction::ALL[..])
}

fn lattices_of(dims: impl Strategy<Value = Coordinates>) -> impl Strategy<Value = Lattice> {
    (dims, select(Isa::available())).prop_filter_map("an empty lattice", |(dims, isa)| {
        Some(Lattice::new(dims).ok()?.with_isa(isa))
    })
}

/// Lattices with extents from 1 to 6, on any instruction set that this processor has.
pub fn lattices() -> impl Strategy<Value = Lattice> {
    lattices_of(proptest::array::uniform4(select(&[1, 2, 3, 4, 4, 6][..])))
}

/// Small lattices with even extents: some whose tiles have one parity, and some that mix them.
pub fn even_lattices() -> impl Strategy<Value = Lattice> {
    let pure = (0..4_usize).prop_map(|long| std::array::from_fn(|a| if a == long { 8 } else { 4 }));
    lattices_of(prop_oneof![pure, proptest::array::uniform4(select(&[2, 4, 6][..]))])
}

/// Blocks with edges in `edges` and any reference site, one to three of them along each axis.
pub fn blocks(edges: RangeInclusive<usize>) -> impl Strategy<Value = Blocks> {
    use proptest::array::uniform4;
    (uniform4(edges), uniform4(select(&[1, 2, 2, 2, 3][..])), uniform4(0..60_usize))
        .prop_flat_map(|(size, counts, offset)| {
            let dims = Axis::ALL.map(|axis| size[axis] * counts[axis]);
            (lattices_of(Just(dims)), Just(size), Just(offset))
        })
        .prop_filter_map("blocks that do not fit", |(lattice, size, offset)| {
            Blocks::new(&lattice, size, Axis::ALL.map(|axis| offset[axis] % size[axis])).ok()
        })
}

/// Gaussian fields of `components` components on `lattice`.
pub fn fields<T: Real>(
    lattice: &Lattice,
    components: usize,
) -> impl Strategy<Value = Field<T>> + use<T> {
    let lattice = lattice.clone();
    seeds().prop_map(move |seed| Field::random(&lattice, components, seed))
}

/// Fails unless `|found - expected| <= tolerance |expected|`.
pub fn check_close<V: Vector>(found: &V, expected: &V, tolerance: f64) -> TestCaseResult {
    expected.check_shape(found)?;
    let (error, size) = (found.distance(expected), expected.norm());
    prop_assert!(error <= tolerance * size, "off by {error:e} in a norm of {size:e}");
    Ok(())
}

/// Fails unless `<y, A x> = <A^dagger y, x>`, within `tolerance |y| |A x|`.
pub fn check_adjoint<V: Vector>(
    operator: &(impl Adjoint<V> + ?Sized),
    x: &V,
    y: &V,
    tolerance: f64,
) -> TestCaseResult {
    let (image, back) = (operator.applied(x)?, operator.adjoint_applied(y)?);
    y.check_shape(&image)?;
    x.check_shape(&back)?;
    let (left, right) = (y.dot(&image), back.dot(x));
    let bound = tolerance * y.norm() * image.norm();
    prop_assert!((left - right).norm() <= bound, "<y, A x> = {left}, <A^dagger y, x> = {right}");
    Ok(())
}

/// Fails unless this rank's `part` agrees with `whole`, a field of the unsplit lattice, within
/// `tolerance` times the norm of `whole` there.
pub fn check_part<T: Real>(part: &Field<T>, whole: &Field<T>, tolerance: f64) -> TestCaseResult {
    prop_assert_eq!(part.components(), whole.components());
    let values = |field: &Field<T>| -> Vec<_> {
        part.lattice().local_sites().filter_map(|site| field.site(site)).flatten().collect()
    };
    check_close(&values(part), &values(whole), tolerance)
}
