//! `cargo xtask`: the runs behind the results page. It only calls the library in the right order.

mod field;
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
    rayon::ThreadPoolBuilder::new().use_current_thread().build_global()?;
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
    let log = tracing_subscriber::fmt().with_writer(io::stderr).with_target(false);
    log.with_timer(Stopwatch(std::time::Instant::now())).with_level(false).init();
    match run(task) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

/// Minutes and seconds since the start.
struct Stopwatch(std::time::Instant);

impl tracing_subscriber::fmt::time::FormatTime for Stopwatch {
    fn format_time(&self, out: &mut tracing_subscriber::fmt::format::Writer) -> std::fmt::Result {
        let seconds = self.0.elapsed().as_secs();
        write!(out, "[{:2}:{:02}]", seconds / 60, seconds % 60)
    }
}
