//! The roots of the GMRES residual polynomial.

use equigrid_linear::{C64, Operator, Vector};

use crate::Error;
use crate::arnoldi::Arnoldi;
use crate::dense::{Column, eigenpairs, product};
use crate::gram_schmidt::Split;

/// The Krylov space has ended once less than this share of a product is new: f32 has 7 digits.
const ENDED: f64 = 1e-6;
/// Below this share, a pivot or a reciprocal root is rounding.
const NEGLIGIBLE: f64 = 1e-12;

/// The roots of the residual polynomial of `degree` GMRES steps from `start`, in Leja order.
///
/// These are the harmonic Ritz values. The steps `x <- x + (b - A x) / root` apply the same
/// polynomial to any source without inner products, and the order keeps their rounding small.
/// There are fewer roots if the Krylov space ends early, or if the last steps gain nothing.
pub fn gmres_roots<V: Vector>(
    operator: &dyn Operator<V>,
    start: &V,
    degree: usize,
) -> Result<Vec<C64>, Error> {
    let mut basis = Vec::new();
    let mut arnoldi = Arnoldi::new(&mut basis, start)?.ok_or(Error::Dependent(0))?;
    arnoldi.grow(operator, degree, ENDED)?;
    harmonic_ritz_values(&arnoldi.columns).map(leja_order)
}

/// With `H = Q R`, their reciprocals are the eigenvalues of `Q_top^dagger R^-1`, where `Q_top` lacks
/// the last row. Unlike the usual formula, this does not invert the square part of `H`.
fn harmonic_ritz_values(hessenberg: &[Column]) -> Result<Vec<C64>, Error> {
    let (mut q, mut r) = (Vec::new(), Vec::new());
    for column in hessenberg {
        let mut column = column.clone();
        column.resize(hessenberg.len() + 1, C64::ZERO);
        let split = Split::new(&q, &mut column, None).ok_or(Error::NonFinite)?;
        if !split.extend(&mut q, column, NEGLIGIBLE) {
            break;
        }
        r.push(split);
    }
    let mut matrix: Vec<Column> = Vec::new();
    for (j, split) in r.iter().enumerate() {
        let known = product(&matrix, &split.along, q.len());
        matrix.push(
            q.iter().zip(known).map(|(q, known)| (q[j].conj() - known) / split.norm).collect(),
        );
    }
    let scale = r.iter().map(|split| split.length).fold(0.0, f64::max);
    let reciprocals = eigenpairs(&matrix)?.into_iter().map(|(value, _)| value);
    Ok(reciprocals
        .filter(|value| value.norm() * scale > NEGLIGIBLE)
        .map(|value| value.inv())
        .collect())
}

/// The largest first; then always the one farthest, by product of distances, from those chosen.
fn leja_order(mut roots: Vec<C64>) -> Vec<C64> {
    for next in 0..roots.len() {
        let score = |i: usize| match next {
            0 => roots[i].norm(),
            _ => roots[..next].iter().map(|chosen| (roots[i] - chosen).norm().ln()).sum(),
        };
        let best = (next..roots.len()).max_by(|&a, &b| score(a).total_cmp(&score(b)));
        roots.swap(next, best.unwrap_or(next));
    }
    roots
}
