//! Studies of models: a [`scan`] over masses, and the figures that [`plot`] draws of it. And the
//! search for a field with a given [`charge`] to study them on.

pub mod charge;
pub mod plot;
pub mod scan;
