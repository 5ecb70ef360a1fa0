//! The flags of `equigrid generate`.

use std::path::PathBuf;
use std::str::FromStr;

use clap::{ValueEnum, value_parser};
use equigrid_io::Format;
use equigrid_lattice::Coordinates;
use serde::Serialize;

use crate::arguments::StartFlags;
use crate::values;

const SEVERAL: &str = "Several fields";

#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The lattice size, as in 8x8x8x16; all extents even [default: that of --from]
    #[arg(long, visible_alias = "dims", value_name = "SIZE", value_parser = values::dims)]
    pub(super) lattice: Option<Coordinates>,
    /// The coupling of the Wilson action [default: 6; with --from, that in its header]
    #[arg(long, allow_hyphen_values = true, value_parser = values::non_negative)]
    pub(super) beta: Option<f64>,
    /// The file to write; with --count, each field's number goes in place of {NUMBER} or into the name
    #[arg(short, long, value_name = "FIELD")]
    pub(super) output: PathBuf,
    /// Its format: nersc, ildg, openqcd or npy [default: by extension, else nersc]
    #[arg(long, value_name = "NAME")]
    pub(super) format: Option<Format>,
    /// Replace other gauge fields
    #[arg(long)]
    pub(super) overwrite: bool,
    /// The links that the chain starts from [default: cold]
    #[arg(long, value_enum, ignore_case = true)]
    pub(super) start: Option<Start>,
    /// Start from this gauge file
    #[arg(long, value_name = "FIELD", conflicts_with = "start")]
    pub(super) from: Option<PathBuf>,
    /// Sweeps to thermalise, each of one heat-bath and four over-relaxation passes [default: 200;
    /// with --from, --separation; with --md too, 0]
    #[arg(long, value_name = "N")]
    pub(super) sweeps: Option<u64>,
    /// Go on until the topological charge is Q
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    pub(super) charge: Option<i32>,
    /// Sweeps between two fields, or two candidates for --charge [default: 20]
    #[arg(long, value_name = "N")]
    pub(super) separation: Option<usize>,
    /// Candidates to try for --charge
    #[arg(long, value_name = "N", default_value_t = 500, value_parser = value_parser!(u64).range(1..))]
    pub(super) candidates: u64,
    /// Settings from a TOML file, or those recorded in a result; flags win
    #[arg(long, value_name = "FILE")]
    pub(super) recipe: Option<PathBuf>,
    /// Write so many numbered fields
    #[arg(long, value_name = "N", help_heading = SEVERAL)]
    pub(super) count: Option<usize>,
    /// Begin with this field of the chain, as when it is to go on [default: 1]
    #[arg(long, value_name = "N", help_heading = SEVERAL)]
    pub(super) first: Option<u32>,
    /// Take each field this much farther along one molecular-dynamics trajectory
    #[arg(long, value_name = "STEP", allow_hyphen_values = true, value_parser = values::finite)]
    #[arg(help_heading = SEVERAL)]
    pub(super) md: Option<f64>,
    #[command(flatten)]
    pub(super) reading: StartFlags,
}

#[derive(Clone, Copy, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Start {
    /// Unit matrices
    Cold,
    /// Random matrices
    Hot,
}

impl FromStr for Start {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        ValueEnum::from_str(text.trim(), true).map_err(|_| "expected `cold` or `hot`")
    }
}
