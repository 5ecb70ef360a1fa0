//! Solving on many gauge fields, each of which may fail alone.

use std::path::{Path, PathBuf};

use equigrid_ensemble::{Census, Runner, Task};
use equigrid_memory::Need;
use serde_json::{Value, json};

use super::field;
use super::method::Prepared;
use super::names::FIELD;
use super::plan::Plan;
use super::plots::Plots;
use super::results::FieldResult;
use crate::context::Context;
use crate::failure::Failure;
use crate::report::Report;

/// Where results wait for the end of the run, unless `--results` names a place to keep them.
const CHECKPOINTS: &str = "solve.checkpoints";

struct Solves<'a> {
    context: &'a Context<'a>,
    plan: &'a Plan<'a>,
    carried: Option<Prepared>,
}

impl Task for Solves<'_> {
    type Result = FieldResult;
    type Error = Failure;

    fn settings(&self) -> Value {
        let reading = self.plan.reading;
        json!({
            "settings": self.plan.record(),
            "reading": format!("{:?}", reading.source.options(reading.format)),
            "accept_links": reading.source.accept_links,
        })
    }

    fn inputs(&self, field: &Path) -> Vec<PathBuf> {
        self.plan.inputs(field)
    }

    fn outputs(&self, field: &Path) -> Vec<PathBuf> {
        self.plan.outputs(field)
    }

    fn run(&mut self, field: &Path) -> Result<FieldResult, Failure> {
        field::solve(self.context, self.plan, field, &mut self.carried)
    }
}

/// Hands the result of each field to `plots` and `report`, and keeps none. The report fails if a field
/// does. The checkpoints then stay, so that the next run does only what is missing.
pub(super) fn solve(
    context: &Context,
    plan: &Plan,
    plots: &mut Plots,
    report: &mut Report,
) -> Result<(), Failure> {
    if plan.correlators.is_some() && plan.fields.len() > 1 {
        take_census(context, plan)?;
    }
    let (directory, count) = (plan.results.as_deref(), plan.fields.len());
    let (keeps, ranks) = (directory.is_some(), context.job.ranks());
    let runner = Runner::new(directory.unwrap_or(CHECKPOINTS.as_ref()), keeps, ranks, count);
    let (mut runner, mut failed) = (runner.map_err(Failure::failed)?, Vec::new());
    let mut task = Solves { context, plan, carried: None };
    for &path in &plan.fields {
        let (name, mut entry) = (path.to_string_lossy(), Report::default());
        entry.entry("field", &name);
        if let Some(outcome) = runner.run(&mut task, path) {
            outcome.unkept.iter().for_each(|why| report.fail(why.to_string()));
            match outcome.result {
                Ok(result) => {
                    if outcome.is_resumed {
                        result.recall(path);
                    }
                    result.show(entry.keys(&result));
                    plots.add(path, &result);
                }
                Err(failure) => {
                    entry.entry("failure", failure.to_string());
                    failed.push(name);
                }
            }
        }
        context.job.on_leader(|| report.add_field(&entry, context.prints_json))?;
    }
    if !failed.is_empty() {
        let names = failed.join(", ");
        report.fail(format!("{} of {count} fields have no result: {names}", failed.len()));
    }
    report.on_success(runner.finish());
    Ok(())
}

/// Succeeds if the correlators of the fields can be averaged. Reading them all takes far less time than
/// the solves that a late refusal would waste.
fn take_census(context: &Context, plan: &Plan) -> Result<(), Failure> {
    let options = plan.reading.source.options(plan.reading.format);
    let is_averaged = plan.plot().is_some_and(|name| !name.has(FIELD));
    let mut census = Census::default();
    for &path in &plan.fields {
        let read = || {
            let file = context.open(path, &options)?;
            Ok::<_, Failure>(file.read_quietly(&context.lattice(file.dims(), Need::fields(2.0))?)?)
        };
        // A damaged file fails by itself in its turn.
        let Ok(loaded) = read() else { continue };
        census.add(path, &loaded.field).map_err(Failure::usage)?;
        if is_averaged {
            census.check_lattice().map_err(Failure::usage)?;
        }
    }
    Ok(())
}
