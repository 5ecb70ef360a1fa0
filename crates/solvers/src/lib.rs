//! Krylov solvers and an eigensolver for complex operators on any vector type.
//!
//! | Problem | Use |
//! |---|---|
//! | `A x = b`, with any preconditioner or several sources | [`Fgmres`] |
//! | `A x = b` in little memory, or in mixed precision | [`BiCgStab`] |
//! | `A x = b` with Hermitian positive `A`, such as [`Normal`] | [`Cg`] |
//! | `(A + shift) x = b` with such an `A`, for many shifts | [`Cg::solve_shifted`] |
//! | `A x = b` with eigenvalues all around zero, where the others fail | [`Cg::solve_normal`] |
//! | The same in mixed precision, for several sources or with a preconditioner | [`BlockCg`] |
//! | The eigenvalues of least real part | [`Eigensolver`] |
//! | The weights of a polynomial smoother | [`gmres_roots`] |
//!
//! This crate knows nothing of lattices and holds no preconditioner. It sees vectors and operators
//! only through the traits of [`equigrid_linear`].
//!
//! ```
//! use equigrid_linear::{C64, Vector, from_fn};
//! use equigrid_solvers::Fgmres;
//!
//! let operator = from_fn(|x: &Vec<C64>, out: &mut Vec<C64>| {
//!     for i in 0..x.len() {
//!         out[i] = 2.0 * x[i] - C64::I * x[(i + 1) % x.len()];
//!     }
//!     Ok(())
//! });
//! let b: Vec<C64> = (0..100).map(|i| f64::from(i).into()).collect();
//! let mut x = b.zeros_like();
//! let report = Fgmres::new().tolerance(1e-10).solve(&operator, None, &b, &mut x)?;
//! assert!(report.residual <= 1e-10);
//! # Ok::<(), equigrid_solvers::Error>(())
//! ```
//!
//! # What every linear solver promises
//!
//! - `solve` takes `x` as the initial guess. `solve_from_zero` does not read `x`, and saves one
//!   application of the operator.
//! - Success means that `|b - A x| / |b|`, recomputed from `x`, is within the tolerance.
//! - After [`Error::Unsolved`], `x` is the best iterate whose residual was recomputed.
//! - A zero source gives `x = 0` in no iterations. The scale of the source does not matter.
//! - Every decision rests on inner products, so the ranks of a distributed vector agree on it.

mod arnoldi;
mod bicgstab;
mod cg;
mod dense;
mod eigen;
mod error;
mod fgmres;
mod gram_schmidt;
mod roots;
mod scaling;
mod system;

// The crates whose types appear here, so that depending on this one alone is enough.
pub use equigrid_linear as linear;

pub use bicgstab::BiCgStab;
pub use cg::{BlockCg, Cg, Normal};
pub use eigen::{Edge, Eigenpairs, Eigensolver};
pub use error::{Cause, Error};
pub use fgmres::{Fgmres, Searched};
pub use gram_schmidt::orthonormalize;
pub use roots::gmres_roots;
pub use system::Report;

/// Builder methods named after the fields that they set.
macro_rules! setters {
    ($($field:ident: $type:ty),*) => {
        /// The default settings.
        pub fn new() -> Self {
            Self::default()
        }
        $(
            #[doc = concat!("Sets [`", stringify!($field), "`](#structfield.", stringify!($field), ").")]
            #[must_use]
            pub fn $field(self, $field: $type) -> Self {
                Self { $field, ..self }
            }
        )*
    };
}
use setters;
