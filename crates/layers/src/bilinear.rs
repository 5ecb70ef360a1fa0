//! Layers without a tape.

use equigrid_autodiff::Write;
use equigrid_lattice::{Field, Real};
use equigrid_linear::Error;

/// A layer as a plain function `L(W) x`, linear in the weights `W` and in `x`, for a framework that
/// keeps its own weights and gradients. `W` has the shape of the layer's weights. Collective.
pub trait Bilinear<T: Real> {
    /// `L(W) x`.
    fn image(&self, weights: &Field<T>, x: &Field<T>) -> Result<Field<T>, Error>;

    /// `L(W)^dagger y`.
    fn adjoint_image(&self, weights: &Field<T>, y: &Field<T>) -> Result<Field<T>, Error>;

    /// Writes the gradient of `Re <y, L(W) x>` by `W` to `gradient`, which has the shape of `W`.
    fn weight_gradient(
        &self,
        x: &Field<T>,
        y: &Field<T>,
        gradient: &mut Field<T>,
        write: Write,
    ) -> Result<(), Error>;
}
