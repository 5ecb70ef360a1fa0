//! Taking the lowest modes out of an iterative coarse solve.

use equigrid_linear::{C64, Error, Operator, Preconditioner, Vector};

/// The preconditioner `1 + (U - C) C^dagger`, where `C = S U` is orthonormal.
///
/// With it, `S` is the identity on the span of `C`. If `U` spans the lowest modes, GMRES has no need
/// to find them again in every solve, and resolves them fully however loose its tolerance.
pub(super) struct Deflation<V: Vector> {
    images: Vec<V>,
    differences: Vec<V>,
}

impl<V: Vector> Deflation<V> {
    /// Deflates `modes`, less any that add nothing to the span of the others. Collective.
    pub(super) fn new(operator: &dyn Operator<V>, modes: Vec<V>) -> Result<Self, Error> {
        let mut deflation = Self { images: Vec::new(), differences: Vec::new() };
        for mut difference in modes {
            let mut image = operator.applied(&difference)?;
            difference.axpy(-C64::ONE, &image);
            let before = image.norm();
            for _ in 0..2 {
                let overlaps: Vec<_> = deflation.overlaps(&image).iter().map(|&c| -c).collect();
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

    fn overlaps(&self, x: &V) -> Vec<C64> {
        let pairs: Vec<_> = self.images.iter().map(|image| (image, x)).collect();
        let mut overlaps = vec![C64::ZERO; pairs.len()];
        V::dots(&pairs, &mut overlaps);
        overlaps
    }
}

fn terms<'a, V>(factors: &[C64], vectors: &'a [V]) -> Vec<(C64, &'a V)> {
    factors.iter().copied().zip(vectors).collect()
}

impl<V: Vector> Preconditioner<V> for Deflation<V> {
    fn precondition(&self, residual: &V, out: &mut V) -> Result<(), Error> {
        let mut terms = terms(&self.overlaps(residual), &self.differences);
        terms.push((C64::ONE, residual));
        out.combine(C64::ZERO, &terms);
        Ok(())
    }
}
