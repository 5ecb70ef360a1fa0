//! The site term on one chirality of one tile.

use std::cmp::Ordering;
use std::hint::black_box;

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
        x: &[Lanes<T>; HALF],
    ) -> Half<T, S> {
        let mut out = [at.zero(); HALF];
        match self {
            Self::Hermitian { shift } => {
                out = hermitian(at, &blocks.as_chunks().0[chirality], *shift, x);
            }
            Self::General => out = general(at, &blocks.as_chunks().0[chirality], x),
            Self::Real(factor) => {
                for i in 0..HALF {
                    out[i] = at.load(&x[i]) * at.splat_real(*factor);
                }
            }
            Self::Complex(factors) => {
                for i in 0..HALF {
                    out[i] = at.load(&x[i]) * at.splat(factors[chirality]);
                }
            }
        }
        out
    }
}

/// `(block + shift) x`.
#[inline(always)]
fn hermitian<T: Real, S: Simd>(
    at: Window<T, S>,
    block: &[impl Load<T>; PACKED],
    shift: f64,
    x: &[Lanes<T>; HALF],
) -> Half<T, S> {
    let (shift, mut out) = (at.splat_real(shift), [at.zero(); HALF]);
    for pair in 0..3 {
        let diagonal = block[pair].load(at);
        out[2 * pair] = at.load(&x[2 * pair]) * (diagonal.re + shift);
        out[2 * pair + 1] = at.load(&x[2 * pair + 1]) * (diagonal.im + shift);
    }
    // Written out, because the compiler will not unroll a loop of this size.
    macro_rules! columns {
        ($($j:literal),*) => {$(
            // With few registers, loading an entry again beats the compiler's keeping it on the stack.
            let (x, block) = match Window::<T, S>::IS_ROOMY {
                true => (x, block),
                false => black_box((x, block)),
            };
            let value = at.load(&x[$j]);
            for i in 0..HALF {
                out[i] = match i.cmp(&$j) {
                    Ordering::Greater => out[i].plus(block[below(i, $j)].load(at), value),
                    Ordering::Less => out[i].plus_conj(block[below($j, i)].load(at), value),
                    Ordering::Equal => out[i],
                };
            }
        )*};
    }
    columns!(0, 1, 2, 3, 4, 5);
    out
}

/// `block x`.
#[inline(always)]
fn general<T: Real, S: Simd>(
    at: Window<T, S>,
    block: &[impl Load<T>; FULL],
    x: &[Lanes<T>; HALF],
) -> Half<T, S> {
    let mut out = [at.zero(); HALF];
    for i in 0..HALF {
        out[i] = block[6 * i].load(at) * at.load(&x[0]);
    }
    macro_rules! columns {
        ($($j:literal),*) => {$(for i in 0..HALF {
            out[i] = out[i].plus(block[6 * i + $j].load(at), at.load(&x[$j]));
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
