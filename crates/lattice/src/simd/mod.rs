//! Kernels that are written once and run on every instruction set, in f32 and in f64.
//!
//! Memory holds [`Lanes`]: one complex number for each of a tile's sixteen sites. A register holds
//! a [`Pack`]: as many of those as the instruction set takes. [`for_lanes!`](crate::for_lanes) runs
//! its body for each such [`Window`] of a tile.
//!
//! ```
//! use equigrid_lattice::{Field, Lattice, Seed, for_lanes};
//!
//! let lattice = Lattice::new([4; 4])?;
//! let x = Field::<f32>::random(&lattice, 1, Seed::new(1));
//! let mut square = Field::<f32>::zeros(&lattice, 1);
//! square.for_each_tile(|tile, out| {
//!     let x = x.tile(tile);
//!     for_lanes!(lattice.isa(), |at: f32| {
//!         let value = at.load(&x[0]);
//!         at.store(&mut out[0], value * value);
//!     });
//! });
//! # Ok::<(), equigrid_lattice::Error>(())
//! ```
//!
//! Every function or closure that the body calls with packs must be `#[inline(always)]`. One that is
//! not inlined loses the instruction set and runs many times slower, so prefer plain `for` loops to
//! iterator adaptors there.
#![allow(unsafe_code, reason = "this is the SIMD layer")]

mod forms;
mod isa;
mod lanes;
mod pack;
mod real;
mod rough;
mod short;
mod window;

pub use forms::{Load, Store};
#[doc(hidden)]
pub use isa::{Backend, run_with};
pub use isa::{Isa, Simd};
pub use lanes::{LANES, Lanes};
pub use pack::{Pack, RealPack};
pub use real::Real;
pub use rough::RoughLanes;
pub use short::ShortLanes;
pub use window::{Window, Windows, prefetch};
