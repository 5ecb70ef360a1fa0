//! Showing that eigenvalues found by other means are the leftmost.

use equigrid_linear::{Operator, Vector};

use super::filter::Filter;
use super::{Eigensolver, INVARIANT, STRIDE, SURE, schur_vectors};
use crate::Error;
use crate::arnoldi::Arnoldi;
use crate::dense::eigenpairs;
use crate::error::require_some;
use crate::gram_schmidt::orthonormalize;

/// Ritz vectors that a restart keeps.
const KEPT: usize = 36;
/// The most vectors of the Krylov space.
const CAPACITY: usize = 72;

impl Eigensolver {
    /// Whether all eigenvalues but those of the `known` eigenvectors have real parts above `real`.
    ///
    /// This is the filter of [`solve`](Self::solve), but other modes are resolved only far enough to
    /// place them, so single precision will do. It is also false if there are too many to tell, as on
    /// a flat edge.
    pub fn confirms_edge<V: Vector>(
        &self,
        operator: &dyn Operator<V>,
        mut known: Vec<V>,
        real: f64,
        start: &V,
    ) -> Result<bool, Error> {
        require_some("the filter's degree", self.degree)?;
        let filter = Filter::new(operator, start, self.degree)?;
        let bound = filter.gain_left_of(real);
        orthonormalize(&mut known)?;
        let Some(mut arnoldi) = Arnoldi::new(&mut known, start)? else {
            return Ok(false);
        };
        for iterations in 1..=self.max_iterations {
            let size = (arnoldi.columns.len() + STRIDE).min(CAPACITY);
            arnoldi.grow(&filter, size, INVARIANT)?;
            let mut ritz = eigenpairs(&arnoldi.columns)?;
            ritz.sort_by(|a, b| b.0.norm().total_cmp(&a.0.norm()));
            // A mode further left would have a gain above the bound. The next one speaks for the rest.
            let suspects = 1 + ritz.iter().filter(|(image, _)| image.norm() >= bound).count();
            let mut open = 0;
            for (image, y) in ritz.iter().take(suspects) {
                let (least, error) = filter.least_real_part(*image, arnoldi.leak(y));
                let is_placed = error <= SURE * (least - real).abs();
                if is_placed && least <= real {
                    return Ok(false);
                }
                open += usize::from(!is_placed);
            }
            let applications = filter.applications.get();
            tracing::debug!(iterations, applications, suspects, open, "eigensolver");
            if open == 0 {
                return Ok(true);
            }
            if size == CAPACITY {
                if 3 * suspects > 2 * KEPT {
                    break;
                }
                arnoldi.restart(&schur_vectors(ritz.into_iter().take(KEPT)));
            }
        }
        Ok(false)
    }
}
