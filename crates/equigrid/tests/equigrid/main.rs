//! The program as users run it, and the library beneath it.

mod commands;
mod documents;
mod many_solves;
mod models;
#[cfg(feature = "mpi")]
mod mpi;
mod recipes;
mod reference;
mod refusals;
mod solver_choice;
mod support;
mod user_reports;
