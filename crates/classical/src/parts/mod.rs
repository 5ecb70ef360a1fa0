//! The parts of a multigrid cycle, to put together yourself.
//!
//! ```text
//! Level   = Transfer + Smoother + Inverse of the Galerkin operator
//! Inverse = Dense | Iterative (deflated, or preconditioned by another Level)
//! ```
//!
//! A [`Plan`](crate::Plan) chooses among the built-in parts. For one of your own, implement its trait,
//! and take the rest from a model's [`systems`](crate::Setup::systems) and
//! [`transfers`](crate::Setup::transfers), as the example `new_smoother` does.

mod aggregation;
mod cycle;
mod deflation;
mod dense;
mod entries;
mod iterative;
mod level;
mod polynomial;
mod system;
mod traits;

pub use aggregation::Aggregation;
pub use cycle::{Outcome, Steps, cycle};
pub(crate) use deflation::add_projections;
pub use dense::Dense;
pub use iterative::Iterative;
pub(crate) use iterative::in_lockstep;
pub use level::Level;
pub(crate) use level::on_all_sites;
pub use polynomial::Polynomial;
pub use system::System;
pub use traits::{Inverse, Smoother, Transfer};
