//! `equigrid generate`.

use std::path::PathBuf;

use clap::{ValueEnum, value_parser};
use equigrid_gauge::{GaugeField, HeatBath};
use equigrid_io::Format;
use equigrid_lattice::{Coordinates, Seed};
use equigrid_studies::charge::ChargeSearch;

use super::info;
use crate::context::Context;
use crate::failure::Failure;
use crate::memory::Need;
use crate::report::Report;
use crate::settings::Settings;
use crate::{outputs, values};

const OVER_RELAXATIONS: usize = 4;

#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The lattice size, as in 8x8x8x16; all extents even
    #[arg(long, visible_alias = "dims", value_name = "SIZE", value_parser = values::dims)]
    lattice: Coordinates,
    /// The coupling of the Wilson action
    #[arg(long, default_value_t = 6.0, allow_hyphen_values = true, value_parser = values::non_negative)]
    beta: f64,
    /// The file to write
    #[arg(short, long, value_name = "FIELD")]
    output: PathBuf,
    /// Its format: nersc, ildg, openqcd or npy [default: by extension, else nersc]
    #[arg(long, value_name = "NAME")]
    format: Option<Format>,
    /// The links that the chain starts from
    #[arg(long, value_enum, ignore_case = true, default_value_t = Start::Cold)]
    start: Start,
    /// Sweeps to thermalise, each of one heat-bath and four over-relaxation passes
    #[arg(long, value_name = "N", default_value_t = 200)]
    sweeps: u64,
    /// Go on until the topological charge is Q
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    charge: Option<i32>,
    /// Sweeps between two candidates for --charge
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = value_parser!(u64).range(1..))]
    separation: u64,
    /// Candidates to try for --charge
    #[arg(long, value_name = "N", default_value_t = 500, value_parser = value_parser!(u64).range(1..))]
    candidates: u64,
}

#[derive(Clone, Copy, ValueEnum)]
enum Start {
    /// Unit matrices
    Cold,
    /// Random matrices
    Hot,
}

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let format = outputs::gauge_format(&flags.output, flags.format)?;
    outputs::check(&flags.output, [])?;
    let need = Need::fields(if flags.charge.is_some() { 6.0 } else { 2.0 });
    let lattice = context.lattice(flags.lattice, need)?;
    let seed = context.seed(&Settings::default())?;
    let start = match flags.start {
        Start::Cold => GaugeField::unit(&lattice),
        Start::Hot => GaugeField::random(&lattice, Seed::new(seed).named("hot start")),
    };
    let mut chain = HeatBath::new(start, flags.beta, OVER_RELAXATIONS, Seed::new(seed))?;
    tracing::info!(stage = "the field", steps = flags.sweeps, "thermalising");
    for step in 1..=flags.sweeps {
        chain.advance(1);
        tracing::debug!(step, steps = flags.sweeps, "sweep");
    }
    let charge = flags.charge.map(|charge| search(&mut chain, charge, flags)).transpose()?;

    let (field, sweeps) = (chain.field().clone(), chain.sweeps());
    drop((chain, lattice));
    let mut report = info::write(context, &flags.output, field, format)?;
    report.entry("beta", flags.beta).entry("sweeps", sweeps).entry("seed", seed);
    report.key("version", equigrid_system::VERSION);
    if let Some(charge) = charge {
        report.entry("q_5li", charge);
    }
    Ok(report)
}

/// Advances `chain` to a field of the `wanted` charge, and gives the charge as measured.
fn search(chain: &mut HeatBath, wanted: i32, flags: &Flags) -> Result<f64, Failure> {
    tracing::info!(stage = &*format!("Q = {wanted}"), steps = flags.candidates, "looking for");
    let mut search = ChargeSearch::new(wanted);
    search.separation = flags.separation;
    search.run(chain, flags.candidates)?.ok_or_else(|| {
        Failure::failed(format!(
            "none of {} fields has charge {wanted}: raise --candidates, or take a larger lattice or \
             a smaller beta",
            flags.candidates
        ))
    })
}
