//! The settings of a model and of its training.
//!
//! Start from [`Recipe::named`] and change fields. With serde, a recipe reads and writes under the
//! field names, and enumerations in kebab case.

mod automatic;
mod check;
mod memory;
mod paths;
mod presets;
mod resolve;
mod settings;
mod usage;

pub(crate) use check::NEEDS_HERMITICITY;
pub use memory::Needs;
pub use paths::Paths;
pub use settings::*;
