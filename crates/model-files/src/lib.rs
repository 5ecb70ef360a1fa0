//! Models and the checkpoints of their training on disk, with the recipes and actions that they record.
//!
//! The crate `equigrid` offers this with a guide. On a distributed lattice, everything here is collective.

pub mod action_json;
mod checkpoints;
mod model;
mod note;
mod packing;
mod provenance;
mod recipe_json;
mod version_1;
mod walls;

pub use checkpoints::{Checkpoint, CheckpointDirectory};
pub use model::{LoadedModel, load_model, model_from_bytes, model_to_bytes, save_model};
pub use note::Note;
pub use provenance::Provenance;
pub use recipe_json::{changed_recipe, unknown_key};
pub use version_1::version_1_preset;
pub use walls::WallModel;

/// The version of this release, as files and reports record it.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
