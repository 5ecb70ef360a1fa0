//! `equigrid info`.

use equigrid_gauge::GaugeField;
use equigrid_io::{
    ChainRecord, Format, LoadedGauge, Output, ReadOptions, SeaRecord, Verdict, write_gauge_of_chain,
};
use equigrid_lattice::size_text;
use equigrid_memory::Need;
use serde_json::json;

use crate::arguments::FieldFlags;
use crate::context::Context;
use crate::failure::Failure;
use crate::report::Report;
use crate::values;

#[derive(clap::Args)]
pub(crate) struct Flags {
    #[command(flatten)]
    field: FieldFlags,
}

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let FieldFlags { source, format } = &flags.field;
    Ok(describe(&context.read(&source.path, &source.options(*format), Need::fields(1.0))?))
}

/// Writes `field`, and describes what reading it back gives.
pub(super) fn write(
    context: &Context,
    (output, format): (&Output, Format),
    field: GaugeField,
    chain: Option<ChainRecord>,
) -> Result<Report, Failure> {
    write_gauge_of_chain(output.clone(), &field, format, chain)?;
    drop(field);
    read_back(context, (output, format))
}

/// Describes the file that has just been written.
pub(super) fn read_back(
    context: &Context,
    (output, format): (&Output, Format),
) -> Result<Report, Failure> {
    let mut options = ReadOptions::default();
    options.format = Some(format);
    // The memory that held the field a moment ago is enough.
    Ok(describe(&context.read(output.path(), &options, Need::fields(0.0))?))
}

fn verdict(verdict: Verdict) -> String {
    if verdict == Verdict::NotStored { "not checked".into() } else { verdict.to_string() }
}

fn describe(loaded: &LoadedGauge) -> Report {
    let (dims, links) = (loaded.field.lattice().dims(), &loaded.links);
    let (mut report, notes) = (Report::default(), loaded.field.doubts(false).notes());
    report
        .entry("format", loaded.format.to_string())
        .shown("dims", dims, size_text(dims))
        .entry("precision", loaded.precision.bits())
        .entry("plaquette", loaded.plaquette)
        .entry("link_trace", loaded.link_trace)
        .entry("checksum", verdict(loaded.checksum))
        .entry("header", verdict(loaded.header));
    let details = json!({
        "unitarity_error": links.unitarity_error,
        "negative_determinant": links.negative_determinant,
        "zero_links": links.zero_links,
        "boundary": links.boundary.map(values::boundary_text),
        "open_boundary": links.open_boundary.map(|axis| axis.to_string()),
    });
    let unitary = format!("unitary to {:.1e}", links.unitarity_error);
    let summary = if notes.is_empty() { unitary } else { notes.join("; ") };
    report.shown("links", details, summary).key("notes", [&loaded.notes[..], &notes].concat());
    if let Some(ChainRecord { beta, seed, sweep, .. }) = loaded.chain {
        let text = format!("beta {beta}, seed {seed}, sweep {sweep}");
        report.shown("chain", json!({"beta": beta, "seed": seed, "sweep": sweep}), text);
    }
    if let Some(SeaRecord { action, trajectory }) = &loaded.sea {
        let text = format!("trajectory {trajectory} of {}", action.escape_debug());
        report.shown("sea", json!({"action": action, "trajectory": trajectory}), text);
    }
    report
}
