//! Four-dimensional lattices and the complex fields on them, laid out for SIMD.
//!
//! This crate owns geometry, memory layout, threading, neighbour access and global sums. It holds
//! no physics: a [`Field`] is some complex numbers per site.
//!
//! ```
//! use equigrid_lattice::{Axis, Direction, Field, Lattice, Seed};
//! use equigrid_linear::Vector;
//!
//! let lattice = Lattice::new([4, 4, 4, 8])?;
//! let field = Field::<f64>::random(&lattice, 12, Seed::new(1));
//! let there_and_back = field
//!     .shifted(Direction::forward(Axis::T))
//!     .shifted(Direction::backward(Axis::T));
//! assert_eq!(field.distance(&there_and_back), 0.0);
//! # Ok::<(), equigrid_lattice::Error>(())
//! ```
//!
//! # Layout
//!
//! Each rank halves its part of the lattice along all four axes. A *tile* is the sixteen sites that
//! have the same place in the sixteen halves, one in each *lane*; bit `mu` of the lane tells the
//! half along axis `mu`. A step in any direction leads from a tile to a whole tile, with two halves
//! swapped if it wraps around, so kernels work on whole vectors. See [`simd`] to write one.
//!
//! An odd extent is not halved: both halves hold the same sites, and sums count them once.

mod block_size;
mod blocks;
mod communicator;
mod error;
mod field;
mod geometry;
mod halo;
mod holders;
mod lattice;
mod layout;
pub mod matrix;
mod parallel;
mod recycler;
mod seed;
pub mod simd;
mod space;
mod stencil;
mod storage;
#[cfg(feature = "testing")]
pub mod testing;

// The crates whose types appear here, so that depending on this one alone is enough.
pub use equigrid_linear as linear;

pub use block_size::usual_block;
pub use blocks::{Blocks, Spread};
pub use communicator::{Communicator, Message};
pub use error::Error;
pub use field::{Field, Tiles};
pub use geometry::{Axis, Coordinates, Direction, Sites, coordinates_of, index_of, size_text};
pub use halo::{Ghosts, Halo};
pub use lattice::Lattice;
pub use layout::Neighbour;
pub use seed::Seed;
pub use simd::{Isa, Real};
pub use space::{Columns, Space, Stacked};
pub use stencil::{Reduced, SiteLayout, Stencil, Unreduced, richardson};
