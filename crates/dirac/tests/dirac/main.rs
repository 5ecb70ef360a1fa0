//! The vectorised operator against a plain one, and its symmetries.

mod bases;
mod parameters;
mod plain;
mod properties;
mod refusals;
