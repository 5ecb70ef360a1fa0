//! The checked solve, which the program, C and Python share.
//!
//! A [`Solver`] takes a [`Fermion`] to a true residual in f64, and on until every time slice is resolved.
//! A [`Policy`] first checks the memory, chooses among the solvers, and falls back on another.
//!
//! This crate sees a multigrid only as a [`Model`]. `equigrid-classical` has one.
//!
//! ```
//! use equigrid_checked::{Limits, Problem, Solver};
//! use equigrid_dirac::{Action, WilsonClover};
//! use equigrid_gauge::GaugeField;
//! use equigrid_lattice::{Field, Lattice, Seed};
//!
//! let gauge = GaugeField::random(&Lattice::new([4; 4])?, Seed::new(1));
//! let (dirac, links) = WilsonClover::<f64>::with_links(&gauge, Action::new(0.1))?;
//! let problem = Problem::new(links, dirac.clone(), dirac.cast())?;
//! let b = Field::random(problem.lattice(), 12, Seed::new(2));
//! assert!(Solver::bicgstab(&problem).solve(&b, Limits::default())?.residual < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod fermion;
mod model;
mod policy;
mod problem;
mod solver;

// The crates whose types appear here, so that depending on this one alone is enough.
pub use equigrid_gauge as gauge;
pub use equigrid_lattice as lattice;
pub use equigrid_linear as linear;
pub use equigrid_memory as memory;
pub use equigrid_solvers as solvers;

pub use error::{Error, SoFar};
pub use fermion::{Fermion, FourDimensional, NormalEquations};
pub use model::{Costs, Followed, Model, Prospect};
pub use policy::{Decision, Policy, Solved, Strategy};
pub use problem::{Offload, Problem};
pub use solver::{
    Cycle, Iteration, Krylov, Limits, Operators, Solution, Solver, heavy_quark_residual,
};
