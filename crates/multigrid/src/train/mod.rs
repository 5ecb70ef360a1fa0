//! From a recipe to a trained model.

mod alone;
mod costs;
mod ensemble;
mod further;
#[cfg(test)]
mod gradients;
mod held_out;
mod joint;
mod low_modes;
mod recorded;
mod restriction;
mod samples;
mod stage;
mod trainer;

pub use held_out::HeldOut;
pub use stage::{Checkpoints, Curve};
pub use trainer::{History, Trainer};
