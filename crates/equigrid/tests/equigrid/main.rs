//! The program as users run it, and the library beneath it.

mod commands;
mod documents;
mod models;
#[cfg(feature = "mpi")]
mod mpi;
mod recipes;
mod reference;
mod refusals;
mod support;
mod user_reports;
