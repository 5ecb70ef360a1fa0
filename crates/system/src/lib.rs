//! A Wilson-clover system as models and solvers take it, and what belongs to one: model files,
//! checkpoints, self-checks, the low spectrum, and threads that stay ready.
//!
//! The crate `equigrid` offers all this with a guide. On a distributed lattice, everything here is
//! collective.

pub mod action_json;
mod census;
mod checkpoints;
mod error;
mod fingerprint;
mod model_file;
mod need;
mod operator;
mod overlay;
mod spectrum;
mod threads;
mod verify;
mod version_1;

pub use census::Census;
pub use checkpoints::CheckpointDirectory;
pub use error::{Error, size};
pub use model_file::{
    LoadedModel, Note, Provenance, load_model, model_from_bytes, model_to_bytes, save_model,
};
// Shared by the program and the Python package, and no part of the interface.
#[doc(hidden)]
pub use need::Need;
pub use operator::Dirac;
pub use overlay::{overlay, unknown_key};
pub use spectrum::{Search, low_spectrum, search_spectrum};
pub use threads::{Allotment, with_dedicated_threads};
pub use verify::verify;
pub use version_1::version_1_preset;

/// The version of this release, as files and reports record it.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
