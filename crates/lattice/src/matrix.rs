//! A square matrix on every site: a field of `size * size` components, row by row.

use crate::simd::{LANES, Lanes, Simd, Window};
use crate::{Error, Field, Isa, Real, for_lanes};

/// How [`multiply`] treats what its output holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Store {
    /// Replace it, without reading it.
    Overwrite,
    /// Add to it.
    Add,
}

/// The number of rows of the matrices in `field`.
pub fn size_of<T: Real>(field: &Field<T>) -> Result<usize, Error> {
    let size = field.components().isqrt();
    if size > 0 && size * size == field.components() {
        return Ok(size);
    }
    Err(Error::Shape { expected: "square matrices".into(), found: field.to_string() })
}

/// On one tile, multiplies each run of `size` components of `x` by `matrix`.
///
/// A colour matrix thus acts on a spinor, and a coarse matrix on a batch of coarse vectors.
///
/// # Panics
///
/// If the lengths do not fit.
pub fn multiply<T: Real>(
    isa: Isa,
    size: usize,
    matrix: &[Lanes<T>],
    x: &[Lanes<T>],
    out: &mut [Lanes<T>],
    store: Store,
) {
    assert!(matrix.len() == size * size && x.len() == out.len() && x.len().is_multiple_of(size));
    for_lanes!(isa, |at: T| if size == 3 {
        rows::<_, _, 3>(at, 3, 0, matrix, x, out, store);
    } else {
        let bulk = size - size % 3;
        for first in (0..bulk).step_by(3) {
            rows::<_, _, 3>(at, size, first, matrix, x, out, store);
        }
        for first in bulk..size {
            rows::<_, _, 1>(at, size, first, matrix, x, out, store);
        }
    });
}

/// `N` rows of the product at once, which share their loads of `x`.
#[inline(always)]
fn rows<T: Real, S: Simd, const N: usize>(
    at: Window<T, S>,
    size: usize,
    first: usize,
    matrix: &[Lanes<T>],
    x: &[Lanes<T>],
    out: &mut [Lanes<T>],
    store: Store,
) {
    let mut rows = [matrix; N];
    for i in 0..N {
        rows[i] = &matrix[(first + i) * size..][..size];
    }
    for start in (0..x.len()).step_by(size) {
        let (x, out) = (&x[start..][..size], &mut out[start + first..]);
        let mut sums = if store == Store::Add { at.load_array(out) } else { [at.zero(); N] };
        for j in 0..size {
            let value = at.load(&x[j]);
            for i in 0..N {
                sums[i] = sums[i].plus(at.load(&rows[i][j]), value);
            }
        }
        at.store_array(out, sums);
    }
}

/// `matrices(x) field(x)` on the sites of `field`, as in [`multiply`]. The matrices live on all
/// sites or on the same ones.
#[inline(never)]
pub fn product<T: Real>(matrices: &Field<T>, field: &Field<T>) -> Result<Field<T>, Error> {
    let (lattice, size) = (matrices.lattice(), size_of(matrices)?);
    let sites = if matrices.sites() == crate::Sites::All { field } else { matrices }.sites();
    field.columns(lattice, sites, size)?;
    Ok(Field::from_tiles(lattice, sites, field.components(), |tile, out| {
        multiply(lattice.isa(), size, matrices.tile(tile), field.tile(tile), out, Store::Overwrite);
    }))
}

/// The Hermitian conjugate on every site.
pub fn adjoint<T: Real>(matrices: &Field<T>) -> Result<Field<T>, Error> {
    let (lattice, size) = (matrices.lattice(), size_of(matrices)?);
    Ok(Field::from_tiles(lattice, matrices.sites(), size * size, |tile, out| {
        let matrix = matrices.tile(tile);
        for_lanes!(lattice.isa(), |at: T| for i in 0..size {
            for j in 0..size {
                at.store(&mut out[i * size + j], at.load(&matrix[j * size + i]).conj());
            }
        });
    }))
}

/// Inverts the matrices of one tile in place, by Gauss-Jordan elimination. Returns false, and
/// leaves garbage, if a pivot is so small that over a third of the digits would be lost.
///
/// Lanes cannot pivot separately. The diagonal blocks of a Dirac operator do not need it.
#[must_use]
pub fn invert_tile<T: Real>(isa: Isa, size: usize, matrix: &mut [Lanes<T>]) -> bool {
    let mut scale = Lanes::ZERO;
    for_lanes!(isa, |at: T| for entry in matrix.iter() {
        at.add_to(&mut scale, at.load(entry).conj() * at.load(entry));
    });
    let threshold = T::epsilon().cbrt().powi(2) / T::round_from(size as f64);
    let mut sound = true;
    for k in 0..size {
        let pivots = matrix[k * size + k];
        sound &= (0..LANES).all(|lane| pivots.get(lane).norm_sqr() > threshold * scale.re[lane]);
        for_lanes!(isa, |at: T| eliminate(at, size, k, matrix));
    }
    sound
}

#[inline(always)]
fn eliminate<T: Real, S: Simd>(at: Window<T, S>, size: usize, k: usize, matrix: &mut [Lanes<T>]) {
    let pivot = at.load(&matrix[k * size + k]);
    let inverse = pivot.conj() * (at.splat_real(1.0) / pivot.norm_sqr());
    at.store(&mut matrix[k * size + k], at.splat(1.0.into()));
    for entry in &mut matrix[k * size..][..size] {
        at.store(entry, at.load(entry) * inverse);
    }
    for i in (0..size).filter(|&i| i != k) {
        let factor = at.load(&matrix[i * size + k]);
        at.store(&mut matrix[i * size + k], at.zero());
        for j in 0..size {
            let value =
                at.load(&matrix[i * size + j]).minus(factor, at.load(&matrix[k * size + j]));
            at.store(&mut matrix[i * size + j], value);
        }
    }
}

/// The inverse on every site of `matrices`, which must live on all sites. Collective.
pub fn inverse<T: Real>(matrices: &Field<T>) -> Result<Field<T>, Error> {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    let (lattice, size) = (matrices.lattice(), size_of(matrices)?);
    matrices.check(lattice, crate::Sites::All, size * size)?;
    let singular = AtomicBool::new(false);
    let mut inverse = matrices.clone();
    inverse.for_each_tile(|_, matrix| {
        singular.fetch_or(!invert_tile(lattice.isa(), size, matrix), Relaxed);
    });
    if lattice.on_any_rank(singular.into_inner()) { Err(Error::Singular) } else { Ok(inverse) }
}
