//! A 4 x 4 spin matrix on one feature of one tile, and its derivatives.
//!
//! A feature is four spins of `colours` components each, with `colours` 3 or 1.

use equigrid_lattice::simd::{Lanes, Pack, Simd, Window};
use equigrid_lattice::{Isa, Real, for_lanes};

/// The entries of a spin matrix, row by row.
pub(crate) const SPIN_MATRIX: usize = 16;

/// Whether entry `(row, column)` commutes with `gamma_5`.
pub(crate) const fn keeps_chirality(row: usize, column: usize) -> bool {
    row / 2 == column / 2
}

type Feature<T, S, const COLOURS: usize> = [[Pack<T, S>; COLOURS]; 4];

#[inline(always)]
fn load<T: Real, S: Simd, const C: usize>(at: Window<T, S>, x: &[Lanes<T>]) -> Feature<T, S, C> {
    let x = &x[..4 * C];
    [
        at.load_array(x),
        at.load_array(&x[C..]),
        at.load_array(&x[2 * C..]),
        at.load_array(&x[3 * C..]),
    ]
}

/// `out[a] += matrices[a] x` for every feature `a` of `out`.
pub(crate) fn add_products<T: Real>(
    isa: Isa,
    matrices: &[Lanes<T>],
    x: &[Lanes<T>],
    out: &mut [Lanes<T>],
) {
    for (matrix, out) in matrices.chunks_exact(SPIN_MATRIX).zip(out.chunks_exact_mut(x.len())) {
        for_lanes!(isa, |at: T| match x.len() {
            4 => add_product::<_, _, 1, false>(at, matrix, x, out),
            _ => add_product::<_, _, 3, false>(at, matrix, x, out),
        });
    }
}

/// `out += sum over a of matrices[a]^dagger y[a]`: the adjoint of [`add_products`].
pub(crate) fn add_adjoint_products<T: Real>(
    isa: Isa,
    matrices: &[Lanes<T>],
    y: &[Lanes<T>],
    out: &mut [Lanes<T>],
) {
    for (matrix, y) in matrices.chunks_exact(SPIN_MATRIX).zip(y.chunks_exact(out.len())) {
        for_lanes!(isa, |at: T| match y.len() {
            4 => add_product::<_, _, 1, true>(at, matrix, y, out),
            _ => add_product::<_, _, 3, true>(at, matrix, y, out),
        });
    }
}

#[inline(always)]
fn add_product<T: Real, S: Simd, const C: usize, const ADJOINT: bool>(
    at: Window<T, S>,
    matrix: &[Lanes<T>],
    x: &[Lanes<T>],
    out: &mut [Lanes<T>],
) {
    let (matrix, x, out) = (&matrix[..SPIN_MATRIX], load::<_, _, C>(at, x), &mut out[..4 * C]);
    for row in 0..4 {
        let mut sums: [_; C] = at.load_array(&out[C * row..]);
        for column in 0..4 {
            let entry = at.load(&matrix[if ADJOINT { 4 * column + row } else { 4 * row + column }]);
            for c in 0..C {
                let (sum, x) = (sums[c], x[column][c]);
                sums[c] = if ADJOINT { sum.plus_conj(entry, x) } else { sum.plus(entry, x) };
            }
        }
        at.store_array(&mut out[C * row..], sums);
    }
}

/// `matrices[a] += y[a] x^dagger`, traced over colour, for every feature `a` of `y`. With `chiral`,
/// the entries that change chirality stay as they are.
pub(crate) fn add_outer_products<T: Real>(
    isa: Isa,
    chiral: bool,
    y: &[Lanes<T>],
    x: &[Lanes<T>],
    matrices: &mut [Lanes<T>],
) {
    for (matrix, y) in matrices.chunks_exact_mut(SPIN_MATRIX).zip(y.chunks_exact(x.len())) {
        for_lanes!(isa, |at: T| match x.len() {
            4 => add_outer_product::<_, _, 1>(at, chiral, y, x, matrix),
            _ => add_outer_product::<_, _, 3>(at, chiral, y, x, matrix),
        });
    }
}

#[inline(always)]
fn add_outer_product<T: Real, S: Simd, const C: usize>(
    at: Window<T, S>,
    chiral: bool,
    y: &[Lanes<T>],
    x: &[Lanes<T>],
    matrix: &mut [Lanes<T>],
) {
    let (matrix, x) = (&mut matrix[..SPIN_MATRIX], load::<_, _, C>(at, x));
    for row in 0..4 {
        let y: [_; C] = at.load_array(&y[C * row..]);
        for column in 0..4 {
            if chiral && !keeps_chirality(row, column) {
                continue;
            }
            let mut sum = at.load(&matrix[4 * row + column]);
            for c in 0..C {
                sum = sum.plus_conj(x[column][c], y[c]);
            }
            at.store(&mut matrix[4 * row + column], sum);
        }
    }
}
