//! The small dense eigenproblem. Nothing here is generic, so faer compiles once.

use equigrid_linear::{C64, Vector};
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, evd_cplx, evd_scratch};
use faer::{Mat, Par};

use crate::Error;

/// A column of a small matrix.
pub(crate) type Column = Vec<C64>;

/// Eigenvalues and unit eigenvectors of the leading square of a matrix. Short columns end in zeros.
#[inline(never)]
pub(crate) fn eigenpairs(columns: &[Column]) -> Result<Vec<(C64, Column)>, Error> {
    let n = columns.len();
    let entry = |i: usize, j: usize| columns[j].get(i).copied().unwrap_or_default();
    let size = Mat::from_fn(n, n, entry).norm_max();
    if size == 0.0 {
        let unit = |j| (0..n).map(|i| f64::from(i == j).into()).collect();
        return Ok((0..n).map(|j| (C64::ZERO, unit(j))).collect());
    }
    let matrix = Mat::from_fn(n, n, |i, j| entry(i, j) / size);
    let (mut values, mut vectors) = (Diag::<C64>::zeros(n), Mat::<C64>::zeros(n, n));
    let (left, right) = (ComputeEigenvectors::No, ComputeEigenvectors::Yes);
    let mut memory =
        MemBuffer::new(evd_scratch::<C64>(n, left, right, Par::Seq, Default::default()));
    let (stack, right) = (MemStack::new(&mut memory), Some(vectors.as_mut()));
    evd_cplx(matrix.as_ref(), values.as_mut(), None, right, Par::Seq, stack, Default::default())
        .map_err(|_| Error::Dense)?;
    let pair = |j: usize| {
        let mut vector: Column = vectors.col(j).iter().copied().collect();
        vector.scale(vectors.col(j).norm_l2().recip().into());
        let finite = values[j].is_finite() && vector.norm().is_finite();
        if finite { Ok((values[j] * size, vector)) } else { Err(Error::Dense) }
    };
    (0..n).map(pair).collect()
}

/// The first `rows` entries of the matrix times `y`. Short columns end in zeros.
pub(crate) fn product(columns: &[Column], y: &[C64], rows: usize) -> Column {
    let mut out = vec![C64::ZERO; rows];
    for (column, factor) in columns.iter().zip(y) {
        out.iter_mut().zip(column).for_each(|(out, entry)| *out += entry * factor);
    }
    out
}
