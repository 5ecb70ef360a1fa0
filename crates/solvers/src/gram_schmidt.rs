//! Classical Gram-Schmidt: one global sum and one update a pass.

use equigrid_linear::{C64, Vector};

use crate::Error;
use crate::scaling::Scaled;

/// Two passes suffice unless the vector lies in the span, which a third confirms.
const PASSES: usize = 3;
/// What is left of a vector below this share is rounding in any precision.
const ROUNDING: f64 = 1e-15;
/// One pass never does if it leaves less than this share of the squared norm: f32 has 7 digits.
const LEAST_SHARE: f64 = 1e-4;
/// The loss of orthogonality that GMRES does not feel.
const HARMLESS_DRIFT: f64 = 1e-2;
/// [`orthonormalize`] calls a vector dependent if less than this share of it is new.
const DEPENDENT: f64 = 1e-12;

/// A vector split into its parts along a basis and a remainder.
pub(crate) struct Split {
    /// The coefficients along the basis.
    pub(crate) along: Vec<C64>,
    /// The remainder's norm, by Pythagoras; zero if the vector lies in the span.
    pub(crate) norm: f64,
    /// The norm of the whole vector.
    pub(crate) length: f64,
    /// The part of `along` that is still to be subtracted.
    pending: Vec<C64>,
}

impl Split {
    /// Splits `w`, which is left half done until [`normalize`](Self::normalize). `None` if `w` is
    /// not finite.
    ///
    /// Without `drift` the result is orthogonal to working precision. With it, one pass does for as
    /// long as the basis stays roughly orthonormal. Norms by Pythagoras inherit the basis's error,
    /// so the true norm of the newest vector measures it in any precision; `drift` keeps the worst.
    pub(crate) fn new<V: Vector>(
        basis: &[V],
        w: &mut V,
        mut drift: Option<&mut f64>,
    ) -> Option<Self> {
        let n = basis.len();
        let mut split = Self { along: vec![C64::ZERO; n], norm: 0.0, length: 0.0, pending: vec![] };
        for pass in 0..PASSES {
            let watched = basis.last().zip(drift.take());
            let mut pairs: Vec<_> = basis.iter().chain([&*w]).map(|v| (v, &*w)).collect();
            pairs.extend(watched.as_ref().map(|&(newest, _)| (newest, newest)));
            split.pending.resize(pairs.len(), C64::ZERO);
            V::dots(&pairs, &mut split.pending);

            let least_share = match watched {
                Some((_, drift)) => {
                    *drift = drift.max((split.pending[n + 1].re - 1.0).abs());
                    LEAST_SHARE.max(*drift / HARMLESS_DRIFT)
                }
                None if pass == 0 && n > 0 => f64::INFINITY,
                None => 0.5,
            };
            let square = split.pending[n].re;
            split.pending.truncate(n);
            let left = square - split.pending.iter().map(C64::norm_sqr).sum::<f64>();
            if !left.is_finite() {
                return None;
            }
            split.along.iter_mut().zip(&split.pending).for_each(|(total, part)| *total += part);
            split.length = split.length.max(square.sqrt());
            if square.sqrt() <= ROUNDING * split.length {
                break;
            }
            if left > least_share * square {
                split.norm = left.sqrt();
                break;
            }
            split.subtract(basis, w, 1.0);
        }
        Some(split)
    }

    /// Turns `w` into the remainder over its norm, which must not be zero.
    pub(crate) fn normalize<V: Vector>(&self, basis: &[V], w: &mut V) {
        self.subtract(basis, w, 1.0 / self.norm);
    }

    /// Appends the normalised remainder to the basis, if it is more than `least` of the vector.
    pub(crate) fn extend<V: Vector>(&self, basis: &mut Vec<V>, mut w: V, least: f64) -> bool {
        let is_new = self.norm > least * self.length;
        if is_new {
            self.normalize(basis, &mut w);
            basis.push(w);
        }
        is_new
    }

    fn subtract<V: Vector>(&self, basis: &[V], w: &mut V, scale: f64) {
        let terms: Vec<_> = self.pending.iter().map(|part| -scale * part).zip(basis).collect();
        w.combine(scale.into(), &terms);
    }
}

/// `basis[i]^dagger w` for each `i`, in one global sum.
pub(crate) fn overlaps<V: Vector>(basis: &[V], w: &V) -> Vec<C64> {
    let mut out = vec![C64::ZERO; basis.len()];
    V::dots(&basis.iter().map(|v| (v, w)).collect::<Vec<_>>(), &mut out);
    out
}

/// Makes the vectors orthonormal, in order, by twice-iterated Gram-Schmidt.
///
/// Fails on a vector of which less than 1e-12 is new, leaving it and the later ones unchanged. In
/// f32, rounding alone can exceed that: the result is then orthonormal, with a direction of noise.
pub fn orthonormalize<V: Vector>(vectors: &mut [V]) -> Result<(), Error> {
    vectors.iter().try_for_each(|vector| vectors[0].check_shape(vector))?;
    for index in 0..vectors.len() {
        let basis = &vectors[..index];
        let mut w = Scaled::new(&vectors[index]).vector.into_owned();
        let split = Split::new(basis, &mut w, None).ok_or(Error::NonFinite)?;
        if split.norm <= DEPENDENT * split.length {
            return Err(Error::Dependent(index));
        }
        split.normalize(basis, &mut w);
        vectors[index] = w;
    }
    Ok(())
}
