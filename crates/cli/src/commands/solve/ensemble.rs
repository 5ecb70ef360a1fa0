//! Solving on many gauge fields, each of which may fail alone.

use std::time::Instant;

use equigrid_system::Census;

use super::field;
use super::journal::Journal;
use super::names::FIELD;
use super::plan::Plan;
use super::plots::Plots;
use crate::context::Context;
use crate::failure::Failure;
use crate::memory::Need;
use crate::report::Report;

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
    let mut journal = context.job.on_leader(|| Journal::open(plan))?;
    let (start, mut solved, count) = (Instant::now(), 0_u32, plan.fields.len());
    let (mut carried, mut failed) = (None, Vec::new());
    for (index, &path) in plan.fields.iter().enumerate() {
        let place = format!("field {} of {count}: {}", index + 1, path.display());
        let mut journal = journal.as_mut().map(|journal| (journal.entry(path), journal));
        let found = journal.as_mut().and_then(|(entry, journal)| journal.find(entry, path));
        let outcome = if context.job.on_any_rank(found.is_some()) {
            tracing::info!("{place}: resumed, as it was solved before");
            found.inspect(|result| result.recall(path)).map(Ok)
        } else {
            match start.elapsed().checked_div(solved).map(|each| each.as_secs_f64()) {
                Some(each) => {
                    tracing::info!("{place} (about {:.0} s to go)", each * (count - index) as f64);
                }
                None => tracing::info!("{place}"),
            }
            let outcome = field::solve(context, plan, path, &mut carried);
            solved += u32::from(outcome.is_ok());
            if let (Ok(result), Some((entry, journal))) = (&outcome, journal) {
                journal.add(entry, path, result).unwrap_or_else(|why| report.fail(why.to_string()));
            }
            Some(outcome)
        };

        let (name, mut entry) = (path.to_string_lossy(), Report::default());
        entry.entry("field", &name);
        match outcome {
            Some(Ok(result)) => {
                result.show(entry.keys(&result));
                plots.add(path, &result);
            }
            Some(Err(failure)) => {
                tracing::warn!("{place} has no result: {failure}");
                entry.entry("failure", failure.to_string());
                failed.push(name);
            }
            None => {}
        }
        context.job.on_leader(|| report.add_field(&entry, context.prints_json))?;
    }
    if !failed.is_empty() {
        let names = failed.join(", ");
        report.fail(format!("{} of {count} fields have no result: {names}", failed.len()));
    }
    if let Some(cleanup) = journal.and_then(Journal::into_cleanup) {
        report.on_success(cleanup);
    }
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
