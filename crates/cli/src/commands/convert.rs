//! `equigrid convert`.

use std::path::PathBuf;

use equigrid_io::Format;

use super::info;
use crate::arguments::{FieldFlags, GaugeSource, READING};
use crate::context::Context;
use crate::failure::Failure;
use crate::memory::Need;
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
    /// The format to read [default: by content]
    #[arg(long, value_name = "NAME", help_heading = READING)]
    input_format: Option<Format>,
}

pub(super) fn run(context: &Context, flags: Flags) -> Result<Report, Failure> {
    let format = outputs::gauge_format(&flags.output, flags.format)?;
    outputs::check(&flags.output, [&*flags.source.path])?;
    let input = FieldFlags { source: flags.source, format: flags.input_format };
    info::write(context, &flags.output, context.field(&input, Need::fields(1.5))?, format)
}
