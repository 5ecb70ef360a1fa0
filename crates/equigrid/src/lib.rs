//! Gauge-equivariant multigrid for the Wilson-clover operator of lattice QCD (arXiv:2304.10438).
//!
//! This crate is the front door. It offers a [`Dirac`] system, model files and checkpoints by name,
//! and the other crates as modules. For one part alone, such as the Krylov solvers or the layers, depend
//! on that crate. With `default-features = false` nothing of the command line is built.
//!
//! ```
//! use equigrid::gauge::{GaugeField, HeatBath};
//! use equigrid::lattice::{Field, Lattice, Seed};
//! use equigrid::linear::Vector;
//! use equigrid::{Action, Dirac, Limits, Multigrid, Recipe, Solver, load_model, save_model};
//!
//! // A quenched field. `equigrid::io::read_gauge` reads one from a file.
//! let lattice = Lattice::new([4, 4, 4, 8])?;
//! let mut chain = HeatBath::new(GaugeField::unit(&lattice), 6.0, 4, Seed::new(1))?;
//! chain.advance(10);
//!
//! // Train once...
//! let dirac = Dirac::new(chain.field(), Action::new(-0.3))?;
//! let model = Multigrid::train(&Recipe::named("fast")?, dirac.problem(), Seed::new(2))?;
//! # let folder = tempfile::tempdir()?;
//! let path = folder.path().join("model.safetensors");
//! save_model(&path, "fast", &model, &dirac, 2)?;
//!
//! // ...and solve many times, at this mass or another.
//! let heavier = dirac.with_mass(-0.2)?;
//! let model = load_model(&path, &heavier)?.model;
//! let b = Field::random(&lattice, 12, Seed::new(3));
//! let solution = Solver::fgmres(heavier.problem(), &model).solve(&b, Limits::default())?;
//! assert!(heavier.apply(&solution.x)?.distance(&b) < 1e-8 * b.norm());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Kernels run on the current rayon pool. Call them from inside it, through `ThreadPool::install` or
//! a pool built with `use_current_thread`: from outside, every kernel pays for waking a thread.
//! If the pool is yours alone, [`with_dedicated_threads`] keeps its other threads awake too.
//!
//! On a distributed lattice, everything here is collective.

pub use equigrid_autodiff as autodiff;
pub use equigrid_checked as checked;
pub use equigrid_classical as classical;
#[cfg(feature = "cli")]
pub use equigrid_cli as cli;
pub use equigrid_coarsening as coarsening;
pub use equigrid_dirac as dirac;
pub use equigrid_dirac::Action;
pub use equigrid_domain_wall as domain_wall;
pub use equigrid_ensemble::{self as ensemble, Census};
pub use equigrid_error::Error;
pub use equigrid_gauge as gauge;
pub use equigrid_gpu::{self as gpu, Device};
pub use equigrid_hadrons as hadrons;
pub use equigrid_hadrons::{pion_correlator, random_source};
pub use equigrid_hmc as hmc;
pub use equigrid_io as io;
pub use equigrid_lattice as lattice;
pub use equigrid_layers as layers;
pub use equigrid_linear as linear;
pub use equigrid_memory as memory;
pub use equigrid_model_files::{
    CheckpointDirectory, LoadedModel, Note, VERSION, WallModel, load_model, model_from_bytes,
    model_to_bytes, save_model,
};
#[cfg(feature = "mpi")]
pub use equigrid_mpi as mpi;
pub use equigrid_multigrid as multigrid;
pub use equigrid_multigrid::{
    Followed, Limits, Multigrid, Policy, Recipe, Solution, Solver, Strategy,
};
pub use equigrid_quark::Dirac;
pub use equigrid_solvers as solvers;
pub use equigrid_spectroscopy as spectroscopy;
pub use equigrid_spectrum::{Search, low_spectrum, search_spectrum};
pub use equigrid_statistics as statistics;
#[cfg(feature = "cli")]
pub use equigrid_studies::{plot, scan};
pub use equigrid_threads::{Allotment, with_dedicated_threads};
pub use equigrid_verify::verify;

/// The unit source at the origin in `component = 3 * spin + colour`, from 0 to 11.
pub fn point_source(
    lattice: &lattice::Lattice,
    component: usize,
) -> Result<lattice::Field<f64>, Error> {
    Ok(hadrons::Sources::new(lattice, hadrons::Shape::Point([0; 4]), false)?.get(component)?)
}
