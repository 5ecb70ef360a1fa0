//! Gauge-equivariant multigrid models: those of arXiv:2304.10438 and ours, and their training.
//!
//! Every model is one cycle, `M b = smoother(b, PL(coarse(RL b)))`, of the crate [`classical`]. A
//! [`Recipe`] says which of its [`parts`] are layers, or you bring your own. The operator is seen only as
//! a [`Problem`], so it can be yours too. Files are the business of other crates.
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

mod card;
mod ensemble;
mod error;
mod follow;
mod frame;
mod improve;
mod model;
mod network;
mod plan;
mod pooling;
pub mod recipe;
mod setup;
mod shifted;
mod train;
mod weights;

// The crates whose types appear here, so that depending on this one alone is enough.
pub use equigrid_autodiff as autodiff;
pub use equigrid_checked as checked;
pub use equigrid_classical as classical;
pub use equigrid_gauge as gauge;
pub use equigrid_gpu as gpu;
pub use equigrid_lattice as lattice;
pub use equigrid_layers as layers;
pub use equigrid_linear as linear;
pub use equigrid_solvers as solvers;

pub use equigrid_checked::{
    Decision, Followed, Krylov, Limits, Problem, Solution, Solved, Solver, Strategy,
    heavy_quark_residual,
};
pub use equigrid_classical::{Check, parts};
pub use error::Error;
pub use model::Multigrid;
pub use recipe::Recipe;
pub use train::{Checkpoints, Curve, HeldOut, History, Trainer};
pub use weights::Weights;

/// The [choice of solver](checked::Policy), with a model from a [`Recipe`].
///
/// ```
/// # use equigrid_dirac::{Action, WilsonClover};
/// # use equigrid_gauge::GaugeField;
/// # use equigrid_lattice::{Field, Lattice, Seed};
/// use equigrid_multigrid::{Krylov, Limits, Policy, Problem, Recipe, Strategy};
/// # let lattice = Lattice::new([4, 4, 4, 8])?;
/// # let (gauge, action) = (GaugeField::random(&lattice, Seed::new(1)), Action::new(1.0));
/// # let dirac = WilsonClover::<f64>::new(&gauge, action)?;
/// # let heavy = Problem::new(action.links(&gauge)?, dirac.clone(), dirac.cast())?;
/// # let b = Field::random(&lattice, 12, Seed::new(3));
///
/// let fast = Recipe::named("fast")?;
/// let mut policy = Policy::new(&heavy, Strategy::Quickest).with_recipe(&fast, Seed::new(2));
/// let solved = policy.solve(&[&b], &[], Limits::default())?;
/// assert!(solved.solutions[0].solver == Krylov::BiCgStab && policy.model().is_none());
/// solved.decisions.iter().for_each(|decision| println!("{decision}"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type Policy<'a> = checked::Policy<'a, Multigrid>;

/// The components that layers act on.
const SPINOR: usize = lattice::SiteLayout::SPINOR.width;

/// The named models.
const MODELS: &[&str] =
    &["none", "smoother", "original", "plain", "galerkin", "deep", "chiral", "fast", "ensemble"];
