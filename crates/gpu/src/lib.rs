//! The back end for an NVIDIA GPU. It needs no CUDA to build: the driver and NVRTC are found at run time,
//! and the latter compiles the folder `kernels`.
//!
//! An [`Operator`] holds the Wilson-clover operator on a [`Card`]. A problem that has it as its
//! [offload](equigrid_checked::Problem::with_offload) is solved there, by the solvers and the multigrid
//! that the CPU uses. `Dirac::on` of the crate `equigrid` does all this in one call.
//!
//! ```no_run
//! use std::sync::Arc;
//!
//! use equigrid_classical::lattice::{Field, Lattice, Seed};
//! use equigrid_classical::{Limits, Multigrid, Plan, Problem, Solver, gauge::GaugeField};
//! use equigrid_dirac::{Action, WilsonClover};
//! use equigrid_gpu::{Card, Gpu, Operator};
//!
//! let gauge = GaugeField::random(&Lattice::new([8, 8, 8, 16])?, Seed::new(1));
//! let (dirac, links) = WilsonClover::<f64>::with_links(&gauge, Action::new(-0.3))?;
//! let card = Card::cuda(0)?;
//! let operator = Arc::new(Operator::new(&card, dirac.terms())?);
//! let problem = Problem::new(links, dirac.clone(), dirac.cast())?.with_offload(Some(operator));
//!
//! let model = Multigrid::<Gpu>::on(card, &Plan::usual(&problem)?, &problem, Seed::new(2))?;
//! let b = Field::random(problem.lattice(), 12, Seed::new(3));
//! assert!(Solver::fgmres(&problem, &model).solve(&b, Limits::default())?.residual < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod algebra;
mod arguments;
mod array;
mod backend;
mod card;
mod coarse;
mod device;
mod error;
mod even_odd;
mod gmres;
mod grid;
mod room;
mod space;
mod transfer;
mod wilson;

pub use array::Array;
#[cfg(feature = "emulated-gpu")]
pub use card::Watch;
pub use card::{Card, Module, Tally, Work, compile};
pub use coarse::Coarse;
pub use device::Device;
pub use error::Error;
pub use space::Gpu;
pub use transfer::Map;
pub use wilson::Operator;
