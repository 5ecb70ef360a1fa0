//! The built-in inverses of a coarse operator.

mod deflation;
mod dense;
mod entries;
mod iterative;
mod layers;

pub use dense::Dense;
pub(crate) use dense::{MOST_ROWS, is_small};
pub use iterative::Iterative;
pub(crate) use layers::CoarseLayers;
