//! From the words of a command to its printed result.

use std::ffi::OsString;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, OnceLock};

use clap::Parser;
use equigrid_threads::with_dedicated_threads;
use tracing::Level;

use crate::arguments::Global;
use crate::commands::{self, Command};
use crate::context::Context;
use crate::failure::Failure;
use crate::job::Job;
use crate::progress::{self, show_progress};
use crate::{stdout, values};

/// Gauge-equivariant multigrid for the Wilson-clover operator.
#[derive(Parser)]
#[command(name = "equigrid", version, propagate_version = true)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: Global,
}

/// Runs the command in `arguments`, the first of which is the program's name. Call it once: it sets
/// up the process's threads, logging and panic hook.
pub fn run(job: &Job, arguments: Vec<OsString>) -> Result<(), Failure> {
    // A panic becomes a failure, so that the other ranks end too and one of them speaks.
    let message = Arc::new(OnceLock::new());
    let sink = message.clone();
    panic::set_hook(Box::new(move |panic| {
        sink.get_or_init(|| format!("{panic}\n{}", std::backtrace::Backtrace::capture()));
    }));
    panic::catch_unwind(AssertUnwindSafe(|| parse_and_run(job, arguments))).unwrap_or_else(|_| {
        let message = message.get().map_or("", String::as_str);
        Err(Failure::failed(format!("internal error: {message}")))
    })
}

fn parse_and_run(job: &Job, arguments: Vec<OsString>) -> Result<(), Failure> {
    job.check()?;
    let Arguments { global, command } =
        match Arguments::try_parse_from(values::join_lists(arguments)) {
            Ok(arguments) => arguments,
            Err(error) if error.use_stderr() => return Err(error.into()),
            Err(help) => {
                // In a help text, clap takes the placeholder itself for a line break.
                let help = help.to_string().replace("{NUMBER}", "{n}");
                let print = || stdout::print(|out| out.write_all(help.as_bytes())).map(drop);
                return if job.leads() { print() } else { Ok(()) };
            }
        };
    if job.leads() {
        show_progress(match (global.quiet, global.verbose) {
            (true, _) => Level::WARN,
            (_, 0) => Level::INFO,
            (_, 1) => Level::DEBUG,
            _ => Level::TRACE,
        });
    }
    // Kernels that start inside the pool wake no thread, and MPI stays on the main one.
    let threads = job.threads(global.threads.map(usize::from))?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    pool.use_current_thread()
        .build_global()
        .map_err(|error| Failure::failed(format!("cannot start the threads: {error}")))?;

    let context = Context::new(job, &global)?;
    let outcome = with_dedicated_threads(|| commands::run(&context, command));
    progress::clear();
    let mut report = outcome?;
    if job.leads() {
        report.print(global.json)?;
    }
    report.verdict()
}
