//! From a recipe and what has been learned, to the parts of a cycle.

mod assemble;
mod fit;
pub(crate) mod frame;
mod hierarchy;
mod layers;
mod near_null;
pub(crate) mod pooling;

pub(crate) use assemble::{Parts, Setup};
pub(crate) use hierarchy::{Hierarchy, compact};
pub(crate) use near_null::NearNullSpace;
