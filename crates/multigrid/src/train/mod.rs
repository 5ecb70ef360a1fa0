//! From a recipe to a trained model.

mod alone;
mod costs;
mod ensemble;
#[cfg(test)]
mod gradients;
mod joint;
mod recorded;
mod restriction;
mod samples;
mod stage;
mod trainer;

pub use stage::{Checkpoints, Curve};
pub use trainer::{History, Trainer};
