//! Colour-matrix arithmetic on one tile.
//!
//! A product is over two hundred vector multiply-adds on operands in the first-level cache, so a
//! call costs next to nothing. These kernels are therefore compiled once and not inlined.

pub(crate) use equigrid_lattice::matrix::Store;
use equigrid_lattice::simd::{Lanes, Pack, RealPack, Simd, Window};
use equigrid_lattice::{Isa, for_lanes};

/// The numbers of a tile; nine for a matrix, row by row.
pub(crate) type Tile = [Lanes<f64>];

/// One row of a colour matrix, in registers.
pub(crate) type Row<S> = [Pack<f64, S>; 3];

/// The zero matrix, and room for an intermediate one.
pub(crate) const ZERO: [Lanes<f64>; 9] = [Lanes::ZERO; 9];

/// `a b`.
pub(crate) fn mul(isa: Isa, a: &Tile, b: &Tile, out: &mut Tile, store: Store) {
    product::<false, false>(isa, a, b, out, store);
}

/// `a^dagger b`.
pub(crate) fn adjoint_mul(isa: Isa, a: &Tile, b: &Tile, out: &mut Tile, store: Store) {
    product::<true, false>(isa, a, b, out, store);
}

/// `a b^dagger`.
pub(crate) fn mul_adjoint(isa: Isa, a: &Tile, b: &Tile, out: &mut Tile, store: Store) {
    product::<false, true>(isa, a, b, out, store);
}

#[inline(never)]
fn product<const ADJOINT_A: bool, const ADJOINT_B: bool>(
    isa: Isa,
    a: &Tile,
    b: &Tile,
    out: &mut Tile,
    store: Store,
) {
    for_lanes!(isa, |at: f64| {
        let (a, b, out) = (&a[..9], &b[..9], &mut out[..9]);
        for i in 0..3 {
            let out = &mut out[3 * i..];
            let mut row: Row<_> = [at.zero(); 3];
            for k in 0..3 {
                let left = at.load(&a[if ADJOINT_A { 3 * k + i } else { 3 * i + k }]);
                for j in 0..3 {
                    let right = at.load(&b[if ADJOINT_B { 3 * j + k } else { 3 * k + j }]);
                    row[j] = match (ADJOINT_A, ADJOINT_B) {
                        (true, _) => row[j].plus_conj(left, right),
                        (_, true) => row[j].plus_conj(right, left),
                        _ => row[j].plus(left, right),
                    };
                }
            }
            // Adding last rounds exactly as adding a product that another tile or rank has stored.
            if store == Store::Add {
                for j in 0..3 {
                    row[j] = row[j] + at.load(&out[j]);
                }
            }
            at.store_array(out, row);
        }
    });
}

/// `out <- out + factor x`.
#[inline(never)]
pub(crate) fn add_scaled(isa: Isa, factor: f64, x: &Tile, out: &mut Tile) {
    for_lanes!(isa, |at: f64| for i in 0..9 {
        at.add_to(&mut out[i], at.load(&x[i]) * at.splat_real(factor));
    });
}

/// `sum <- sum + Tr a^dagger b`.
#[inline(never)]
pub(crate) fn add_inner_product(isa: Isa, a: &Tile, b: &Tile, sum: &mut Lanes<f64>) {
    for_lanes!(isa, |at: f64| {
        let mut trace = at.zero();
        for i in 0..9 {
            trace = trace.plus_conj(at.load(&a[i]), at.load(&b[i]));
        }
        at.add_to(sum, trace);
    });
}

/// The cross product, without conjugation.
#[inline(always)]
pub(crate) fn cross<S: Simd>(a: Row<S>, b: Row<S>) -> Row<S> {
    [
        (a[1] * b[2]).minus(a[2], b[1]),
        (a[2] * b[0]).minus(a[0], b[2]),
        (a[0] * b[1]).minus(a[1], b[0]),
    ]
}

/// The determinant.
#[inline(never)]
pub(crate) fn determinant(isa: Isa, matrix: &Tile) -> Lanes<f64> {
    let mut determinant = Lanes::ZERO;
    for_lanes!(isa, |at: f64| {
        let minors = cross(at.load_array(matrix), at.load_array(&matrix[3..]));
        let last: Row<_> = at.load_array(&matrix[6..]);
        let sum = (minors[0] * last[0]).plus(minors[1], last[1]).plus(minors[2], last[2]);
        at.store(&mut determinant, sum);
    });
    determinant
}

#[inline(always)]
fn normalised<S: Simd>(at: Window<f64, S>, row: Row<S>) -> Row<S> {
    let norm: RealPack<f64, S> = (row[0].norm_sqr() + row[1].norm_sqr() + row[2].norm_sqr()).sqrt();
    let factor = at.splat_real(1.0) / norm;
    [row[0] * factor, row[1] * factor, row[2] * factor]
}

/// Makes the first two rows orthonormal by Gram-Schmidt, and completes them to a matrix in SU(3).
#[inline(never)]
pub(crate) fn reunitarise(isa: Isa, matrix: &mut Tile) {
    for_lanes!(isa, |at: f64| {
        let first = normalised(at, at.load_array(matrix));
        let mut second: Row<_> = at.load_array(&matrix[3..]);
        let mut overlap = at.zero();
        for j in 0..3 {
            overlap = overlap.plus_conj(first[j], second[j]);
        }
        for j in 0..3 {
            second[j] = second[j].minus(overlap, first[j]);
        }
        let second = normalised(at, second);
        let third = cross(first, second);
        at.store_array(matrix, first);
        at.store_array(&mut matrix[3..], second);
        at.store_array(&mut matrix[6..], [third[0].conj(), third[1].conj(), third[2].conj()]);
    });
}
