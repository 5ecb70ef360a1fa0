//! The parameters of the operator: as a type, and by name for files, flags and other languages.

mod definition;
mod links;
mod parameters;
mod text;
mod walls;

pub use definition::{Action, Clover};
pub use parameters::{Parameter, Setting};
pub use walls::DomainWall;
