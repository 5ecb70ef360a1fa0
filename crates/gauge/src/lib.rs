//! SU(3) gauge fields: transport, smearing, flow, observables, heat bath and molecular dynamics.
//!
//! This crate holds what can be done with the links alone. It knows nothing of fermions or files.
//!
//! ```
//! use equigrid_gauge::{GaugeField, HeatBath, Transformation};
//! use equigrid_lattice::{Lattice, Seed};
//!
//! let lattice = Lattice::new([4, 4, 4, 8])?;
//! let mut chain = HeatBath::new(GaugeField::unit(&lattice), 6.0, 4, Seed::new(1))?;
//! chain.advance(20);
//! let field = chain.field();
//! assert!((field.plaquette() - 0.6).abs() < 0.03);
//!
//! // The topological charge is gauge invariant.
//! let rotated = field.transformed(&Transformation::random(&lattice, Seed::new(2)))?;
//! let charge = field.stout(0.1, 10)?.five_loop_charge();
//! assert!((rotated.stout(0.1, 10)?.five_loop_charge() - charge).abs() < 1e-12);
//! # Ok::<(), equigrid_gauge::Error>(())
//! ```
//!
//! On a lattice that is split over ranks, all ranks must make the same calls in the same order.

mod action;
mod ape;
mod boundary;
mod clover;
mod digest;
mod doubts;
mod error;
mod field;
mod fingerprint;
mod force;
mod generator;
mod gradient;
mod heat_bath;
mod inspect;
mod links;
mod misreading;
mod momenta;
mod observables;
mod path;
mod projection;
mod smearing;
mod staples;
mod stout;
mod stream;
mod subgroup;
#[cfg(feature = "testing")]
pub mod testing;
mod tile;
mod trajectory;
mod transformation;

// The crates whose types appear here, so that depending on this one alone is enough.
pub use equigrid_lattice as lattice;
pub use equigrid_linear as linear;

pub use action::{GaugeAction, Loops};
pub use boundary::Boundary;
pub use doubts::Doubts;
pub use equigrid_lattice::{Axis, Direction};
pub use error::Error;
pub use field::GaugeField;
pub use fingerprint::Fingerprint;
pub use gradient::Gradient;
pub use heat_bath::HeatBath;
pub use inspect::LinkReport;
pub use links::Links;
pub use momenta::Momenta;
pub use path::Path;
pub use projection::Projection;
pub use smearing::Smearing;
pub use stream::Stream;
pub use trajectory::Trajectory;
pub use transformation::Transformation;
