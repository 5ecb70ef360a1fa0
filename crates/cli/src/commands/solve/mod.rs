//! `equigrid solve`.
//!
//! `plan` checks what is asked for, `field` does it on one gauge field, `ensemble` on many, and
//! `results` reports it. Which solver runs is the business of the library's `Policy`.

mod correlators;
mod ensemble;
mod field;
mod flags;
mod journal;
mod method;
mod names;
mod plan;
mod results;
mod sources;
mod spinor_files;

use ensemble::Ensemble;
pub(crate) use flags::Flags;
use plan::Plan;

use crate::context::Context;
use crate::failure::Failure;
use crate::report::Report;

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let plan = Plan::new(context, flags)?;
    let mut report = Report::default();
    // The result of a single mass on a single field has settings of its own, which replace these.
    report.key("settings", plan.record());
    // Only the leading rank has the results that an ensemble resumed from.
    let plotter = plan.correlators.as_ref().filter(|_| context.job.leads());
    let boundary = plan.action.boundary;
    if let ([path], None) = (&plan.fields[..], &plan.results) {
        let result = field::solve(context, &plan, path, &mut None)?;
        result.show(report.keys(&result));
        plotter.inspect(|plotter| plotter.draw([(*path, &result)], boundary, &mut report));
    } else {
        let mut ensemble = Ensemble::solve(context, &plan)?;
        ensemble.report(&mut report);
        plotter.inspect(|plotter| plotter.draw(ensemble.results(), boundary, &mut report));
    }
    Ok(report)
}
