//! A learned preconditioner: a polynomial in a cheaper operator of four slices.

mod fused;
mod matrix;
mod operations;
mod recorded;
#[cfg(test)]
mod tests;
mod training;
mod weights;

use equigrid_dirac::DomainWall;
use equigrid_lattice::{Real, Reduced, Sites};
pub(crate) use fused::Learned;
pub use training::Training;
pub use weights::Weights;

use crate::error::Error;
use crate::schur::Schur;

/// Succeeds if weights for the domain walls `trained` can serve `schur`.
fn check_fits<T: Real>(trained: DomainWall, schur: &Schur<T>) -> Result<(), Error> {
    let now = schur.0.walls;
    Err(Error::Model(if trained != now {
        format!("was trained for the domain walls {trained}, not {now}")
    } else if schur.sites() != Sites::Even {
        "needs even extents".into()
    } else if now.ls < matrix::GROUP {
        "needs an Ls of at least 4".into()
    } else {
        return Ok(());
    }))
}
