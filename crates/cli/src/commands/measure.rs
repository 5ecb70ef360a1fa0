//! `equigrid measure`.

use equigrid_memory::Need;

use crate::arguments::FieldFlags;
use crate::context::{Context, admit};
use crate::failure::Failure;
use crate::report::Report;
use crate::values;

#[derive(clap::Args)]
pub(crate) struct Flags {
    #[command(flatten)]
    field: FieldFlags,
    /// First make N steps of stout smearing
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u16).range(..=10_000))]
    stout: u16,
    /// The weight of stout smearing, in all four directions
    #[arg(long, default_value_t = 0.1, allow_hyphen_values = true, value_parser = values::non_negative)]
    rho: f64,
    /// Then follow the Wilson flow to time T
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = values::non_negative)]
    flow: Option<f64>,
    /// The step of the flow's integrator
    #[arg(long, value_name = "STEP", default_value_t = 0.02, allow_hyphen_values = true)]
    #[arg(value_parser = values::non_negative)]
    flow_step: f64,
}

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let FieldFlags { source, format } = &flags.field;
    let loaded = context.read(&source.path, &source.options(*format), Need::fields(4.0))?;
    let notes = admit(&source.path, &loaded, source.accept_links)?;
    let mut field = { loaded }.field.stout(flags.rho, flags.stout.into())?;
    if let Some(time) = flags.flow {
        field = field.flow(time, flags.flow_step)?;
    }
    let mut report = Report::default();
    report
        .entry("plaquette", field.weighted_plaquette())
        .entry("q_clover", field.clover_charge())
        .entry("q_5li", field.five_loop_charge());
    if let Some(time) = flags.flow {
        report
            .entry("t2e_plaq", time * time * field.plaquette_energy())
            .entry("t2e_clover", time * time * field.clover_energy());
    }
    report.notes(&notes);
    Ok(report)
}
