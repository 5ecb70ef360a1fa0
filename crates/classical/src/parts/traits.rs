//! What a level asks of its three parts.
//!
//! All methods are collective. They act on each column of a field that holds several vectors side by
//! side, and no column's result may depend on the others.

use std::sync::Arc;

use equigrid_lattice::{Reduced, Sites, Space};
use equigrid_linear::{Error, Vector};

/// RL and PL: the way to a coarse lattice and back. Both act on each of several vectors side by side.
pub trait Transfer<S: Space>: Send + Sync {
    /// `RL x`, on all coarse sites. A field on one parity counts as zero on the other.
    fn restrict(&self, x: &S::Vector) -> Result<S::Vector, Error>;

    /// `PL y`, on the fine `sites`.
    fn prolong(&self, y: &S::Vector, sites: Sites) -> Result<S::Vector, Error>;
}

/// Removes the high modes from the error of a guess. It need not be linear.
pub trait Smoother<S: Space>: Send + Sync {
    /// Improves `u` as a solution of `S u = b`, for each of several vectors side by side.
    fn smooth(&self, b: &S::Vector, u: S::Vector) -> Result<S::Vector, Error>;

    /// The same from zero. Override it to save the residual of that.
    fn smooth_from_zero(&self, b: &S::Vector) -> Result<S::Vector, Error> {
        self.smooth(b, b.zeros_like())
    }

    /// The system `S`, unless that is the level's whole operator. The level then works on it too.
    fn reduced(&self) -> Option<&Arc<dyn Reduced<S>>> {
        None
    }

    /// How often [`smooth`](Self::smooth) applies `S`, for reports.
    fn applications(&self) -> usize {
        0
    }
}

/// An inverse of a coarse operator `D~`, exact or rough. It need not be linear.
pub trait Inverse<S: Space>: Send + Sync {
    /// About `D~^-1 b`, on all sites, for each of several vectors side by side.
    fn solve(&self, b: &S::Vector) -> Result<S::Vector, Error>;

    /// Whether only rounding keeps [`solve`](Self::solve) from `D~^-1 b`.
    fn is_exact(&self) -> bool {
        false
    }
}
