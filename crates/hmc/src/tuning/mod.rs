//! How a chain chooses its scheme. It rests on counts and on the field, never on a clock.

mod spectrum;
mod splitting;
mod steps;

pub(crate) use splitting::split;
pub(crate) use steps::Steps;
