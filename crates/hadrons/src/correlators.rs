//! Contractions of solutions.

use equigrid_lattice::{Axis, Field};

/// The sum of `|x|^2` over space, spin, colour and `solutions`, for each time. For the solutions of
/// the twelve [`point_source`](crate::point_source)s, this is the pion correlator.
pub fn pion_correlator<'a>(solutions: impl IntoIterator<Item = &'a Field<f64>>) -> Vec<f64> {
    let add = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
    solutions.into_iter().map(|x| x.slice_norms(Axis::T)).reduce(add).unwrap_or_default()
}
