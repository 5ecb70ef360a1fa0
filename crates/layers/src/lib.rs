//! Gauge-equivariant layers: the convolutions of arXiv:2302.05419, and the pooling layers and coarse
//! links of arXiv:2304.10438.
//!
//! | Job | Trainable, on a tape | Fixed, as an operator |
//! |---|---|---|
//! | Mix neighbouring sites | [`Convolution`] (PTC, LPTC, Pool) | [`CoarseOperator`] |
//! | Go to the coarse lattice and back | [`Pooling`] (RL, PL) | [`Transfer`], [`SubSample`] |
//!
//! Weights are gauge-invariant spin matrices. They live in
//! [`Parameters`](equigrid_autodiff::Parameters), and layers hold handles to them, so a model is any
//! function that calls layers on a [`Tape`](equigrid_autodiff::Tape). Ready-made models are in
//! `equigrid-multigrid`.
//!
//! ```
//! use equigrid_autodiff::{Parameters, Schedule, train};
//! use equigrid_gauge::GaugeField;
//! use equigrid_lattice::{Axis, Direction, Field, Lattice, Seed};
//! use equigrid_layers::{Convolution, Links, Shape};
//!
//! let lattice = Lattice::new([4; 4])?;
//! let links = Links::<f32>::from_gauge(&GaugeField::random(&lattice, Seed::new(1)));
//! let mut parameters = Parameters::new();
//! let layer = Convolution::ptc(&mut parameters, "hop", &links, &Shape::nearest_neighbours())?;
//!
//! // Learn to be one hop in time.
//! let curve = train(&mut parameters, Schedule::new(200, 0.02), |step, tape| {
//!     let x = Field::random(&lattice, 12, Seed::new(step as u64));
//!     let target = tape.constant(links.hop(Direction::forward(Axis::T), &x)?);
//!     let x = tape.constant(x);
//!     let y = layer.forward(tape, x)?;
//!     tape.distance_sqr(y, target)
//! })?;
//! assert!(curve[199] < 1e-3 * curve[0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod ahead;
mod bilinear;
mod convolution;
mod error;
mod features;
mod mixer;
mod pooling;
mod spin;
mod subsample;
#[cfg(feature = "testing")]
pub mod testing;

// The crates whose types appear here, so that depending on this one alone is enough.
pub use equigrid_autodiff as autodiff;
pub use equigrid_gauge as gauge;
pub use equigrid_lattice as lattice;
pub use equigrid_linear as linear;

pub use bilinear::Bilinear;
pub use convolution::{Convolution, Shape};
pub use equigrid_coarsening::{Chirality, CoarseOperator, Transfer};
pub use equigrid_gauge::Links;
pub use error::Error;
pub use features::concatenate;
pub use pooling::{Couples, Fit, Pooling, Prescription};
pub use subsample::SubSample;

/// The components of one feature: four spins of three colours.
const SPINOR: usize = equigrid_lattice::SiteLayout::SPINOR.width;
