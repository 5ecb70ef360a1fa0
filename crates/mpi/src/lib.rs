//! MPI for distributed lattices.
//!
//! `Ranks` is the [`Communicator`](equigrid_lattice::Communicator) of a
//! [`Lattice::distributed`](equigrid_lattice::Lattice::distributed). Make one from your own
//! communicator, or let `World` start and end MPI for a whole program. Both need the feature `mpi`,
//! and with it an MPI library and libclang. This crate knows nothing of fields or physics.
//!
//! ```
//! let dims = [8, 8, 8, 16];
//! assert_eq!(equigrid_mpi::default_split(dims, 2)?, [1, 1, 1, 2]);
//!
//! # #[cfg(feature = "mpi")] {
//! use equigrid_lattice::{Communicator, Lattice};
//!
//! let world = equigrid_mpi::World::start()?;
//! let ranks = world.ranks().clone();
//! let lattice = Lattice::distributed(dims, equigrid_mpi::default_split(dims, ranks.size())?, ranks)?;
//! let mut sites = [lattice.local_volume() as f64];
//! lattice.sum_over_ranks(&mut sites);
//! assert_eq!(sites, [8192.0]);
//! world.finish(0, || ());
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(feature = "mpi")]
mod ranks;
mod split;
#[cfg(feature = "mpi")]
mod world;

use equigrid_lattice::Coordinates;
/// The MPI bindings whose communicators [`Ranks`] takes.
#[cfg(feature = "mpi")]
pub use mpi as rsmpi;
#[cfg(feature = "mpi")]
pub use ranks::{Ranks, Traffic};
pub use split::default_split;
#[cfg(feature = "mpi")]
pub use world::World;

/// Why ranks could not be had, or a lattice not be shared among them.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("MPI has been initialised before")]
    AlreadyStarted,
    #[error("MPI is not initialised, or already finalised")]
    NotRunning,
    #[error("the communicator is null or an inter-communicator")]
    Communicator,
    #[error(
        "no split into {ranks} ranks divides a {}x{}x{}x{} lattice",
        dims[0], dims[1], dims[2], dims[3]
    )]
    NoSplit { dims: Coordinates, ranks: usize },
}
