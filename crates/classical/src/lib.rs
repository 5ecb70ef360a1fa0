//! Adaptive multigrid for a nearest-neighbour lattice fermion: its set-up, its cycle, and how it follows
//! the links. It is the model `fast` of equigrid, and trains nothing.
//!
//! All of it is written against a [`Backend`], and `f32` stands for the CPU's. Files, recipes and learned
//! models are the business of other crates.
//!
//! ```
//! use equigrid_classical::gauge::GaugeField;
//! use equigrid_classical::lattice::{Field, Lattice, Seed};
//! use equigrid_classical::{Limits, Multigrid, Plan, Problem, Solver};
//! use equigrid_dirac::{Action, WilsonClover};
//!
//! let gauge = GaugeField::random(&Lattice::new([4, 4, 4, 8])?, Seed::new(1));
//! let (dirac, links) = WilsonClover::<f64>::with_links(&gauge, Action::new(-0.3))?;
//! let problem = Problem::new(links, dirac.clone(), dirac.cast())?;
//!
//! let model = Multigrid::new(&Plan::usual(&problem)?, &problem, Seed::new(2))?;
//! let b = Field::random(problem.lattice(), 12, Seed::new(3));
//! assert!(Solver::fgmres(&problem, &model).solve(&b, Limits::default())?.residual < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backend;
mod cpu;
mod error;
mod model;
mod near_null;
pub mod parts;
pub mod plan;
mod setup;

// The crates whose types appear here, so that depending on this one alone is enough.
pub use equigrid_checked as checked;
pub use equigrid_coarsening as coarsening;
pub use equigrid_gauge as gauge;
pub use equigrid_lattice as lattice;
pub use equigrid_linear as linear;
pub use equigrid_solvers as solvers;

pub use backend::{Backend, Coarsen};
pub use equigrid_checked::{Limits, Problem, Solver};
pub use error::Error;
pub use model::Multigrid;
pub use near_null::NearNullSpace;
pub use plan::Plan;
pub use setup::{Assembled, Check, Given, Setup};
