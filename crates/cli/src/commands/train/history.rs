//! The course of a training on held-out samples: in the report, and in two files beside the model.

use std::fs;
use std::path::{Path, PathBuf};

use equigrid_io::{Kind, Output, write_atomically};
use equigrid_multigrid::{Curve, HeldOut};
use equigrid_studies::plot;
use serde::{Deserialize, Serialize};

use crate::failure::Failure;
use crate::job::Job;
use crate::report::Report;

/// One run of Adam. The names of these fields are its JSON keys.
#[derive(Serialize, Deserialize)]
struct Stage {
    stage: String,
    steps: usize,
    first_cost: f64,
    last_cost: f64,
    held_out: Vec<HeldOut>,
}

pub(super) struct History<'a> {
    job: &'a Job,
    model: &'a Path,
    /// Those of the model that this one goes on from, if its file of them is still there.
    stages: Vec<Stage>,
}

fn beside(model: &Path, extension: &str) -> PathBuf {
    model.with_added_extension("history").with_added_extension(extension)
}

impl Stage {
    fn new(curve: &Curve) -> Option<Self> {
        // A checkpoint of 0.1 has no held-out costs.
        let ends = curve.held_out.first().zip(curve.held_out.last()).map(|(a, b)| (a.cost, b.cost));
        let (first_cost, last_cost) =
            ends.or(curve.costs.first().copied().zip(curve.costs.last().copied()))?;
        let (stage, held_out) = (curve.stage.into(), curve.held_out.clone());
        Some(Self { stage, steps: curve.costs.len(), first_cost, last_cost, held_out })
    }

    fn line(&self) -> String {
        let Self { stage, steps, first_cost, last_cost, .. } = self;
        let counts = Vec::from_iter(self.held_out.iter().filter_map(HeldOut::count));
        let counts = if counts.is_empty() {
            String::new()
        } else {
            format!("; iterations {}", counts.join(", "))
        };
        format!(
            "{stage:<16} held-out cost {first_cost:.3e} to {last_cost:.3e} in {steps} steps{counts}"
        )
    }
}

impl<'a> History<'a> {
    pub(super) fn new(job: &'a Job, model: &'a Path, earlier: Option<&Path>) -> Self {
        let read = |path| serde_json::from_slice(&fs::read(beside(path, "json")).ok()?).ok();
        Self { job, model, stages: earlier.and_then(read).unwrap_or_default() }
    }

    /// The model is safe by now, so a file that cannot be written is only worth a warning.
    pub(super) fn finish(mut self, curves: &[Curve], report: &mut Report) {
        let stages = Vec::from_iter(curves.iter().filter_map(Stage::new));
        stages.iter().for_each(|stage| _ = report.line(stage.line()));
        report.key("stages", &stages);
        self.stages.extend(stages);
        if self.job.leads() && self.stages.iter().any(|stage| !stage.held_out.is_empty()) {
            match self.write() {
                Ok(()) => _ = report.entry("history", beside(self.model, "json").to_string_lossy()),
                Err(why) => tracing::warn!("the history is not written: {why}"),
            }
        }
    }

    fn write(&self) -> Result<(), Failure> {
        let runs = self.stages.iter().map(|stage| (stage.stage.as_str(), &stage.held_out[..]));
        let json = serde_json::to_string_pretty(&self.stages).map_err(Failure::failed)? + "\n";
        write_atomically(Output::from(beside(self.model, "json")).claim(Kind::Text)?, json)?;
        let figure = plot::held_out(runs).map_err(Failure::failed)?;
        Ok(write_atomically(Output::from(beside(self.model, "svg")).claim(Kind::Plot)?, figure)?)
    }
}
