//! Complex reverse-mode differentiation, with Adam and a gradient checker.
//!
//! This crate trains models whose values and weights are all of one [`Vector`] type, such as a
//! lattice field. It is no tensor library: it has linear combinations and linear operators, and
//! anything else is an [`Operation`] of yours.
//!
//! The gradient of a real cost `C` by a complex `w` is `dC/dRe(w) + i dC/dIm(w)`, so that
//! `dC = Re <gradient, dw>`, and `y = A x` sends a gradient back through `A^dagger`.
//!
//! ```
//! use equigrid_autodiff::{Parameters, Schedule, train};
//! use equigrid_linear::{C64, Vector};
//!
//! let target = vec![C64::new(1.0, -2.0); 3];
//! let mut parameters = Parameters::new();
//! let weight = parameters.add("weight", target.zeros_like())?;
//!
//! let curve = train(&mut parameters, Schedule::new(400, 0.1), |_step, tape| {
//!     let (weight, target) = (tape.parameter(weight), tape.borrowed(&target));
//!     tape.distance_sqr(weight, target)
//! })?;
//! assert!(curve[399] < 1e-10 * curve[0]);
//! # Ok::<(), equigrid_autodiff::Error>(())
//! ```
//!
//! Every decision rests on inner products alone, so the ranks of a distributed vector agree on it.
//!
//! [`Vector`]: equigrid_linear::Vector

mod adam;
mod check;
mod cost;
mod error;
mod operation;
mod parameters;
mod pieces;
mod tape;
mod train;

// The crates whose types appear here, so that depending on this one alone is enough.
pub use equigrid_linear as linear;

pub use adam::{Adam, Moments};
pub use check::gradient_error;
pub use cost::Cost;
pub use error::Error;
pub use operation::{Operation, Write};
pub use parameters::{Gradients, ParamId, Parameters};
// Between this crate and the layers, and no part of the interface.
#[doc(hidden)]
pub use pieces::{Pieces, Piecewise};
pub use tape::{Tape, Var};
pub use train::{Schedule, Trainer, train};
