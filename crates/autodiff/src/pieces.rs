//! Gradients that are never stored.
//!
//! The weights of a local layer are far larger than any cache. Adam takes their gradient a piece at a
//! time, as it is computed, which saves writing it to memory and reading it back.

use equigrid_linear::{Error, Flat};

/// An operation on `[weight, x]` that can give the gradient by the weight in pieces.
pub trait Piecewise<V: Flat> {
    /// That gradient. Collective.
    fn pieces<'s>(
        &'s self,
        x: &'s V,
        output_gradient: &'s V,
    ) -> Result<Box<dyn Pieces<V::Real> + 's>, Error>;
}

/// The [reals](Flat::reals) of a gradient, cut into pieces of one size.
pub trait Pieces<R>: Sync {
    /// The reals in a piece.
    fn size(&self) -> usize;

    /// Calls `visit` on consecutive parts that make up the piece `index`. That will read as many
    /// reals from each address `beside`, which is worth prefetching.
    fn compute(&self, index: usize, beside: [*const R; 3], visit: &mut dyn FnMut(&[R]));
}
