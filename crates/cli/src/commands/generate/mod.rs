//! `equigrid generate`.
//!
//! `plan` checks what is asked for, `names` numbers the files, `start` finds the first links, and
//! `chain` makes the fields.

mod chain;
mod flags;
mod names;
mod plan;
mod start;

use chain::Chain;
use equigrid_io::Output;
pub(crate) use flags::Flags;
use plan::Plan;
use start::Beginning;

use super::info;
use crate::context::Context;
use crate::failure::Failure;
use crate::report::Report;

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let plan = Plan::new(context, flags)?;
    let mut beginning = Beginning::new(context, &plan)?;
    let notes = std::mem::take(&mut beginning.notes);
    let (mut chain, mut report) = (Chain::new(&plan, beginning)?, Report::default());
    if let Some(series) = &plan.series {
        for (index, path) in series.paths().enumerate() {
            let ((field, record, way), mut entry) = (chain.advance()?, Report::default());
            let output = match index {
                0 => plan.output.clone(),
                _ => Output::from(&path).overwrite(plan.overwrites),
            };
            entry.entry("field", path.to_string_lossy());
            entry
                .append(info::write(context, (&output, plan.format), field, Some(record))?)
                .append(way);
            tracing::info!("field {} of {}: {}", index + 1, series.count, path.display());
            context.job.on_leader(|| report.add_field(&entry, context.prints_json))?;
        }
    } else {
        let (field, record, way) = chain.advance()?;
        // Reading the file back then needs no more memory.
        drop(chain);
        report
            .append(info::write(context, (&plan.output, plan.format), field, Some(record))?)
            .append(way);
    }
    report.entry("action", "quenched Wilson").entry("beta", plan.beta).entry("seed", plan.seed);
    report
        .key("version", equigrid_model_files::VERSION)
        .key("settings", plan.record())
        .notes(&notes);
    Ok(report)
}
