//! `equigrid generate`.
//!
//! `plan` checks what is asked for, `names` numbers the files, and `chain` makes the fields.

mod chain;
mod flags;
mod names;
mod plan;

use chain::Chain;
pub(crate) use flags::Flags;
use plan::Plan;

use super::info;
use crate::context::Context;
use crate::failure::Failure;
use crate::report::Report;

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let plan = Plan::new(context, flags)?;
    let (mut chain, mut report) = (Chain::new(context, &plan)?, Report::default());
    if plan.is_series {
        let mut fields = Vec::new();
        for (index, path) in plan.paths.iter().enumerate() {
            let ((field, way), mut entry) = (chain.advance()?, Report::default());
            entry.entry("field", path.to_string_lossy());
            entry.append(info::write(context, path, field, plan.format)?).append(way);
            tracing::info!("field {} of {}: {}", index + 1, plan.paths.len(), path.display());
            fields.push(entry);
        }
        report.list("fields", fields);
    } else {
        let (field, way) = chain.advance()?;
        // Reading the file back then needs no more memory.
        drop(chain);
        report.append(info::write(context, &plan.paths[0], field, plan.format)?).append(way);
    }
    report.entry("beta", plan.beta).entry("seed", plan.seed);
    report.key("version", equigrid_system::VERSION).key("settings", plan.record());
    Ok(report)
}
