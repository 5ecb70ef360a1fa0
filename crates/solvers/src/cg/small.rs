//! The small matrices of a block solver. Nothing here is generic, so faer compiles once.

use equigrid_linear::C64;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};

use crate::dense::Column;

pub(super) type Matrix = Mat<C64>;

/// A direction whose square is a smaller share of the largest is rounding error in f32.
const DEPENDENT: f64 = 1e-5;

/// The Hermitian matrix with this [upper triangle](equigrid_linear::Vector::gram).
pub(super) fn hermitian(upper: &[Column]) -> Matrix {
    Mat::from_fn(upper.len(), upper.len(), |i, j| match i.cmp(&j) {
        std::cmp::Ordering::Less => upper[j][i],
        std::cmp::Ordering::Equal => upper[j][i].re.into(),
        std::cmp::Ordering::Greater => upper[i][j].conj(),
    })
}

/// The columns of `scale` times `matrix`.
pub(super) fn columns(scale: f64, matrix: &Matrix) -> Vec<Column> {
    matrix.col_iter().map(|column| column.iter().map(|entry| scale * entry).collect()).collect()
}

#[inline(never)]
pub(super) fn product(left: &Matrix, right: &Matrix) -> Matrix {
    left * right
}

pub(super) fn adjoint(matrix: &Matrix) -> Matrix {
    matrix.adjoint().to_owned()
}

/// The diagonal of `basis^dagger gram basis`.
pub(super) fn squares(gram: &Matrix, basis: &Matrix) -> Vec<f64> {
    let whole = product(&adjoint(basis), &product(gram, basis));
    (0..whole.nrows()).map(|j| whole[(j, j)].re).collect()
}

/// Nothing unless `matrix` is Hermitian and positive.
pub(super) fn inverse(matrix: &Matrix) -> Option<Matrix> {
    Some(matrix.llt(Side::Lower).ok()?.inverse()).filter(|inverse| inverse.is_all_finite())
}

/// The orthonormal basis of some vectors `V`.
pub(super) struct Basis {
    /// The basis is `V` times this.
    pub(super) into: Matrix,
    /// `V` is the basis times this, but for what lies outside its span.
    pub(super) back: Matrix,
}

impl Basis {
    /// That of the vectors with this `gram` matrix, if they are independent and finite.
    pub(super) fn of(gram: &Matrix) -> Option<Self> {
        let size = gram.nrows();
        let lengths = Vec::from_iter((0..size).map(|j| gram[(j, j)].re.sqrt()));
        let angles = Mat::from_fn(size, size, |i, j| gram[(i, j)] / lengths[i] / lengths[j]);
        let eigen = angles.is_all_finite().then(|| angles.self_adjoint_eigen(Side::Lower))?.ok()?;
        let square = |k: usize| eigen.S()[k].re;
        let entry = |i: usize, k: usize, power: f64| eigen.U()[(i, k)] * square(k).powf(power);
        (square(0) > DEPENDENT * square(size - 1)).then(|| Self {
            into: Mat::from_fn(size, size, |i, k| entry(i, k, -0.5) / lengths[i]),
            back: Mat::from_fn(size, size, |k, j| entry(j, k, 0.5).conj() * lengths[j]),
        })
    }

    /// That of those vectors which are independent of all before them in `order`, and their indices.
    pub(super) fn of_independent(gram: &Matrix, order: &[usize]) -> Option<(Self, Vec<usize>)> {
        let (mut kept, mut found) = (Vec::new(), None);
        for &index in order {
            kept.push(index);
            let part = Mat::from_fn(kept.len(), kept.len(), |i, j| gram[(kept[i], kept[j])]);
            match Self::of(&part) {
                Some(basis) => found = Some(basis.into),
                None => _ = kept.pop(),
            }
        }
        let (found, mut into) = (found?, Mat::zeros(gram.nrows(), kept.len()));
        for (row, &index) in kept.iter().enumerate() {
            into.row_mut(index).copy_from(found.row(row));
        }
        Some((Self { back: product(&adjoint(&into), gram), into }, kept))
    }
}

/// A measure of the condition of a positive `matrix`, which is 1 for a multiple of the unit.
pub(super) fn condition(matrix: &Matrix, inverse: &Matrix) -> f64 {
    let mean = |matrix: &Matrix| {
        (0..matrix.nrows()).map(|j| matrix[(j, j)].re).sum::<f64>() / matrix.nrows() as f64
    };
    mean(matrix) * mean(inverse)
}

/// The least `X` with `matrix X = 1`. The rows of `matrix` must be independent.
pub(super) fn right_inverse(matrix: &Matrix) -> Option<Matrix> {
    let adjoint = adjoint(matrix);
    Some(product(&adjoint, &inverse(&product(matrix, &adjoint))?))
}
