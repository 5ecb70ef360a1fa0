//! The traits that equigrid's crates share: [`Vector`], [`Operator`], [`Adjoint`] and
//! [`Preconditioner`].
//!
//! This crate knows nothing of lattices and holds no algorithm. Implement its traits to use
//! equigrid's solvers on your own data. `Vec<Complex<f32>>` and `Vec<Complex<f64>>` are vectors
//! already.
//!
//! ```
//! use equigrid_linear::{C64, Error, Operator, Vector};
//!
//! struct Twice;
//!
//! impl Operator<Vec<C64>> for Twice {
//!     fn apply(&self, x: &Vec<C64>, out: &mut Vec<C64>) -> Result<(), Error> {
//!         out.combine(C64::ZERO, &[(2.0.into(), x)]);
//!         Ok(())
//!     }
//! }
//!
//! let x = vec![C64::new(3.0, 4.0)];
//! assert_eq!(Twice.applied(&x)?.norm(), 10.0);
//! # Ok::<(), Error>(())
//! ```
//!
//! There is one small trait per capability, so an operator never has a method that it cannot
//! support. Scalars cross every interface in f64, whatever precision a vector stores.

mod error;
mod operator;
mod plain;
mod vector;

pub use error::Error;
pub use operator::{Adjoint, FromFn, Identity, Operator, Preconditioner, from_fn};
pub use vector::{Flat, Narrow, Vector};

/// The scalar of every interface.
pub type C64 = num_complex::Complex64;
