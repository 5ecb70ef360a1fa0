//! Elements of the Lie algebra su(3), and their exponential.
//!
//! A traceless anti-Hermitian `X` is stored in four complex numbers: `X_01`, `X_02`, `X_12`, and
//! `Im X_00 + i Im X_11`.

use equigrid_lattice::simd::{Lanes, Pack};
use equigrid_lattice::{Field, Isa, Sites, for_lanes};
use equigrid_linear::C64;

use crate::tile::{self, Store, Tile};

pub(crate) const COMPONENTS: usize = 4;

/// With eigenvalues up to `RADIUS`, the Taylor series to `ORDER` is off by less than 1e-17.
const RADIUS: f64 = 2.0;
const ORDER: usize = 24;

/// Each squaring doubles the rounding error. No sensible step needs more than a few.
const MAX_SQUARINGS: i32 = 16;

const INVERSE_FACTORIALS: [f64; ORDER + 1] = {
    let mut table = [1.0; ORDER + 1];
    let mut k = 1;
    while k <= ORDER {
        table[k] = table[k - 1] / k as f64;
        k += 1;
    }
    table
};

/// `x <- own x + factor P(m)`, where `P` takes the traceless anti-Hermitian part.
pub(crate) fn accumulate(isa: Isa, own: f64, x: &mut Tile, factor: f64, m: &Tile) {
    for_lanes!(isa, |at: f64| {
        let m: [_; 9] = at.load_array(m);
        let mean = (m[0].im + m[4].im + m[8].im) * at.splat_real(1.0 / 3.0);
        let diagonal = Pack { re: m[0].im - mean, im: m[4].im - mean };
        let twice =
            [m[1] - m[3].conj(), m[2] - m[6].conj(), m[5] - m[7].conj(), diagonal + diagonal];
        for i in 0..COMPONENTS {
            let old = at.load(&x[i]) * at.splat_real(own);
            at.store(&mut x[i], old + twice[i] * at.splat_real(0.5 * factor));
        }
    });
}

/// `x` as a matrix.
fn expanded(isa: Isa, x: &Tile) -> [Lanes<f64>; 9] {
    let mut out = tile::ZERO;
    for_lanes!(isa, |at: f64| {
        let [a, b, c, Pack { re: p, im: q }]: [_; COMPONENTS] = at.load_array(x);
        let re = at.zero().re;
        let [p, q, r] = [Pack { re, im: p }, Pack { re, im: q }, Pack { re, im: -(p + q) }];
        at.store_array(&mut out, [p, a, b, -a.conj(), q, c, -b.conj(), -c.conj(), r]);
    });
    out
}

/// The commutators that [`slope`] needs for twelve digits, if the eigenvalues differ by at most `spread`.
pub(crate) fn slope_terms(spread: f64) -> usize {
    let (mut terms, mut first_omitted) = (0, spread / 2.0);
    while first_omitted > 1e-12 {
        terms += 1;
        first_omitted *= spread / (terms + 2) as f64;
    }
    terms
}

/// `factor sum over k of [x, [x, ... P(m)]] / (k + 1)!` with `k` commutators, as a matrix. It takes a gradient
/// by `exp(x)`, turned back by that, to one by `x`.
pub(crate) fn slope(
    isa: Isa,
    x: &Tile,
    (factor, m): (f64, &Tile),
    terms: usize,
) -> [Lanes<f64>; 9] {
    let (x, mut first, mut product) = (expanded(isa, x), [Lanes::ZERO; COMPONENTS], tile::ZERO);
    accumulate(isa, 0.0, &mut first, factor, m);
    let mut sum = expanded(isa, &first);
    for k in (1..=terms).rev() {
        // Between anti-Hermitian matrices, the commutator is twice `P` of the product.
        let mut next = first;
        tile::mul(isa, &x, &sum, &mut product, Store::Overwrite);
        accumulate(isa, 1.0, &mut next, 2.0 / (k + 1) as f64, &product);
        sum = expanded(isa, &next);
    }
    sum
}

/// The sum of `Tr X^dagger X` over a field of generators. Collective.
pub(crate) fn norm_sqr(x: &Field<f64>) -> f64 {
    let lattice = x.lattice();
    let sums = lattice.sum_over_sites(Sites::All, 1, |tile, sums| {
        for_lanes!(lattice.isa(), |at: f64| {
            let [a, b, c, diagonal]: [_; COMPONENTS] = at.load_array(x.tile(tile));
            let squares = a.norm_sqr() + b.norm_sqr() + c.norm_sqr() + diagonal.norm_sqr();
            // The third entry of the diagonal is minus the sum of the others.
            let half = squares.plus(diagonal.re, diagonal.im);
            at.add_to(&mut sums[0], Pack { re: half + half, im: at.zero().im });
        });
    });
    sums[0].re
}

/// `link <- exp(time x) link`, by scaling and squaring.
pub(crate) fn rotate(isa: Isa, time: f64, x: &Tile, link: &mut Tile) {
    let (mut power, mut work) = (tile::ZERO, tile::ZERO);
    let largest_square = series(isa, x, time, &mut power).re.into_iter().fold(0.0, f64::max);
    if largest_square > RADIUS * RADIUS {
        let squarings = (largest_square.sqrt() / RADIUS).log2().ceil() as i32;
        // A NaN reaches the caller's check, where a wrong rotation would not.
        let scale = if squarings > MAX_SQUARINGS { f64::NAN } else { 0.5_f64.powi(squarings) };
        series(isa, x, time * scale, &mut power);
        for _ in 0..squarings.min(MAX_SQUARINGS) {
            tile::mul(isa, &power, &power, &mut work, Store::Overwrite);
            power = work;
        }
    }
    tile::mul(isa, &power, link, &mut work, Store::Overwrite);
    link.copy_from_slice(&work);
}

/// Writes the Taylor series of `exp(scale x)`, and returns a bound on its squared eigenvalues.
///
/// By Cayley-Hamilton, `X^3 = t X + d` with `t = Tr X^2 / 2` and `d = det X`. Horner's rule thus
/// runs on the three coefficients of `1`, `X` and `X^2`. Unlike the closed form, it needs no
/// trigonometry and no care where eigenvalues coincide.
#[inline(never)]
fn series(isa: Isa, x: &Tile, scale: f64, out: &mut Tile) -> Lanes<f64> {
    let mut bound = Lanes::ZERO;
    for_lanes!(isa, |at: f64| {
        let mut x: [_; COMPONENTS] = at.load_array(x);
        for i in 0..COMPONENTS {
            x[i] = x[i] * at.splat_real(scale);
        }
        let zero = at.splat_real(0.0);
        let [a, b, c, Pack { re: p, im: q }] = x;
        let r = -(p + q);
        let (aa, bb, cc) = (a.norm_sqr(), b.norm_sqr(), c.norm_sqr());

        // X^2 is Hermitian: its diagonal, and what lies above it.
        let squares = [-(aa + bb).plus(p, p), -(aa + cc).plus(q, q), -(bb + cc).plus(r, r)];
        let above = [
            (-(b * c.conj())).plus_rotated::<3>(a * r),
            (a * c).plus_rotated::<3>(b * q),
            (-(a.conj() * b)).plus_rotated::<3>(c * p),
        ];
        let t = (squares[0] + squares[1] + squares[2]) * at.splat_real(0.5);
        let triangle = (a * c * b.conj()).im;
        let d = (p * cc).plus(q, bb).plus(r, aa).minus(p * q, r) - (triangle + triangle);
        at.store(&mut bound, Pack { re: t * at.splat_real(-4.0 / 3.0), im: zero });

        let mut f = [at.zero(); 3];
        for k in (0..ORDER + 1).rev() {
            let term = at.splat(C64::from(INVERSE_FACTORIALS[k]));
            f = [term.plus_rotated::<1>(f[2] * d), f[0] + f[2] * t, f[1]];
        }

        let (diagonal, places) = ([p, q, r], [(1, 3), (2, 6), (5, 7)]);
        for i in 0..3 {
            let entry = (f[0] + f[2] * squares[i]).plus_rotated::<1>(f[1] * diagonal[i]);
            at.store(&mut out[4 * i], entry);
            let (upper, lower) = places[i];
            at.store(&mut out[upper], (f[2] * above[i]).plus(f[1], x[i]));
            at.store(&mut out[lower], (f[2] * above[i].conj()).minus(f[1], x[i].conj()));
        }
    });
    bound
}
