//! Tests of `equigrid-io`.

mod atomic;
mod damage;
mod foreign;
mod gauge;
mod misleading;
mod propagator;
mod quirks;
mod ranks;
mod reference;
mod spinors;
mod support;
mod tensors;
