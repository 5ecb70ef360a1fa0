//! The vectorised operator against a plain one, and its symmetries.

mod actions;
mod bases;
mod parameters;
mod plain;
mod properties;
mod refusals;
