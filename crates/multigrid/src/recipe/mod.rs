//! The settings of a model and of its training.
//!
//! Start from [`Recipe::named`] and change fields. With serde, a recipe reads and writes under the
//! field names, and enumerations in kebab case.

mod automatic;
mod blocks;
mod check;
mod presets;
mod settings;
mod usage;

pub(crate) use check::{MOST, NEEDS_HERMITICITY};
pub use settings::*;
