//! SU(3) gauge fields: transport, smearing, flow, observables and heat bath.
//!
//! This crate holds what can be done with the links alone. It knows nothing of fermions or files.

mod boundary;
mod clover;
mod error;
mod field;
mod generator;
mod inspect;
mod observables;
mod path;
mod smearing;
mod staples;
#[cfg(feature = "testing")]
pub mod testing;
mod tile;
mod transformation;

pub use boundary::Boundary;
pub use equigrid_lattice::{Axis, Direction};
pub use error::Error;
pub use field::GaugeField;
pub use inspect::LinkReport;
pub use path::Path;
pub use transformation::Transformation;
