//! `cargo xtask`: the runs behind the results page. It only calls the library in the right order.

mod field;
mod full;
mod refinements;
mod reproduce;
mod spectrum;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Parser)]
#[command(bin_name = "cargo xtask", about = "Reproduces the results of arXiv:2304.10438")]
enum Task {
    /// Find a field like the paper's, train all models, scan the mass, and draw the figures.
    Reproduce(reproduce::Options),
    /// Count iterations on the way from the paper's model to `chiral`, one refinement at a time.
    Refinements(refinements::Options),
}

fn run(task: Task) -> Result<()> {
    // From outside the pool, every kernel would pay for waking a thread.
    let threads = equigrid::Allotment::find().threads();
    rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global()?;
    let report = equigrid::with_dedicated_threads(|| match task {
        Task::Reproduce(options) => options.run(),
        Task::Refinements(options) => options.run(),
    })?;
    match io::stdout().write_all(report.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

fn main() -> ExitCode {
    let task = Task::parse();
    equigrid::cli::show_progress(tracing::Level::INFO);
    match run(task) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
