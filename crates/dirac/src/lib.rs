//! The Wilson and Wilson-clover Dirac operators, their adjoints, even-odd forms and derivatives.
//!
//! ```text
//! (D phi)(x) = (4 + m - csw/2 sum_{mu<nu} gamma_mu gamma_nu F_mu,nu(x)) phi(x)
//!            - 1/2 sum_mu (1 - gamma_mu) U_mu(x) phi(x + mu)
//!            - 1/2 sum_mu (1 + gamma_mu) U_mu(x - mu)^dagger phi(x - mu)
//! ```
//!
//! An [`Action`] can add open boundaries, a twisted mass, smeared links, anisotropy and the
//! exponentiated clover term, in any combination. Links are stored whole, so a field outside SU(3) is
//! used as it is. This crate applies operators; `equigrid-solvers` and `equigrid-multigrid` invert
//! them.
//!
//! ```
//! use equigrid_dirac::{Action, WilsonClover};
//! use equigrid_gauge::GaugeField;
//! use equigrid_lattice::{Field, Lattice, Seed};
//! use equigrid_linear::{Adjoint, Operator, Vector};
//!
//! let lattice = Lattice::new([4, 4, 4, 8])?;
//! let gauge = GaugeField::random(&lattice, Seed::new(1));
//! let dirac = WilsonClover::<f64>::new(&gauge, Action::new(-0.3))?;
//!
//! let x = Field::random(&lattice, 12, Seed::new(2));
//! let image = dirac.applied(&x)?;
//! let ratio = x.dot(&dirac.adjoint_applied(&image)?).re / image.norm_sqr();
//! assert!((ratio - 1.0).abs() < 1e-13);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod action;
mod block;
mod clover;
mod coefficients;
mod error;
mod even_odd;
pub mod gamma;
mod hop;
mod kernel;
mod lead;
mod links;
mod operator;
mod rough;
mod run;
mod schur;
mod site_term;
mod spinor;
mod stencil;
mod sweep;
#[cfg(feature = "testing")]
pub mod testing;
mod variation;
mod within;

// The crates whose types appear here, so that depending on this one alone is enough.
pub use equigrid_gauge as gauge;
pub use equigrid_lattice as lattice;
pub use equigrid_linear as linear;

pub use action::{Action, Clover, DomainWall, Parameter, Setting};
pub use error::Error;
pub use even_odd::EvenOdd;
pub use operator::WilsonClover;
pub use schur::Schur;
pub use spinor::SPINOR;
pub use variation::Variation;
