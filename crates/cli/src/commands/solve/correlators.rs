//! The hadron correlators of `equigrid solve`.

use std::path::PathBuf;

use equigrid_hadrons::{Contraction, Momentum};

use super::names::Pattern;
use super::sources::{SourcePlan, Sources};
use crate::failure::Failure;
use crate::settings::{Record, Settings};

const CORRELATORS: &str = "Correlators";

#[derive(clap::Args)]
pub(super) struct CorrelatorFlags {
    /// Contract the sixteen mesons and the nucleon
    #[arg(long, help_heading = CORRELATORS)]
    correlators: bool,
    /// Their momentum at the sink, in units of 2 pi / L
    #[arg(long, value_name = "NX,NY,NZ", allow_hyphen_values = true, help_heading = CORRELATORS)]
    sink_momentum: Option<Momentum>,
    /// Smear the sink as --wuppertal does the source
    #[arg(long, help_heading = CORRELATORS)]
    smear_sink: bool,
    /// Draw the effective masses, averaged over the fields; it implies --correlators
    #[arg(long, value_name = "FILE.svg", help_heading = CORRELATORS)]
    plot: Option<PathBuf>,
}

pub(super) struct CorrelatorPlan {
    momentum: Option<Momentum>,
    smear_sink: bool,
    pub(super) plot: Option<Pattern>,
}

impl CorrelatorPlan {
    /// None if no correlators are asked for.
    pub(super) fn new(
        flags: &CorrelatorFlags,
        settings: &Settings,
    ) -> Result<Option<Self>, Failure> {
        let is_set = |flag: bool, key| settings.get(key).map(|set| flag || set == Some(true));
        let plan = Self {
            momentum: settings.parsed(flags.sink_momentum, "sink_momentum")?,
            smear_sink: is_set(flags.smear_sink, "smear_sink")?,
            plot: settings.or(flags.plot.clone(), "plot")?.map(Pattern),
        };
        if is_set(flags.correlators, "correlators")? || plan.plot.is_some() {
            return Ok(Some(plan));
        }
        let idle =
            plan.momentum.map(|_| "--sink-momentum").or(plan.smear_sink.then_some("--smear-sink"));
        idle.map_or(Ok(None), |flag| Err(Failure::usage(format!("{flag} needs --correlators"))))
    }

    pub(super) fn check(&self, sources: &SourcePlan) -> Result<(), Failure> {
        if self.smear_sink && sources.wuppertal.is_none() {
            return Err(Failure::usage("--smear-sink needs the smearing of --wuppertal"));
        }
        Ok(())
    }

    pub(super) fn record(&self, record: Record) -> Record {
        (record.with("correlators", true).with("smear_sink", self.smear_sink))
            .with_any("sink_momentum", self.momentum.map(|momentum| momentum.to_string()))
    }

    pub(super) fn contraction(&self, sources: &Sources) -> Result<Option<Contraction>, Failure> {
        let Some(shaped) = sources.shaped() else { return Ok(None) };
        let contraction = Contraction::new(shaped)?.momentum(self.momentum.unwrap_or_default());
        Ok(Some(match sources.smearing.as_ref().filter(|_| self.smear_sink) {
            Some(smearing) => contraction.smearing(smearing)?,
            None => contraction,
        }))
    }

    /// The propagators that a meson is made of.
    pub(super) fn quarks(&self, sources: &SourcePlan) -> usize {
        let moves =
            |momentum: Option<Momentum>| momentum.unwrap_or_default() != Momentum::default();
        1 + usize::from(moves(self.momentum) && moves(sources.momentum))
    }
}
