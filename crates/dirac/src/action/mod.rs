//! The parameters of the operator: as a type, and by name for files, flags and other languages.

mod definition;
mod parameters;
mod text;

pub use definition::Action;
pub use parameters::{Parameter, Setting};
