//! The way to a coarse lattice on the CPU: a [`Transfer`] restricts and prolongs by one stored matrix a
//! site, and a [`CoarseOperator`] is the Galerkin product `RL D PL` (arXiv:2304.10438, Eq. 14).
//!
//! This crate holds kernels. `equigrid-classical` finds the vectors, and `equigrid-layers` learns them.
//!
//! ```
//! use equigrid_coarsening::lattice::{Blocks, Field, Lattice, Seed, Sites};
//! use equigrid_coarsening::linear::Vector;
//! use equigrid_coarsening::{Chirality, Transfer};
//!
//! let blocks = Blocks::new(&Lattice::new([4; 4])?, [2; 4], [0; 4])?;
//! let vectors = Field::<f64>::random(blocks.fine(), 6 * 12, Seed::new(1));
//! let transfer = Transfer::new(&blocks, vectors, Chirality::Split)?.orthonormalized()?;
//! let y = Field::random(blocks.coarse(), transfer.components(), Seed::new(2));
//! assert!(transfer.restrict(&transfer.prolong(&y, Sites::All)?)?.distance(&y) < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chirality;
mod coarse;
mod error;
mod transfer;

// The crates whose types appear here, so that depending on this one alone is enough.
pub use equigrid_gauge as gauge;
pub use equigrid_lattice as lattice;
pub use equigrid_linear as linear;

pub use chirality::Chirality;
pub use coarse::CoarseOperator;
pub use error::Error;
pub use transfer::Transfer;
