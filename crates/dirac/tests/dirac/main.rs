//! The vectorised operator against a plain one, and its symmetries.

mod bases;
mod plain;
mod properties;
mod refusals;
