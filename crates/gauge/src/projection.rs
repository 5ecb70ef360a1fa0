//! Projections of a colour matrix onto SU(3).
//!
//! Write `W = L^dagger diag(s) R`, with `L` in SU(3), `R` unitary and singular values `s`. Both
//! projections are `L^dagger diag(exp(-i theta)) R`, where the three angles add up to the phase of
//! `det W`. They differ only in how they share it out.

use std::fmt;
use std::str::FromStr;

use equigrid_lattice::simd::{LANES, Lanes};
use equigrid_lattice::{Isa, for_lanes};
use equigrid_linear::C64;

use crate::error::Error;
use crate::tile::{self, Row, Store, Tile};

/// How APE and HYP smearing bring a sum of links `W` back to SU(3). It displays as its lower-case
/// name and parses from it. A zero matrix stays zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Projection {
    /// The `V` in SU(3) that maximises `Re Tr V W^dagger`, as in Chroma.
    #[default]
    Trace,
    /// `W (W^dagger W)^-1/2` over the principal cube root of its determinant, as in QUDA.
    Polar,
}

impl Projection {
    /// Overwrites `out` with the projection of `matrix`, and `matrix` with garbage.
    pub(crate) fn project(self, isa: Isa, matrix: &mut Tile, out: &mut Tile) {
        let left = orthogonalise_rows(isa, matrix);
        let determinant = tile::determinant(isa, matrix);
        for lane in 0..LANES {
            let singular_values = [0, 3, 6].map(|row| {
                matrix[row..][..3]
                    .iter()
                    .map(|entry| entry.get(lane).norm_sqr())
                    .sum::<f64>()
                    .sqrt()
            });
            if singular_values == [0.0; 3] {
                continue;
            }
            let phase = determinant.get(lane).arg();
            let angles = match self {
                Self::Trace => angles_of_largest_trace(singular_values, phase),
                Self::Polar => [phase / 3.0; 3],
            };
            for (k, row) in matrix.chunks_exact_mut(3).enumerate() {
                let factor = C64::cis(-angles[k]) / singular_values[k];
                row.iter_mut().for_each(|entry| entry.set(lane, factor * entry.get(lane)));
            }
        }
        tile::adjoint_mul(isa, &left, matrix, out, Store::Overwrite);
    }
}

/// Replaces `matrix` by `L matrix`, whose rows are orthogonal, and returns `L`, which is in SU(3).
///
/// Jacobi's rotations converge quadratically, and need no care where singular values coincide.
#[inline(never)]
fn orthogonalise_rows(isa: Isa, matrix: &mut Tile) -> [Lanes<f64>; 9] {
    const SWEEPS: usize = 6;
    // Lost in rounding, unless two rows are equally long: then it avoids 0 / 0.
    const NUDGE: f64 = 1e-100;
    let mut left = tile::ZERO;
    left.iter_mut().step_by(4).for_each(|diagonal| *diagonal = Lanes::splat(C64::ONE));
    for (i, j) in [(0, 3), (0, 6), (3, 6)].into_iter().cycle().take(3 * SWEEPS) {
        for_lanes!(isa, |at: f64| {
            let (p, q): (Row<_>, Row<_>) =
                (at.load_array(&matrix[i..]), at.load_array(&matrix[j..]));
            let (mut overlap, mut gap) = (at.zero(), at.splat_real(0.0));
            for k in 0..3 {
                overlap = overlap.plus_conj(q[k], p[k]);
                gap = gap + p[k].norm_sqr() - q[k].norm_sqr();
            }
            let (one, half) = (at.splat_real(1.0), gap * at.splat_real(0.5) + at.splat_real(NUDGE));
            // The smaller of the two rotations that make `p` and `q` orthogonal.
            let size = (half * half).sqrt();
            let root = overlap.norm_sqr().plus(half, half).sqrt();
            let tangent = overlap * (half / (size * (size + root)));
            let cosine = one / (one + tangent.norm_sqr()).sqrt();
            let sine = tangent * cosine;
            for rows in [&mut *matrix, &mut left] {
                for k in 0..3 {
                    let (upper, lower) = (at.load(&rows[i + k]), at.load(&rows[j + k]));
                    at.store(&mut rows[i + k], (upper * cosine).plus(sine, lower));
                    at.store(&mut rows[j + k], (lower * cosine).minus(sine.conj(), upper));
                }
            }
        });
    }
    left
}

/// The angles of sum `phase` that maximise `sum of s_k cos(theta_k)`.
///
/// There all `s_k sin(theta_k)` are equal, so the angle `t` of the least `s_k` fixes the others.
/// Their sum is concave in `t`, so Newton's method rises to the right root from zero.
fn angles_of_largest_trace(s: [f64; 3], phase: f64) -> [f64; 3] {
    const MOST_STEPS: usize = 60;
    let least = (0..3).min_by(|&a, &b| s[a].total_cmp(&s[b])).unwrap_or(0);
    let ratios = s.map(|value| s[least] / value);
    let (mut angles, mut slopes) = ([0.0; 3], ratios);
    for _ in 0..MOST_STEPS {
        let step = (phase.abs() - angles.iter().sum::<f64>()) / slopes.iter().sum::<f64>();
        angles.iter_mut().zip(slopes).for_each(|(angle, slope)| *angle += slope * step);
        // What a step leaves is of the order of its square.
        if step < 1e-9 {
            break;
        }
        let (sin, cos) = angles[least].sin_cos();
        for k in (0..3).filter(|&k| k != least) {
            let own_sin = ratios[k] * sin;
            (angles[k], slopes[k]) =
                (own_sin.asin(), ratios[k] * cos / (1.0 - own_sin * own_sin).sqrt());
        }
    }
    angles.map(|angle| angle.copysign(phase))
}

impl fmt::Display for Projection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Trace => "trace",
            Self::Polar => "polar",
        })
    }
}

impl FromStr for Projection {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let found = [Self::Trace, Self::Polar]
            .into_iter()
            .find(|p| p.to_string().eq_ignore_ascii_case(text));
        found.ok_or_else(|| Error::Syntax {
            text: text.into(),
            expected: "a projection: trace or polar",
        })
    }
}
