//! A space on which the inverse of `B = A - shift` is known exactly, though no solve was exact.

use equigrid_linear::{C64, Operator, Vector, from_fn};

use crate::dense::{Column, eigenpairs, product};
use crate::gram_schmidt::{Split, overlaps};
use crate::{Error, Fgmres};

/// A vector of which less than this share is new would bring only rounding errors.
const LEAST_NEW: f64 = 1e-5;

/// Vectors `V`, and their orthonormal images `W = B V`.
pub(super) struct InverseSpace<'a, V> {
    operator: &'a dyn Operator<V>,
    shift: f64,
    vectors: Vec<V>,
    images: Vec<V>,
    /// `W^dagger V`, which is `B^-1` on the span of `W`.
    inverse: Vec<Column>,
    /// `V^dagger V`.
    gram: Vec<Column>,
}

/// A harmonic Ritz pair. Ordinary ones can lie near the shift where `A` has no eigenvalue.
#[derive(Clone)]
pub(super) struct Mode {
    /// The Rayleigh quotient of `A`.
    pub(super) value: C64,
    /// About `|A v - value v|`. It comes from a difference of squares, and so has half the digits.
    pub(super) residual: f64,
    /// The harmonic Ritz value's distance from the shift.
    pub(super) distance: f64,
    /// `v = V y` has norm 1.
    y: Column,
}

impl<'a, V: Vector> InverseSpace<'a, V> {
    pub(super) fn new(operator: &'a dyn Operator<V>, shift: f64) -> Self {
        Self { operator, shift, vectors: vec![], images: vec![], inverse: vec![], gram: vec![] }
    }

    pub(super) fn len(&self) -> usize {
        self.vectors.len()
    }

    /// Adds `vector`, and tells whether it was new.
    pub(super) fn push(&mut self, mut vector: V) -> Result<bool, Error> {
        let mut image = self.operator.applied(&vector)?;
        image.axpy((-self.shift).into(), &vector);
        let split = Split::new(&self.images, &mut image, None).ok_or(Error::NonFinite)?;
        if !split.extend(&mut self.images, image, LEAST_NEW) {
            return Ok(false);
        }
        let factors = split.along.iter().map(|part| -part / split.norm);
        vector.combine(split.norm.recip().into(), &factors.zip(&self.vectors).collect::<Vec<_>>());
        self.vectors.push(vector);

        let size = self.len();
        let (vector, image) = (&self.vectors[size - 1], &self.images[size - 1]);
        let pairs = self.vectors.iter().zip(&self.images);
        let pairs: Vec<_> =
            pairs.flat_map(|(v, w)| [(w, vector), (image, v), (v, vector)]).collect();
        let mut sums = vec![[C64::ZERO; 3]; size];
        V::dots(&pairs, sums.as_flattened_mut());
        for ((inverse, gram), sum) in self.inverse.iter_mut().zip(&mut self.gram).zip(&sums) {
            inverse.push(sum[1]);
            gram.push(sum[2].conj());
        }
        self.inverse.push(sums.iter().map(|sum| sum[0]).collect());
        self.gram.push(sums.iter().map(|sum| sum[2]).collect());
        Ok(true)
    }

    /// All pairs, the nearest to the shift first.
    pub(super) fn modes(&self) -> Result<Vec<Mode>, Error> {
        let mode = |(reciprocal, mut y): (C64, Column)| {
            let square = y.dot(&product(&self.gram, &y, y.len())).re;
            y.scale(square.sqrt().recip().into());
            Mode {
                value: self.shift + reciprocal.conj() / square,
                residual: (square - reciprocal.norm_sqr()).abs().sqrt() / square,
                distance: reciprocal.norm().recip(),
                y,
            }
        };
        let mut modes: Vec<_> = eigenpairs(&self.inverse)?.into_iter().map(mode).collect();
        modes.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        Ok(modes)
    }

    pub(super) fn vector(&self, mode: &Mode) -> V {
        V::combination(&self.vectors, &mode.y)
    }

    /// `A v - value v`, for the [`vector`](Self::vector) of `mode`.
    pub(super) fn defect(&self, mode: &Mode, vector: &V) -> Result<V, Error> {
        let mut defect = self.operator.applied(vector)?;
        defect.axpy(-mode.value, vector);
        Ok(defect)
    }

    /// The `t` in this space that best turns a vector `v` near `mode` into an eigenvector `v + t`,
    /// given its Rayleigh quotient `value` and its `defect`.
    ///
    /// It solves `W^dagger (defect + (A - value) t) = 0`, but for a multiple of the mode, which only
    /// changes the eigenvalue.
    pub(super) fn correction(&self, mode: &Mode, value: C64, defect: &V) -> Result<V, Error> {
        let (size, own) = (self.len(), &mode.y);
        let projected = from_fn(|y: &Column, out: &mut Column| {
            let terms = [(-C64::ONE, y), (own.dot(y) / own.norm_sqr(), own)];
            *out = product(&self.inverse, y, size);
            out.combine(value - self.shift, &terms);
            Ok(())
        });
        let gmres = Fgmres::default().tolerance(1e-8).restart(size).max_iterations(size);
        let mut y = own.zeros_like();
        gmres.solve_inexact(&projected, None, &overlaps(&self.images, defect), &mut y)?;
        Ok(V::combination(&self.vectors, &y))
    }

    /// Keeps only the span of `modes`.
    pub(super) fn shrink(&mut self, modes: &[Mode]) {
        let kept = super::schur_vectors(modes.iter().map(|mode| (mode.value, mode.y.clone())));
        for vectors in [&mut self.vectors, &mut self.images] {
            *vectors = V::combinations(vectors, &kept);
        }
        for matrix in [&mut self.inverse, &mut self.gram] {
            *matrix = kept.iter().map(|y| overlaps(&kept, &product(matrix, y, y.len()))).collect();
        }
    }
}
