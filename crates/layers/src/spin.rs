//! The 4 x 4 spin matrices of one tap on one tile, and their derivatives.
//!
//! A feature is four spins of `colours` components each, with `colours` 3 or 1.

use equigrid_lattice::matrix::Store;
use equigrid_lattice::simd::{Lanes, Simd, Window};
use equigrid_lattice::{Isa, Real, with_windows};

use crate::ahead::{Ahead, Shares};

/// The entries of a spin matrix, row by row.
pub(crate) const SPIN_MATRIX: usize = 16;

/// Whether entry `(row, column)` commutes with `gamma_5`.
pub(crate) const fn keeps_chirality(row: usize, column: usize) -> bool {
    row / 2 == column / 2
}

/// The features of a layer. A tile holds all those of one sample, then those of the next. The
/// matrices of a tap are in the order `input * outputs + output`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Features {
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
    /// The components of one.
    pub(crate) width: usize,
}

/// `out_a = sum over b of matrices_ba x_b` for every sample, or the adjoint of that map.
#[inline]
pub(crate) fn mix<T: Real, const ADJOINT: bool>(
    isa: Isa,
    features: Features,
    matrices: &[Lanes<T>],
    x: &[Lanes<T>],
    out: &mut [Lanes<T>],
    store: Store,
    ahead: Ahead,
) {
    let Features { inputs, outputs, width } = features;
    // The features that are read and written, and the steps between their matrices.
    let ((from, down), (to, across)) = match ADJOINT {
        false => ((inputs, outputs), (outputs, 1)),
        true => ((outputs, 1), (inputs, outputs)),
    };
    let samples = x.len() / (from * width);
    let mut ahead = ahead.in_shares(2 * from * to * samples * isa.windows::<T>());
    with_windows!(isa, |windows: T| for a in 0..to {
        let terms = (&matrices[a * across * SPIN_MATRIX..], down * SPIN_MATRIX, from);
        for sample in 0..samples {
            let (x, out) = (&x[sample * from * width..], &mut out[(sample * to + a) * width..]);
            for at in windows.iter() {
                match width {
                    4 => sum_products::<_, _, 1, ADJOINT>(at, terms, x, out, store, &mut ahead),
                    _ => sum_products::<_, _, 3, ADJOINT>(at, terms, x, out, store, &mut ahead),
                }
            }
        }
    });
}

/// The sum over `count` features of `x`, each times a matrix. Two rows at once keep enough sums in
/// flight, and still fit sixteen registers.
#[inline(always)]
fn sum_products<T: Real, S: Simd, const C: usize, const ADJOINT: bool>(
    at: Window<T, S>,
    (matrices, stride, count): (&[Lanes<T>], usize, usize),
    x: &[Lanes<T>],
    out: &mut [Lanes<T>],
    store: Store,
    ahead: &mut Shares,
) {
    let out = &mut out[..4 * C];
    for first in [0, 2] {
        let mut sums = [[at.zero(); C]; 2];
        if store == Store::Add {
            sums = [at.load_array(&out[C * first..]), at.load_array(&out[C * (first + 1)..])];
        }
        // One loop for features and columns, since the compiler would unroll the columns and spill.
        for (term, x) in x[..4 * C * count].as_chunks::<C>().0.iter().enumerate() {
            let (matrix, column) = (&matrices[term / 4 * stride..][..SPIN_MATRIX], term % 4);
            if column == 0 {
                ahead.fetch();
            }
            for (row, sums) in (first..).zip(&mut sums) {
                let entry =
                    at.load(&matrix[if ADJOINT { 4 * column + row } else { 4 * row + column }]);
                for c in 0..C {
                    let (sum, x) = (sums[c], at.load(&x[c]));
                    sums[c] = if ADJOINT { sum.plus_conj(entry, x) } else { sum.plus(entry, x) };
                }
            }
        }
        at.store_array(&mut out[C * first..], sums[0]);
        at.store_array(&mut out[C * (first + 1)..], sums[1]);
    }
}

/// `matrices_ba = y_a x_b^dagger`, traced over colour and summed over the samples. With `chiral`, the
/// entries that change chirality get nothing.
pub(crate) fn outer_products<T: Real>(
    isa: Isa,
    (features, chiral): (Features, bool),
    y: &[Lanes<T>],
    x: &[Lanes<T>],
    matrices: &mut [Lanes<T>],
    store: Store,
    ahead: Ahead,
) {
    let Features { inputs, outputs, width } = features;
    let samples = x.len() / (inputs * width);
    let mut ahead = ahead.in_shares(4 * inputs * outputs * isa.windows::<T>());
    with_windows!(isa, |windows: T| for b in 0..inputs {
        for a in 0..outputs {
            let factors = [(&y[a * width..], outputs * width), (&x[b * width..], inputs * width)];
            let matrix = &mut matrices[(b * outputs + a) * SPIN_MATRIX..][..SPIN_MATRIX];
            for at in windows.iter() {
                for corner in [(0, 0), (0, 2), (2, 0), (2, 2)] {
                    ahead.fetch();
                    let samples = if chiral && corner.0 != corner.1 { 0 } else { samples };
                    match width {
                        4 => quarter::<_, _, 1>(at, corner, factors, samples, matrix, store),
                        _ => quarter::<_, _, 3>(at, corner, factors, samples, matrix, store),
                    }
                }
            }
        }
    });
}

/// Two rows and columns of `y x^dagger`. Each factor comes with the step from one sample to the next.
#[inline(always)]
fn quarter<T: Real, S: Simd, const C: usize>(
    at: Window<T, S>,
    (row, column): (usize, usize),
    [(y, y_stride), (x, x_stride)]: [(&[Lanes<T>], usize); 2],
    samples: usize,
    matrix: &mut [Lanes<T>],
    store: Store,
) {
    let matrix = &mut matrix[4 * row + column..][..6];
    let mut sums = [[at.zero(); 2]; 2];
    if store == Store::Add {
        sums = [at.load_array(matrix), at.load_array(&matrix[4..])];
    }
    for sample in 0..samples {
        let y = &y[sample * y_stride + C * row..][..2 * C];
        let x = &x[sample * x_stride + C * column..][..2 * C];
        for c in 0..C {
            for i in 0..2 {
                for j in 0..2 {
                    sums[i][j] =
                        sums[i][j].plus_conj(at.load(&x[C * j + c]), at.load(&y[C * i + c]));
                }
            }
        }
    }
    at.store_array(matrix, sums[0]);
    at.store_array(&mut matrix[4..], sums[1]);
}
