//! Studies of models: a [`scan`] over masses, and the figures that [`plot`] draws of it.

pub mod plot;
pub mod scan;
