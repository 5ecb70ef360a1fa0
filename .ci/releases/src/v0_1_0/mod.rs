//! Release 0.1.0, commit f01bcbd: one module for each crate and feature.

mod autodiff;
mod capi;
mod dirac;
mod equigrid;
#[cfg(feature = "cli")]
mod equigrid_cli;
mod gauge;
#[cfg(feature = "testing")]
mod gauge_testing;
mod io;
mod lattice;
#[cfg(feature = "testing")]
mod lattice_testing;
mod layers;
#[cfg(feature = "testing")]
mod layers_testing;
mod linear;
mod mpi;
#[cfg(feature = "mpi")]
mod mpi_ranks;
mod multigrid;
mod solvers;
mod uses;
