//! Hybrid Monte Carlo with two light flavours of Wilson-clover quarks, and a strange one.
//!
//! A [`Chain`] makes one trajectory after the other. While it thermalises, it chooses its own [`Scheme`].
//! It knows no files: a field and its [`Progress`] are all that it needs to go on.
//!
//! ```
//! use equigrid_hmc::dirac::Action;
//! use equigrid_hmc::gauge::{GaugeAction, Loops};
//! use equigrid_hmc::lattice::Lattice;
//! use equigrid_hmc::{Chain, Settings, Theory};
//!
//! let gauge = GaugeAction { beta: 5.5, loops: Loops::Wilson };
//! let theory = Theory { gauge, light: Action::from_kappa(0.12)?, strange: None };
//! let mut chain = Chain::cold(&Lattice::new([4; 4])?, Settings::new(theory, 8))?;
//! for _ in 0..10 {
//!     let trajectory = chain.advance()?;
//!     assert!((0.4..0.65).contains(&trajectory.plaquette));
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! On a distributed lattice, everything here is collective.

mod chain;
mod dynamics;
mod error;
mod integrator;
mod monomials;
mod scheme;
mod sea;
mod settings;
#[cfg(test)]
mod testing;
mod tuning;
mod zolotarev;

// The crates whose types appear here, so that depending on this one alone is enough.
pub use equigrid_dirac as dirac;
pub use equigrid_gauge as gauge;
pub use equigrid_gpu as gpu;
pub use equigrid_lattice as lattice;

pub use chain::{Chain, Progress, Trajectory};
pub use error::Error;
pub use integrator::{Integrator, Order};
pub use scheme::{Fixed, Method, Scheme};
pub use settings::{Settings, Theory};
