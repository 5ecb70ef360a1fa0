//! One module for each command, with its flags and its work.

mod bench;
mod convert;
mod generate;
mod hadrons;
mod hmc;
mod info;
mod measure;
mod scan;
mod solve;
mod spectrum;
mod train;
mod verify;

use crate::context::Context;
use crate::failure::Failure;
use crate::report::Report;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Check a gauge file and describe it
    Info(info::Flags),
    /// Measure the plaquette, the topological charge and the scales t0 and w0
    Measure(measure::Flags),
    /// Make quenched gauge fields with the Wilson action: one, an ensemble or a trajectory
    Generate(generate::Flags),
    /// Make gauge fields with two or 2+1 flavours of sea quarks, by Hybrid Monte Carlo
    Hmc(Box<hmc::Flags>),
    /// Write a gauge field in another format
    Convert(convert::Flags),
    /// Find the eigenvalues of D with the least real part
    Spectrum(spectrum::Flags),
    /// Set up and train a model, and save it
    Train(train::Flags),
    /// Solve D x = b
    Solve(Box<solve::Flags>),
    /// Find hadron masses, with errors, on an ensemble of fields
    Hadrons(Box<hadrons::Flags>),
    /// Compare models at several masses
    Scan(scan::Flags),
    /// Check the identities of the operator and of a model
    Verify(verify::Flags),
    /// Time the operator and the memory
    Bench(bench::Flags),
}

pub(crate) fn run(context: &Context, command: Command) -> Result<Report, Failure> {
    match command {
        Command::Info(flags) => info::run(context, &flags),
        Command::Measure(flags) => measure::run(context, &flags),
        Command::Generate(flags) => generate::run(context, &flags),
        Command::Hmc(flags) => hmc::run(context, &flags),
        Command::Convert(flags) => convert::run(context, &flags),
        Command::Spectrum(flags) => spectrum::run(context, &flags),
        Command::Train(flags) => train::run(context, &flags),
        Command::Solve(flags) => solve::run(context, &flags),
        Command::Hadrons(flags) => hadrons::run(context, &flags),
        Command::Scan(flags) => scan::run(context, &flags),
        Command::Verify(flags) => verify::run(context, &flags),
        Command::Bench(flags) => bench::run(context, &flags),
    }
}
