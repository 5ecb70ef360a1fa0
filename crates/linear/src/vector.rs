//! Complex vector spaces.

use crate::{C64, Error};

/// An element of a complex vector space with an inner product.
///
/// # Panics
///
/// Arithmetic may panic on vectors of different shapes, as slice indexing does. Solvers and
/// operators call [`check_shape`](Self::check_shape) first and return an error.
pub trait Vector: Clone {
    /// The zero vector of the same shape.
    fn zeros_like(&self) -> Self;

    /// Succeeds if `other` lies in the same space.
    fn check_shape(&self, other: &Self) -> Result<(), Error>;

    /// `self <- own * self + sum of a * x` over `terms`. With `own` zero, `self` is not read.
    fn combine(&mut self, own: C64, terms: &[(C64, &Self)]);

    /// `self^dagger other`, summed over all ranks if the vector is distributed.
    fn dot(&self, other: &Self) -> C64;

    /// `out[i] = pairs[i].0^dagger pairs[i].1`. Override it to share one pass and one global sum.
    fn dots(pairs: &[(&Self, &Self)], out: &mut [C64]) {
        for ((left, right), out) in pairs.iter().zip(out) {
            *out = left.dot(right);
        }
    }

    /// The sum of `factors[i] * vectors[i]`. There must be at least one vector.
    fn combination(vectors: &[Self], factors: &[C64]) -> Self {
        let mut sum = vectors[0].scratch_like();
        sum.combine(C64::ZERO, &factors.iter().copied().zip(vectors).collect::<Vec<_>>());
        sum
    }

    /// That for each of `factors`. Override it to read the vectors only once.
    fn combinations(vectors: &[Self], factors: &[Vec<C64>]) -> Vec<Self> {
        factors.iter().map(|factors| Self::combination(vectors, factors)).collect()
    }

    /// `outs[j] <- bases[j] + sum over i of factors[j][i] * vectors[i]`. Without `bases`, it adds to
    /// `outs`. Override it to read each vector only once.
    fn add_combinations(
        outs: &mut [Self],
        bases: Option<&[Self]>,
        vectors: &[Self],
        factors: &[Vec<C64>],
    ) {
        for (index, (out, factors)) in outs.iter_mut().zip(factors).enumerate() {
            let base = bases.map(|bases| (C64::ONE, &bases[index]));
            let terms =
                Vec::from_iter(base.into_iter().chain(factors.iter().copied().zip(vectors)));
            out.combine(f64::from(base.is_none()).into(), &terms);
        }
    }

    /// Column `j` holds `left[i]^dagger right[j]` for `i` up to `j`: all of a Hermitian matrix. Override
    /// it to read each vector only once.
    fn gram(left: &[Self], right: &[Self]) -> Vec<Vec<C64>> {
        let column = |(index, right)| left[..=index].iter().map(|left| left.dot(right)).collect();
        right.iter().enumerate().map(column).collect()
    }

    /// A vector of the same shape, to be overwritten: its values are unspecified.
    fn scratch_like(&self) -> Self {
        self.zeros_like()
    }

    /// `self^dagger self`.
    fn norm_sqr(&self) -> f64 {
        self.dot(self).re
    }

    /// The Euclidean norm.
    fn norm(&self) -> f64 {
        self.norm_sqr().sqrt()
    }

    /// `self <- self + a * x`.
    fn axpy(&mut self, a: C64, x: &Self) {
        self.combine(C64::ONE, &[(a, x)]);
    }

    /// `self <- a * self`. A zero `a` clears the vector.
    fn scale(&mut self, a: C64) {
        self.combine(a, &[]);
    }

    /// `self <- x`.
    fn copy_from(&mut self, x: &Self) {
        self.combine(C64::ZERO, &[(C64::ONE, x)]);
    }

    /// `|self - other|`.
    fn distance(&self, other: &Self) -> f64 {
        let mut difference = self.scratch_like();
        difference.combine(C64::ZERO, &[(C64::ONE, self), (-C64::ONE, other)]);
        difference.norm()
    }
}

/// A vector with a single-precision twin, for mixed-precision solvers.
pub trait Narrow: Vector {
    /// The twin.
    type Single: Vector;

    /// `scale * self`, rounded. Scaling first keeps tiny and huge vectors within range.
    fn narrowed(&self, scale: f64) -> Self::Single;

    /// `self <- self + scale * x`.
    fn add_widened(&mut self, scale: f64, x: &Self::Single);
}

/// A vector whose storage is one slice of real numbers, for element-wise optimisers.
///
/// The order is the implementation's own, and equal for equal shapes. A value may be stored more
/// than once, so apply only the same function to every element.
pub trait Flat: Vector {
    /// `f32` or `f64`.
    type Real: num_traits::Float + Send + Sync;

    /// The real and imaginary parts held by this rank.
    fn reals(&self) -> &[Self::Real];

    /// The same, to change.
    fn reals_mut(&mut self) -> &mut [Self::Real];
}
