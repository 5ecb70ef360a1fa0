//! The program as users run it, and the library beneath it.

mod action_settings;
mod actions;
mod chains;
mod commands;
mod critical_mass;
mod devices;
mod documents;
mod domain_walls;
mod doubtful_files;
mod dynamical;
#[cfg(feature = "emulated-gpu")]
mod emulated_gpu;
mod forgotten_settings;
mod launchers;
mod limits;
mod lost_work;
mod many_solves;
mod memory;
mod model_files;
mod models;
#[cfg(feature = "mpi")]
mod mpi;
mod propagators;
mod provenance;
mod recipes;
mod reference;
mod reference_actions;
mod reference_hadrons;
mod refusals;
mod research;
mod right_hadrons;
mod self_checks;
mod sixteen_bits;
mod solver_choice;
mod spectroscopy;
mod stored;
mod support;
mod unfit_links;
mod user_reports;
mod users_text;
