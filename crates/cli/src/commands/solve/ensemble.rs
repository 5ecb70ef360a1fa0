//! Solving on many gauge fields, each of which may fail alone.

use std::path::Path;
use std::time::Instant;

use serde_json::json;

use super::field;
use super::journal::Journal;
use super::plan::Plan;
use super::results::FieldResult;
use crate::context::Context;
use crate::failure::Failure;
use crate::report::Report;

/// The results of the fields in their order. Only the leading rank's are complete.
pub(super) struct Ensemble<'a> {
    outcomes: Vec<(&'a Path, Result<FieldResult, Failure>)>,
    journal: Option<Journal<'a>>,
}

impl<'a> Ensemble<'a> {
    pub(super) fn solve(context: &Context, plan: &'a Plan) -> Result<Self, Failure> {
        let journal = context.job.leads().then(|| Journal::open(plan)).transpose()?;
        let mut ensemble = Self { outcomes: Vec::new(), journal };
        let (start, mut solved, count) = (Instant::now(), 0_u32, plan.fields.len());
        let mut carried = None;
        for (index, &path) in plan.fields.iter().enumerate() {
            let place = format!("field {} of {count}: {}", index + 1, path.display());
            let mut journal =
                ensemble.journal.as_mut().map(|journal| (journal.entry(path), journal));
            let found = journal.as_mut().and_then(|(entry, journal)| journal.find(entry, path));
            if on_any_rank(context, found.is_some()) {
                tracing::info!("{place}: resumed, as it was solved before");
                found.iter().flat_map(FieldResult::masses).for_each(|result| result.warn(path));
                ensemble.outcomes.extend(found.map(|result| (path, Ok(result))));
                continue;
            }
            match start.elapsed().checked_div(solved).map(|each| each.as_secs_f64()) {
                Some(each) => {
                    tracing::info!("{place} (about {:.0} s to go)", each * (count - index) as f64);
                }
                None => tracing::info!("{place}"),
            }
            let outcome = field::solve(context, plan, path, &mut carried);
            match (&outcome, journal) {
                (Ok(result), Some((entry, journal))) => journal.add(entry, path, result),
                (Ok(_), None) => {}
                (Err(failure), _) => tracing::warn!("{place} has no result: {failure}"),
            }
            solved += u32::from(outcome.is_ok());
            ensemble.outcomes.push((path, outcome));
        }
        Ok(ensemble)
    }

    /// The fields that have a result.
    pub(super) fn results(&self) -> impl Iterator<Item = (&Path, &FieldResult)> {
        self.outcomes.iter().filter_map(|(path, outcome)| Some((*path, outcome.as_ref().ok()?)))
    }

    /// Adds the results to `report`, which fails if a field did. The checkpoints then stay, so that
    /// the next run does only what is missing.
    pub(super) fn report(&mut self, report: &mut Report) {
        let (mut fields, mut failed, count) = (Vec::new(), Vec::new(), self.outcomes.len());
        for (path, outcome) in &self.outcomes {
            let name = path.to_string_lossy();
            if !fields.is_empty() {
                report.line("");
            }
            report.row("field", &name);
            let mut entry = match outcome {
                Ok(result) => {
                    result.show(report);
                    json!(result)
                }
                Err(failure) => {
                    report.row("failure", failure);
                    failed.push(name.clone());
                    json!({"failure": failure.to_string()})
                }
            };
            entry["field"] = json!(name);
            fields.push(entry);
        }
        report.key("fields", fields);
        if !failed.is_empty() {
            let names = failed.join(", ");
            report.fail(format!("{} of {count} fields have no result: {names}", failed.len()));
        }
        if let Some(journal) = self.journal.take() {
            report.on_success(journal.into_cleanup());
        }
    }
}

fn on_any_rank(context: &Context, holds: bool) -> bool {
    let mut count = [f64::from(holds)];
    context.job.ranks().inspect(|ranks| ranks.sum(&mut count));
    count[0] > 0.0
}
