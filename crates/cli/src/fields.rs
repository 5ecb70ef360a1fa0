//! What the commands for many gauge fields share.

use std::path::{Path, PathBuf};

use equigrid_ensemble::{Census, Outcome, Runner};
use equigrid_memory::Need;
use serde_json::{Value, json};

use crate::arguments::FieldFlags;
use crate::context::Context;
use crate::failure::Failure;
use crate::report::Report;

/// A run over many fields, each of which may fail alone.
pub(crate) struct Chain {
    pub(crate) runner: Runner,
    count: usize,
    failed: Vec<String>,
    /// Why the first result that was to be kept could not be.
    unkept: Option<String>,
}

impl Chain {
    /// Unless `results` names a place to keep them, they wait in the checkpoints of `command` for the end of
    /// the run.
    pub(crate) fn new(
        context: &Context,
        command: &str,
        results: Option<&Path>,
        count: usize,
    ) -> Result<Self, Failure> {
        let checkpoints = PathBuf::from(format!("{command}.checkpoints"));
        let runner = Runner::new(
            results.unwrap_or(&checkpoints),
            results.is_some(),
            context.job.ranks(),
            count,
        );
        Ok(Self {
            runner: runner.map_err(Failure::failed)?,
            count,
            failed: Vec::new(),
            unkept: None,
        })
    }

    /// The result in an `outcome` on the field at `path`.
    pub(crate) fn take<R>(
        &mut self,
        path: &Path,
        outcome: Outcome<R, Failure>,
    ) -> Result<R, Failure> {
        self.unkept = self.unkept.take().or(outcome.unkept.map(|why| why.to_string()));
        outcome.result.inspect_err(|_| self.lose(path))
    }

    /// Counts the field at `path` as one without a result.
    pub(crate) fn lose(&mut self, path: &Path) {
        self.failed.push(path.to_string_lossy().into());
    }

    /// The `report` fails if a field did. The checkpoints then stay, so that the next run does only what is
    /// missing.
    pub(crate) fn finish(self, report: &mut Report) {
        self.unkept.into_iter().for_each(|why| report.fail(why));
        if !self.failed.is_empty() {
            let (count, names) = (self.count, self.failed.join(", "));
            report.fail(format!("{} of {count} fields have no result: {names}", self.failed.len()));
        }
        report.on_success(self.runner.finish());
    }
}

/// The flags that decide what a file is read as, for the origin of a stored result.
pub(crate) fn reading(flags: &FieldFlags) -> Value {
    json!([format!("{:?}", flags.source.options(flags.format)), flags.source.accept_links])
}

/// Succeeds if no field comes twice and, if they `are_averaged`, all have one lattice. Reading them all takes
/// far less time than the work that a late refusal would waste.
pub(crate) fn take_census(
    context: &Context,
    (paths, reading): (&[&Path], &FieldFlags),
    are_averaged: bool,
) -> Result<(), Failure> {
    let (options, mut census) = (reading.source.options(reading.format), Census::default());
    for &path in paths.iter().filter(|_| paths.len() > 1) {
        let read = || {
            let file = context.open(path, &options)?;
            Ok::<_, Failure>(file.read_quietly(&context.lattice(file.dims(), Need::fields(2.0))?)?)
        };
        // A damaged file fails by itself in its turn.
        let Ok(loaded) = read() else { continue };
        census
            .add_after(path, &loaded.field, loaded.sea.map(|sea| sea.trajectory))
            .map_err(Failure::usage)?;
        if are_averaged {
            census.check_lattice().map_err(Failure::usage)?;
        }
    }
    Ok(())
}
