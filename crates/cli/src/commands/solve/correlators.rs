//! The hadron correlators of `equigrid solve`, and their plot.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use equigrid_gauge::Boundary;
use equigrid_hadrons::{Contraction, Momentum};
use equigrid_io::write_atomically;
use equigrid_studies::plot;

use super::names::Pattern;
use super::results::FieldResult;
use super::sources::{SourcePlan, Sources};
use crate::failure::Failure;
use crate::report::Report;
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

    /// Draws one plot of all `results` that give it the same name. One that cannot be drawn fails the
    /// `report`, which still has the correlators.
    pub(super) fn draw<'a>(
        &self,
        results: impl IntoIterator<Item = (&'a Path, &'a FieldResult)>,
        boundary: Boundary,
        report: &mut Report,
    ) {
        let Some(name) = &self.plot else { return };
        let mut plots = BTreeMap::<_, Vec<_>>::new();
        for (field, result) in results {
            for result in result.masses() {
                plots.entry(name.at(field, result.mass)).or_default().extend(&result.hadrons);
            }
        }
        let mut drawn = Vec::new();
        for (path, hadrons) in plots {
            let draw = || {
                let correlators = hadrons.iter().map(|hadrons| hadrons.correlators());
                let correlators = correlators.collect::<Result<Vec<_>, _>>()?;
                let figure = plot::effective_masses(&correlators, boundary);
                Ok::<_, Failure>(write_atomically(&path, figure.map_err(Failure::failed)?)?)
            };
            match draw() {
                Ok(()) => drawn.push(path.to_string_lossy().into_owned()),
                Err(why) => report.fail(format!("{} is not drawn: {why}", path.display())),
            }
        }
        report.line("").shown("plots", &drawn, drawn.join(" "));
    }
}
