//! Exact rescaling of vectors whose squared norm would underflow or overflow.

use std::borrow::Cow;
use std::ops::Range;

use equigrid_linear::Vector;

/// Squared norms that leave room for a whole solve, even in f32.
const COMFORTABLE: Range<f64> = 1e-10..1e20;
/// The largest power of two applied at once: f32 must hold it.
const STRIDE: i32 = 100;
/// Enough strides to cross the range of f64.
const ROUNDS: usize = 12;

/// `2^exponent` times a vector.
pub(crate) struct Scaled<'a, V: Vector> {
    pub(crate) vector: Cow<'a, V>,
    pub(crate) exponent: i32,
    /// Zero only for the zero vector, and not finite only if an element is not.
    pub(crate) norm: f64,
}

impl<'a, V: Vector> Scaled<'a, V> {
    /// Brings a vector to a moderate norm, copying it only if it has none.
    pub(crate) fn new(vector: &'a V) -> Self {
        let (mut vector, mut exponent) = (Cow::Borrowed(vector), 0);
        let mut square = vector.norm_sqr();
        for _ in 0..ROUNDS {
            if COMFORTABLE.contains(&square) {
                return Self { vector, exponent, norm: square.sqrt() };
            }
            let wanted = if square.is_nan() { -STRIDE } else { (-0.5 * square.log2()) as i32 };
            let stride = wanted.clamp(-STRIDE, STRIDE);
            shift(vector.to_mut(), stride);
            exponent += stride;
            square = vector.norm_sqr();
        }
        Self { vector, exponent: 0, norm: square.sqrt() }
    }
}

/// Multiplies by `2^exponent`.
pub(crate) fn shift<V: Vector>(vector: &mut V, mut exponent: i32) {
    while exponent != 0 {
        let stride = exponent.clamp(-STRIDE, STRIDE);
        vector.scale(2.0_f64.powi(stride).into());
        exponent -= stride;
    }
}
