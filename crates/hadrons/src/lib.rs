//! Quark sources, and the hadron correlators of their solutions.
//!
//! This crate makes right-hand sides and contracts solutions. It knows no solver.

mod correlators;
mod error;
mod sources;

pub use correlators::pion_correlator;
pub use error::Error;
pub use sources::{point_source, random_source};
