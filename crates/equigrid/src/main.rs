//! The `equigrid` program.

use std::process::ExitCode;

use equigrid::cli::{self, Failure, Job};

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().collect();
    let job = Job::start(&arguments);
    let failure = cli::run(&job, arguments).err();
    let status = match failure {
        None => 0,
        Some(Failure::Usage(_)) => 2,
        Some(_) => 1,
    };
    job.finish(status, || failure.iter().for_each(cli::report_failure)).into()
}
