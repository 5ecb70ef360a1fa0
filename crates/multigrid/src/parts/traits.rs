//! What a level asks of its three parts.
//!
//! All methods are collective. They act on each column of a field that holds several vectors side by
//! side, and no column's result may depend on the others.

use std::sync::Arc;

use equigrid_lattice::{Field, Real, Reduced, Sites};
use equigrid_linear::Error;

/// RL and PL: the way to a coarse lattice and back. Both act on each of several vectors side by side.
pub trait Transfer<T: Real>: Send + Sync {
    /// `RL x`, on all coarse sites. A field on one parity counts as zero on the other.
    fn restrict(&self, x: &Field<T>) -> Result<Field<T>, Error>;

    /// `PL y`, on the fine `sites`.
    fn prolong(&self, y: &Field<T>, sites: Sites) -> Result<Field<T>, Error>;
}

/// Removes the high modes from the error of a guess. It need not be linear.
pub trait Smoother<T: Real>: Send + Sync {
    /// Improves `u` as a solution of `S u = b`, for each of several vectors side by side.
    fn smooth(&self, b: &Field<T>, u: Field<T>) -> Result<Field<T>, Error>;

    /// The system `S`, unless that is the level's whole operator. The level then works on it too.
    fn reduced(&self) -> Option<&Arc<dyn Reduced<T>>> {
        None
    }

    /// How often [`smooth`](Self::smooth) applies `S`, for reports.
    fn applications(&self) -> usize {
        0
    }
}

/// An inverse of a coarse operator `D~`, exact or rough. It need not be linear.
pub trait Inverse<T: Real>: Send + Sync {
    /// About `D~^-1 b`, on all sites, for each of several vectors side by side.
    fn solve(&self, b: &Field<T>) -> Result<Field<T>, Error>;

    /// Whether only rounding keeps [`solve`](Self::solve) from `D~^-1 b`.
    fn is_exact(&self) -> bool {
        false
    }
}
