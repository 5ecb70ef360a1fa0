//! `equigrid convert`.

use std::path::PathBuf;

use equigrid_io::{Format, Kind};
use equigrid_memory::Need;

use super::info;
use crate::arguments::{GaugeSource, READING};
use crate::context::{Context, warn};
use crate::failure::Failure;
use crate::outputs;
use crate::report::Report;

#[derive(clap::Args)]
pub(crate) struct Flags {
    #[command(flatten)]
    source: GaugeSource,
    /// The file to write
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The format to write: nersc, ildg, openqcd or npy [default: by extension, else nersc]
    #[arg(long, value_name = "NAME")]
    format: Option<Format>,
    /// Replace another gauge field at OUT
    #[arg(long)]
    overwrite: bool,
    /// The format to read [default: by content]
    #[arg(long, value_name = "NAME", help_heading = READING)]
    input_format: Option<Format>,
}

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let format = outputs::gauge_format(&flags.output, flags.format)?;
    let path = &*flags.source.path;
    let output = outputs::claim(context.job, (&flags.output, Kind::Gauge), [path])?;
    let loaded =
        context.read(path, &flags.source.options(flags.input_format), Need::fields(1.5))?;
    warn(path, &loaded.field.doubts(false).notes());
    let output = (&output.overwrite(flags.overwrite), format);
    let mut report = match &loaded.sea {
        Some(sea) => {
            equigrid_io::write_gauge_of_sea(output.0.clone(), &{ loaded.field }, format, sea)?;
            info::read_back(context, output)?
        }
        None => info::write(context, output, loaded.field, loaded.chain)?,
    };
    report.notes(&loaded.notes);
    Ok(report)
}
