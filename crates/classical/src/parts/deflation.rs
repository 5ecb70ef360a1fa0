//! Taking the lowest modes out of an iterative coarse solve.

use equigrid_linear::{C64, Error, Operator, Preconditioner, Vector};

use crate::backend::Coarsen;

/// The preconditioner `1 + (U - C) C^dagger`, where `C = S U` is orthonormal.
///
/// With it, `S` is the identity on the span of `C`. If `U` spans the lowest modes, GMRES has no need
/// to find them again in every solve, and resolves them fully however loose its tolerance.
pub(super) struct Deflation<C: Coarsen> {
    images: Vec<C::Vector>,
    differences: Vec<C::Vector>,
}

impl<C: Coarsen> Deflation<C> {
    /// Deflates `modes`, less any that add nothing to the span of the others. Collective.
    pub(super) fn new(
        operator: &dyn Operator<C::Vector>,
        modes: Vec<C::Vector>,
    ) -> Result<Self, Error> {
        let mut deflation = Self { images: Vec::new(), differences: Vec::new() };
        for mut difference in modes {
            let mut image = operator.applied(&difference)?;
            difference.axpy(-C64::ONE, &image);
            let before = image.norm();
            for _ in 0..2 {
                let overlaps = overlaps(&deflation.images, &image);
                let overlaps = Vec::from_iter(overlaps.iter().map(|&c| -c));
                image.combine(C64::ONE, &terms(&overlaps, &deflation.images));
                difference.combine(C64::ONE, &terms(&overlaps, &deflation.differences));
            }
            let norm = image.norm();
            if norm > 1e-3 * before {
                [&mut image, &mut difference]
                    .into_iter()
                    .for_each(|v| v.scale(norm.recip().into()));
                deflation.images.push(image);
                deflation.differences.push(difference);
            }
        }
        Ok(deflation)
    }
}

fn overlaps<V: Vector>(vectors: &[V], x: &V) -> Vec<C64> {
    let pairs: Vec<_> = vectors.iter().map(|vector| (vector, x)).collect();
    let mut overlaps = vec![C64::ZERO; pairs.len()];
    V::dots(&pairs, &mut overlaps);
    overlaps
}

fn terms<'a, V>(factors: &[C64], vectors: &'a [V]) -> Vec<(C64, &'a V)> {
    factors.iter().copied().zip(vectors).collect()
}

/// [`Coarsen::add_projections`] for one column, with the scalars on the host.
pub(crate) fn add_projections<V: Vector>(x: &V, against: &[V], along: &[V]) -> V {
    let (mut terms, mut out) = (terms(&overlaps(against, x), along), x.scratch_like());
    terms.push((C64::ONE, x));
    out.combine(C64::ZERO, &terms);
    out
}

impl<C: Coarsen> Preconditioner<C::Vector> for Deflation<C> {
    fn precondition(&self, residual: &C::Vector, out: &mut C::Vector) -> Result<(), Error> {
        *out = C::add_projections(residual, &self.images, &self.differences)?;
        Ok(())
    }
}
