//! The C interface of equigrid: a shared and a static library, declared in `include/equigrid.h`.
//!
//! It gives a C, C++ or Fortran code the Wilson-clover operator on that code's links, a multigrid
//! preconditioner for its own Krylov loop, whole solves, sources and correlators. Rust
//! programs use `equigrid` instead.
//! `install.sh` installs the libraries, the header and a pkg-config file, and `examples/` holds
//! programs in C.
//!
//! ```
//! use equigrid_capi::*;
//! use std::{mem::MaybeUninit, ptr};
//!
//! let unit = (0..18).map(|i| f64::from(i % 8 == 0));
//! let links: Vec<f64> = unit.cycle().take(72 * 256).collect();
//! let (b, mut x) = (vec![1.0; 24 * 256], vec![0.0; 24 * 256]);
//! let (mut parameters, mut dirac, mut residual) = (MaybeUninit::uninit(), ptr::null_mut(), 1.0);
//! unsafe {
//!     let parameters = parameters.as_mut_ptr();
//!     equigrid_parameters_init(parameters, size_of::<EquigridParameters>());
//!     (*parameters).mass = 0.1;
//!     equigrid_operator_new([4; 4].as_ptr(), links.as_ptr(), links.len(), parameters, &mut dirac);
//!     let status = equigrid_solve(
//!         dirac.as_ref(), None, 1, b.as_ptr(), x.as_mut_ptr(), b.len(),
//!         1e-10, 1000, ptr::null_mut(), &mut residual,
//!     );
//!     assert!(status == EquigridStatus::Ok && residual <= 1e-10);
//!     equigrid_operator_free(dirac);
//! }
//! ```
//!
//! # Safety
//!
//! All functions ask the same. A pointer is null, which is an error unless it is called optional, or
//! valid for its stated length. A string ends in NUL. A handle comes from this library, has not been
//! freed, and is used by no other thread while a call that takes it without `const` runs.
#![allow(unsafe_code, reason = "the C boundary")]
#![allow(clippy::missing_safety_doc, reason = "one contract, above, holds for all functions")]

mod arguments;
mod correlators;
mod distributed;
mod model;
mod operator;
mod parameters;
mod propagator;
mod solve;
mod solver;
mod sources;
mod status;
mod words;
mod workers;

pub use correlators::*;
pub use distributed::*;
pub use model::*;
pub use operator::*;
pub use parameters::*;
pub use propagator::*;
pub use solve::*;
pub use solver::*;
pub use sources::*;
pub use status::*;
