//! Moebius domain-wall fermions, in Grid's conventions, and a learned preconditioner for them.
//!
//! ```text
//! (K psi)_s = P- psi_(s+1) + P+ psi_(s-1),   with psi_Ls = -m psi_0 and psi_(-1) = -m psi_(Ls-1)
//! M         = D_W (b + c K) + 1 - K
//! ```
//!
//! `D_W` is the Wilson operator of mass `-M5`. A vector is `Ls` spinors side by side, which share each
//! link in one sweep. [`Walls`] is the fermion that solvers take, with four-dimensional sources and
//! solutions.
//!
//! ```
//! use equigrid_checked::{Limits, Problem, Solver};
//! use equigrid_dirac::Action;
//! use equigrid_domain_wall::Walls;
//! use equigrid_gauge::GaugeField;
//! use equigrid_lattice::{Field, Lattice, Seed};
//!
//! let gauge = GaugeField::random(&Lattice::new([4; 4])?, Seed::new(1));
//! let action = Action::new(0.1).with("domain_wall", "4:1.2:1.5,0.5")?;
//! let problem = Problem::of(Walls::new(&gauge, action)?)?;
//! let b = Field::random(problem.lattice(), 12, Seed::new(2));
//! assert!(Solver::cgnr(&problem).solve(&b, Limits::default())?.residual < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod fermion;
mod fifth;
mod learned;
mod operator;
mod schur;
#[cfg(test)]
mod tests;

pub use error::Error;
pub use fermion::{Walls, residual_mass};
pub use learned::{Training, Weights};
pub use operator::Moebius;
pub use schur::Schur;

use equigrid_dirac::SPINOR;

/// The components of one chirality.
const HALF: usize = SPINOR / 2;
