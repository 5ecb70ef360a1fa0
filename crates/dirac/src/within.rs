//! The site term on one chirality of one tile.

use equigrid_lattice::Real;
use equigrid_lattice::simd::{Lanes, Load, Pack, Simd, Window};
use equigrid_linear::C64;

use crate::block::{FULL, PACKED, below};
use crate::site_term::SiteTerm;
use crate::spinor::HALF;

/// Two spins of three colours.
type Half<T, S> = [Pack<T, S>; HALF];

/// How a [`SiteTerm`] multiplies, given its blocks.
#[derive(Clone, Copy)]
pub(crate) enum Within {
    Real(f64),
    Complex([C64; 2]),
    Hermitian { shift: f64 },
    General,
}

impl Within {
    /// No `term` stands for 1.
    pub(crate) fn new<T: Real>(term: Option<&SiteTerm<T>>) -> Self {
        match term {
            None => Self::Real(1.0),
            Some(&SiteTerm::Scalar(value)) if value.im == 0.0 => Self::Real(value.re),
            Some(&SiteTerm::Scalar(value)) => Self::Complex([value, value.conj()]),
            Some(&SiteTerm::Hermitian { shift, .. }) => Self::Hermitian { shift },
            Some(SiteTerm::General(_)) => Self::General,
        }
    }

    /// The term on `x`, which has one `chirality`. `blocks` holds those of both.
    #[inline(always)]
    pub(crate) fn times<T: Real, S: Simd>(
        &self,
        at: Window<T, S>,
        blocks: &[impl Load<T>],
        chirality: usize,
        mut x: Half<T, S>,
    ) -> Half<T, S> {
        match self {
            Self::Hermitian { shift } => {
                x = hermitian(at, &blocks.as_chunks().0[chirality], *shift, x);
            }
            Self::General => x = general(at, &blocks.as_chunks().0[chirality], x),
            Self::Real(factor) => {
                for i in 0..HALF {
                    x[i] = x[i] * at.splat_real(*factor);
                }
            }
            Self::Complex(factors) => {
                for i in 0..HALF {
                    x[i] = x[i] * at.splat(factors[chirality]);
                }
            }
        }
        x
    }
}

/// `(block + shift) x`.
#[inline(always)]
fn hermitian<T: Real, S: Simd>(
    at: Window<T, S>,
    block: &[impl Load<T>; PACKED],
    shift: f64,
    x: Half<T, S>,
) -> Half<T, S> {
    let shift = at.splat_real(shift);
    let mut out = x;
    for pair in 0..3 {
        let diagonal = block[pair].load(at);
        out[2 * pair] = x[2 * pair] * (diagonal.re + shift);
        out[2 * pair + 1] = x[2 * pair + 1] * (diagonal.im + shift);
    }
    // Written out by rows, because the compiler will not unroll a triangular loop of this size.
    macro_rules! rows {
        ($($i:literal),*) => {$(for j in 0..$i {
            let entry = block[below($i, j)].load(at);
            out[$i] = out[$i].plus(entry, x[j]);
            out[j] = out[j].plus_conj(entry, x[$i]);
        })*};
    }
    rows!(1, 2, 3, 4, 5);
    out
}

/// `block x`.
#[inline(always)]
fn general<T: Real, S: Simd>(
    at: Window<T, S>,
    block: &[impl Load<T>; FULL],
    x: Half<T, S>,
) -> Half<T, S> {
    let mut out = x;
    for i in 0..HALF {
        out[i] = block[6 * i].load(at) * x[0];
    }
    macro_rules! columns {
        ($($j:literal),*) => {$(for i in 0..HALF {
            out[i] = out[i].plus(block[6 * i + $j].load(at), x[$j]);
        })*};
    }
    columns!(1, 2, 3, 4, 5);
    out
}

/// `sum <- sum + i mu y`.
#[inline(always)]
pub(crate) fn add_twist<T: Real, S: Simd>(
    at: Window<T, S>,
    mu: f64,
    y: &[impl Load<T>; HALF],
    sum: &mut [Lanes<T>; HALF],
) {
    let mu = at.splat_real(mu);
    for i in 0..HALF {
        let (old, y) = (at.load(&sum[i]), y[i].load(at));
        at.store(&mut sum[i], Pack { re: old.re.minus(mu, y.im), im: old.im.plus(mu, y.re) });
    }
}
