//! The parameters of the operator: as a type, and by name for files, flags and other languages.

mod definition;
mod links;
mod parameters;
mod text;

pub use definition::{Action, Clover};
pub use parameters::{Parameter, Setting};
