//! Gauge-equivariant multigrid: the models of arXiv:2304.10438 and ours, their training, and the
//! outer solve.
//!
//! Every model is one cycle, `M b = smoother(b, PL(coarse(RL b)))`, whose coarse step may be a solve
//! with another such cycle. A [`Recipe`] chooses its [`parts`], or you bring your own. The operator is
//! seen only as a [`Stencil`](equigrid_lattice::Stencil), so it can be yours too. Files are the
//! business of other crates.
//!
//! ```
//! use equigrid_dirac::{Action, WilsonClover};
//! use equigrid_gauge::GaugeField;
//! use equigrid_lattice::{Field, Lattice, Seed};
//! use equigrid_multigrid::{Limits, Multigrid, Problem, Recipe, Solver};
//!
//! let lattice = Lattice::new([4, 4, 4, 8])?;
//! let (gauge, action) = (GaugeField::random(&lattice, Seed::new(1)), Action::new(-0.3));
//! let dirac = WilsonClover::<f64>::new(&gauge, action)?;
//! let problem = Problem::new(action.links(&gauge)?, dirac.clone(), dirac.cast())?;
//!
//! let model = Multigrid::train(&Recipe::named("fast")?, &problem, Seed::new(2))?;
//! let b = Field::random(&lattice, 12, Seed::new(3));
//! let solution = Solver::fgmres(&problem, &model).solve(&b, Limits::default())?;
//! assert!(solution.residual < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod ensemble;
mod error;
mod follow;
mod model;
pub mod parts;
mod policy;
mod problem;
pub mod recipe;
mod setup;
mod shifted;
mod solver;
mod train;
mod update;
mod verify;
mod weights;

// The crates whose types appear here, so that depending on this one alone is enough.
pub use equigrid_autodiff as autodiff;
pub use equigrid_gauge as gauge;
pub use equigrid_lattice as lattice;
pub use equigrid_layers as layers;
pub use equigrid_linear as linear;
pub use equigrid_solvers as solvers;

pub use error::{Error, SoFar};
pub use follow::Followed;
pub use model::Multigrid;
pub use policy::{Decision, Policy, Solved, Strategy};
pub use problem::Problem;
pub use recipe::Recipe;
pub use solver::{Krylov, Limits, Solution, Solver, heavy_quark_residual};
pub use train::{Checkpoints, Curve, History, Trainer};
pub use verify::Check;
pub use weights::Weights;

/// The components of a spinor.
const SPINOR: usize = 12;

/// The vectors that share one sweep of the operator.
const BATCH: usize = 4;

/// The named models.
const MODELS: &[&str] =
    &["none", "smoother", "original", "plain", "galerkin", "chiral", "fast", "ensemble"];
