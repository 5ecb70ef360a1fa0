//! A 6 x 6 matrix on one chirality, for the sites of a tile.
//!
//! A Hermitian one is packed into 18 complex numbers: its real diagonal in pairs, then its lower
//! triangle row by row. A full one has 36, row by row.

use equigrid_lattice::simd::{LANES, Lanes};
use equigrid_lattice::{Isa, Real, for_lanes};
use equigrid_linear::C64;

/// The complex numbers of a packed block.
pub(crate) const PACKED: usize = 18;

/// The complex numbers of a full block.
pub(crate) const FULL: usize = 36;

pub(crate) type Full<T> = [Lanes<T>; FULL];

/// The place of entry `(i, j)` with `j < i` in a packed block.
pub(crate) const fn below(i: usize, j: usize) -> usize {
    3 + i * (i - 1) / 2 + j
}

/// `packed + shift`.
pub(crate) fn unpack<T: Real>(packed: &[Lanes<T>], shift: C64) -> Full<T> {
    let (mut full, shift) = ([Lanes::ZERO; FULL], T::narrow(shift));
    for i in 0..6 {
        let diagonal: [T; LANES] = if i % 2 == 0 { packed[i / 2].re } else { packed[i / 2].im };
        full[7 * i] = Lanes { re: diagonal.map(|value| value + shift.re), im: [shift.im; LANES] };
        for j in 0..i {
            full[6 * i + j] = packed[below(i, j)];
            full[6 * j + i] = conjugate(packed[below(i, j)]);
        }
    }
    full
}

/// Overwrites `packed` with the Hermitian `full`.
pub(crate) fn pack<T: Real>(full: &Full<T>, packed: &mut [Lanes<T>]) {
    for i in 0..6 {
        let pair = &mut packed[i / 2];
        *(if i % 2 == 0 { &mut pair.re } else { &mut pair.im }) = full[7 * i].re;
        (0..i).for_each(|j| packed[below(i, j)] = full[6 * i + j]);
    }
}

pub(crate) fn conjugate<T: Real>(entry: Lanes<T>) -> Lanes<T> {
    Lanes { re: entry.re, im: entry.im.map(|im| -im) }
}

/// The largest Frobenius norm in any lane.
pub(crate) fn largest_norm(full: &Full<f64>) -> f64 {
    let square = |lane| full.iter().map(|entry| entry.get(lane).norm_sqr()).sum::<f64>();
    (0..LANES).map(square).fold(0.0, f64::max).sqrt()
}

/// The squared modulus of the determinant in each lane, by elimination without pivoting.
#[inline(never)]
pub(crate) fn squared_determinant(isa: Isa, mut full: Full<f64>) -> [f64; LANES] {
    let mut product = Lanes::ZERO;
    for_lanes!(isa, |at: f64| {
        let mut squares = at.splat(C64::ONE);
        for k in 0..6 {
            let pivot = at.load(&full[7 * k]);
            let inverse = pivot.conj() * (at.splat_real(1.0) / pivot.norm_sqr());
            squares = squares * pivot.norm_sqr();
            for i in k + 1..6 {
                let factor = at.load(&full[6 * i + k]) * inverse;
                for j in k + 1..6 {
                    let entry = at.load(&full[6 * i + j]).minus(factor, at.load(&full[6 * k + j]));
                    at.store(&mut full[6 * i + j], entry);
                }
            }
        }
        at.store(&mut product, squares);
    });
    product.re
}

/// The squarings, the factor that they make up for, and the order of Taylor's series for an exponent of at
/// most this `norm`.
fn series(norm: f64) -> (i32, f64, i32) {
    let squarings = norm.log2().ceil().max(0.0) as i32;
    let shrink = 0.5_f64.powi(squarings);
    let (mut order, mut first_omitted) = (0, shrink * norm);
    while first_omitted > 1e-17 {
        order += 1;
        first_omitted *= shrink * norm / f64::from(order + 1);
    }
    (squarings, shrink, order)
}

/// `exp(scale x)` by scaling and squaring, for an exponent of at most this `norm`.
pub(crate) fn exponential(isa: Isa, scale: f64, x: &Full<f64>, norm: f64) -> Full<f64> {
    let (squarings, shrink, order) = series(norm);
    let unit = unpack(&[Lanes::ZERO; PACKED], C64::ONE);
    let horner = |sum, k| product_plus(isa, scale * shrink / f64::from(k), x, &sum, 1.0);
    let root = (1..=order).rev().fold(unit, horner);
    (0..squarings).fold(root, |power, _| product_plus(isa, 1.0, &power, &power, 0.0))
}

/// The derivative of that [`exponential`] as `x` moves `along` a matrix.
pub(crate) fn exponential_slope(
    isa: Isa,
    scale: f64,
    [x, along]: [&Full<f64>; 2],
    norm: f64,
) -> Full<f64> {
    let (squarings, shrink, order) = series(norm);
    // The product rule, on pairs of a value and its derivative.
    let product = |factor, [a, da]: [&Full<f64>; 2], [b, db]: [&Full<f64>; 2], shift| {
        let [mut slope, rest] =
            [(da, b), (a, db)].map(|(a, b)| product_plus(isa, factor, a, b, 0.0));
        for_lanes!(isa, |at: f64| for i in 0..FULL {
            at.add_to(&mut slope[i], at.load(&rest[i]));
        });
        [product_plus(isa, factor, a, b, shift), slope]
    };
    let mut pair = [unpack(&[Lanes::ZERO; PACKED], C64::ONE), [Lanes::ZERO; FULL]];
    for k in (1..=order + 1).rev() {
        pair = product(scale * shrink / f64::from(k), [x, along], pair.each_ref(), 1.0);
    }
    for _ in 0..squarings {
        pair = product(1.0, pair.each_ref(), pair.each_ref(), 0.0);
    }
    pair[1]
}

/// `factor a b + shift`.
#[inline(never)]
fn product_plus(isa: Isa, factor: f64, a: &Full<f64>, b: &Full<f64>, shift: f64) -> Full<f64> {
    let mut out = [Lanes::ZERO; FULL];
    for_lanes!(isa, |at: f64| for i in 0..6 {
        let mut row = [at.zero(); 6];
        for k in 0..6 {
            let left = at.load(&a[6 * i + k]) * at.splat_real(factor);
            for j in 0..6 {
                row[j] = row[j].plus(left, at.load(&b[6 * k + j]));
            }
        }
        at.store_array(&mut out[6 * i..], row);
        at.add_to(&mut out[7 * i], at.splat(shift.into()));
    });
    out
}
