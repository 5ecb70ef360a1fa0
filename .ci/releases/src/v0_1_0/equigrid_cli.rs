//! `equigrid`, with the feature `cli`.

use std::ffi::OsString;
use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};

use equigrid::{Dirac, Error, cli, plot, scan};
use equigrid_linear::C64;
use equigrid_multigrid::{Limits, Recipe};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::forms::Auto;

paths! { equigrid::cli => {Failure, Job, report_failure, run, show_progress} }

variants! { cli::Failure {
    Usage(String),
    Failed(String),
}}
implements! {
    cli::Failure => Debug + std::error::Error + Display + From<clap::Error>
        + From<equigrid_io::Error> + From<equigrid_dirac::Error> + From<equigrid_gauge::Error>
        + From<equigrid_lattice::Error> + From<equigrid_linear::Error>
        + From<equigrid_multigrid::Error> + Auto
}

implements! { cli::Job => Unpin + UnwindSafe + RefUnwindSafe }
#[cfg(not(feature = "mpi"))]
implements! { cli::Job => Send + Sync }
methods! { cli::Job {
    fn finish(self, status: u8, report: impl FnOnce()) -> u8;
    fn start(arguments: &[OsString]) -> cli::Job;
}}

functions! { equigrid::cli {
    fn report_failure(failure: &cli::Failure);
    fn show_progress(level: tracing::Level);
    fn run(job: &cli::Job, arguments: Vec<OsString>) -> Result<(), cli::Failure>;
}}

paths! { equigrid::plot => {Error, iterations, seconds, spectrum, training} }

implements! { plot::Error => Debug + std::error::Error + Display + Auto }

functions! { equigrid::plot {
    fn spectrum(title: &str, eigenvalues: &[C64]) -> Result<String, plot::Error>;
    fn iterations(title: &str, rows: &[scan::Row], critical: Option<f64>)
        -> Result<String, plot::Error>;
    fn seconds(rows: &[scan::Row], critical: Option<f64>) -> Result<String, plot::Error>;
    fn training(rows: &[scan::Row]) -> Result<String, plot::Error>;
}}

paths! { equigrid::scan => {BICGSTAB, Curve, Error, Row, Scan, Statistic, table} }

fields! { scan::Curve { stage: String, bin: usize, costs: Vec<f64> } }
implements! { scan::Curve => Clone + Debug + PartialEq + Serialize + DeserializeOwned + Auto }

fields! {
    scan::Row { model: String, mass: f64, failure: Option<String>, sources: usize,
        iterations: Option<scan::Statistic>, applications: Option<scan::Statistic>,
        setup_seconds: Option<f64>, solve_seconds: Option<scan::Statistic>, residuals: Vec<f64>,
        curves: Vec<scan::Curve> }
}
implements! {
    scan::Row => Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned + Auto
}
methods! { scan::Row {
    fn count(&self) -> String;
}}

fields! { scan::Statistic { mean: f64, spread: f64 } }
implements! {
    scan::Statistic => Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned + Auto
}

constant! { scan::BICGSTAB: &'static str }

fields! {
    scan::Scan { masses: Vec<f64>, models: Vec<(String, Recipe)>, bicgstab: bool, sources: usize,
        limits: Limits, max_plain_iterations: Option<usize>, seed: u64 }
}
implements! { scan::Scan => Clone + Debug + Auto }
methods! { scan::Scan {
    fn new(masses: Vec<f64>, models: Vec<(String, Recipe)>) -> scan::Scan;
    fn run(&self, dirac: &Dirac, directory: impl AsRef<std::path::Path>)
        -> Result<Vec<scan::Row>, scan::Error>;
}}

variants! { scan::Error {
    Settings(String),
    Files(String),
    Model { name: String, cause: equigrid_multigrid::Error },
    Operator(Error),
}}
implements! { scan::Error => Debug + std::error::Error + Display + Send + Sync + Unpin }

functions! { equigrid::scan {
    fn table(rows: &[scan::Row]) -> String;
}}

implements! { cli::Failure => From<Error> }
implements! { scan::Error => From<Error> }
