//! Proptest strategies and one-line checks for layers, ours and yours.
//!
//! ```
//! use equigrid_gauge::GaugeField;
//! use equigrid_lattice::{Axis, Direction, Lattice, Seed};
//! use equigrid_layers::Links;
//! use equigrid_layers::testing::check_equivariance;
//!
//! let gauge = GaugeField::random(&Lattice::new([4; 4])?, Seed::new(1));
//! let step = Direction::forward(Axis::X);
//! let hop = |gauge: &_, x: &_| Ok(Links::from_gauge(gauge).hop(step, x)?);
//! assert!(check_equivariance(&gauge, 12, Seed::new(2), hop).is_ok());
//! // A shift without a link is not equivariant.
//! assert!(check_equivariance(&gauge, 12, Seed::new(2), |_, x| Ok(x.shifted(step))).is_err());
//! # Ok::<(), equigrid_lattice::Error>(())
//! ```

use std::cell::Cell;

use equigrid_autodiff::{self as autodiff, Cost, Parameters, Tape, gradient_error};
pub use equigrid_gauge::testing::*;
use equigrid_gauge::{GaugeField, Transformation};
use equigrid_lattice::{Blocks, Field, Real, Seed};
use proptest::prop_assert;
use proptest::test_runner::{TestCaseError, TestCaseResult};

/// What a map under test returns. `?` turns any error into a failure.
pub type Mapped = Result<Field<f64>, TestCaseError>;

const EQUIVARIANCE_TOLERANCE: f64 = 1e-12;

/// Fails unless `map(U, x)` transforms like `x`, to 1e-12, for a random field `x` of `components`
/// components and a random gauge transformation.
pub fn check_equivariance(
    gauge: &GaugeField,
    components: usize,
    seed: Seed,
    map: impl Fn(&GaugeField, &Field<f64>) -> Mapped,
) -> TestCaseResult {
    let each_site = Blocks::new(gauge.lattice(), [1; 4], [0; 4])?;
    let x = Field::random(gauge.lattice(), components, seed);
    check_block_equivariance(gauge, &each_site, &x, seed, map)
}

/// [`check_equivariance`] for a map whose input `x` or whose output may be on the coarse lattice of
/// `blocks`, where fields transform as their reference sites do.
pub fn check_block_equivariance(
    gauge: &GaugeField,
    blocks: &Blocks,
    x: &Field<f64>,
    seed: Seed,
    map: impl Fn(&GaugeField, &Field<f64>) -> Mapped,
) -> TestCaseResult {
    let fine = Transformation::random(gauge.lattice(), seed.named("transformation"));
    let coarse = fine.coarse(blocks)?;
    let turn =
        |x: &Field<f64>| if x.lattice() == gauge.lattice() { &fine } else { &coarse }.apply(x);
    let found = map(&gauge.transformed(&fine)?, &turn(x)?)?;
    check_close(&found, &turn(&map(gauge, x)?)?, EQUIVARIANCE_TOLERANCE)
}

/// Fails unless the gradient of `cost` by every weight that is not frozen agrees with finite
/// differences, to 1e-6, along a random direction.
pub fn check_gradients<'a>(
    parameters: &'a mut Parameters<Field<f64>>,
    seed: Seed,
    cost: impl FnMut(&mut Tape<'a, Field<f64>>) -> Result<Cost, autodiff::Error>,
) -> TestCaseResult {
    let drawn = Cell::new(0);
    let direction = |like: &Field<f64>| {
        Field::random(like.lattice(), like.components(), seed.child(drawn.replace(drawn.get() + 1)))
    };
    let error = gradient_error(parameters, direction, cost)?;
    prop_assert!(error < 1e-6, "the gradient is off by {error:e}");
    Ok(())
}

/// Replaces all weights by Gaussian ones, so that a check sees every path and entry.
pub fn randomize<T: Real>(parameters: &mut Parameters<Field<T>>, seed: Seed) {
    for id in parameters.ids() {
        let (seed, weights) = (seed.named(parameters.name(id)), parameters.get_mut(id));
        *weights = Field::random(weights.lattice(), weights.components(), seed);
    }
}
