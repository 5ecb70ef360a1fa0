//! The parts of a multigrid cycle, to put together yourself.
//!
//! ```text
//! Level   = Transfer + Smoother + Inverse of the Galerkin operator
//! Inverse = Dense | Iterative (deflated, or preconditioned by another Level) | layers
//! ```
//!
//! A [`Recipe`](crate::Recipe) chooses among the built-in parts. For one of your own, implement its
//! trait, and take the rest from a model's [`systems`](crate::Multigrid::systems) and
//! [`transfers`](crate::Multigrid::transfers), as the example `new_smoother` does.

mod aggregation;
pub(crate) mod cycle;
pub(crate) mod inverse;
pub(crate) mod level;
pub(crate) mod smoother;
mod system;
mod trained;
mod traits;

pub use aggregation::Aggregation;
pub use inverse::{Dense, Iterative};
pub use level::Level;
pub use smoother::Polynomial;
pub use system::System;
pub(crate) use trained::Trained;
pub use traits::{Inverse, Smoother, Transfer};
