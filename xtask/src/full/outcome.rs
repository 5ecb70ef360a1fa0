//! What a full run finds for one model.

use equigrid::scan::Row;

/// Which of the scan's masses decides when a training has converged: 0.005 above the critical one.
pub(super) const WATCHED: usize = 2;

/// The solves of one model at one mass: with the scan's restart length, and with no restart.
pub(super) type Counts = [Row; 2];

/// One model, trained to the end.
pub(super) struct Outcome {
    pub(super) name: String,
    /// The counts at the watched mass, after so many steps with local weights.
    pub(super) progress: Vec<(usize, Counts)>,
    pub(super) has_converged: bool,
    /// At each mass of the scan.
    pub(super) counts: Vec<Counts>,
    /// The least real part of an eigenvalue of `M D` at each mass, where it was found.
    pub(super) edges: Vec<Option<f64>>,
}
