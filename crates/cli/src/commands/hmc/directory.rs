//! The files of an ensemble, in an order of writing that a kill cannot spoil.
//!
//! The history may run ahead of the checkpoint, and is then cut back. A field never does: it is written after
//! its checkpoint, or from that.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use equigrid_hmc::{Chain, Fixed, Trajectory};
use equigrid_io::{Format, Kind, Output, SeaRecord, write_atomically, write_gauge_of_sea};
use equigrid_studies::plot;
use serde_json::{Map, Value, json};

use super::checkpoint::Checkpoint;
use super::history::History;
use super::plan::Plan;
use crate::failure::Failure;
use crate::job::Job;
use crate::outputs;

pub(super) const CHECKPOINT: &str = "checkpoint.safetensors";
const HISTORY: &str = "trajectories.jsonl";
const SETTINGS: &str = "settings.json";
const PLOT: &str = "history.svg";
const FIELD: &str = "field.";

/// The most work that a kill costs, beyond one trajectory.
const PAUSE: Duration = Duration::from_secs(10);

pub(super) struct Directory<'a> {
    job: &'a Job,
    path: PathBuf,
    /// Its claim keeps other runs away.
    checkpoint: Output,
    /// Only the leader has one.
    pub(super) history: Option<History>,
    saved: Instant,
}

fn unwritten(path: &Path) -> impl FnOnce(std::io::Error) -> Failure {
    move |error| Failure::failed(format!("{}: {error}", path.display()))
}

impl<'a> Directory<'a> {
    /// Makes it if it is missing. Another run's files are never replaced or joined.
    pub(super) fn claim(job: &'a Job, path: &Path) -> Result<Self, Failure> {
        job.on_leader(|| fs::create_dir_all(path).map_err(unwritten(path)))?;
        let checkpoint = outputs::claim(job, (&path.join(CHECKPOINT), Kind::Tensors), [])?;
        job.on_leader(|| {
            let mut names = fs::read_dir(path)
                .map_err(unwritten(path))?
                .flatten()
                .map(|entry| entry.file_name());
            let is_ours =
                |name: &str| [HISTORY, SETTINGS, PLOT].contains(&name) || name.starts_with(FIELD);
            match names.find(|name| is_ours(&name.to_string_lossy())) {
                Some(name) if !checkpoint.path().exists() => Err(Failure::usage(format!(
                    "{} has {} but no {CHECKPOINT} to go on from: name another directory",
                    path.display(),
                    name.display()
                ))),
                _ => Ok(()),
            }
        })?;
        Ok(Self { job, path: path.into(), checkpoint, history: None, saved: Instant::now() })
    }

    /// Brings all files to where `chain` stands.
    pub(super) fn begin(&mut self, plan: &Plan, chain: &Chain) -> Result<(), Failure> {
        self.keep(plan, chain)?;
        let path = self.path.join(HISTORY);
        self.history = self
            .job
            .on_leader(|| History::open(&path, chain.number()).map_err(unwritten(&path)))?;
        Ok(())
    }

    /// Takes the `trajectory` that `chain` has just made.
    pub(super) fn add(
        &mut self,
        plan: &Plan,
        chain: &Chain,
        trajectory: Trajectory,
    ) -> Result<(), Failure> {
        let path = self.path.join(HISTORY);
        self.job.on_leader(|| {
            self.history
                .as_mut()
                .map_or(Ok(()), |own| own.add(trajectory))
                .map_err(unwritten(&path))
        })?;
        match self.job.on_any_rank(self.saved.elapsed() > PAUSE) {
            true => self.save(plan, chain),
            false if self.field_path(plan, chain).is_some() => self.keep(plan, chain),
            false => Ok(()),
        }
    }

    /// Writes all that is due, with the settings and the plot.
    pub(super) fn save(&mut self, plan: &Plan, chain: &Chain) -> Result<(), Failure> {
        self.keep(plan, chain)?;
        self.job.on_leader(|| {
            write_atomically(
                self.path.join(SETTINGS),
                format!("{:#}\n", json!(record_with_scheme(plan, chain))),
            )?;
            let all = self.history.iter().flat_map(|history| &history.all);
            let points = Vec::from_iter(
                all.map(|own| (own.number, own.plaquette, own.delta_h, own.accepted)),
            );
            if !points.is_empty() {
                write_atomically(
                    self.path.join(PLOT),
                    plot::trajectories(&points).map_err(Failure::failed)?,
                )?;
            }
            Ok(())
        })?;
        self.saved = Instant::now();
        Ok(())
    }

    /// Writes the checkpoint, and the field if that is one of the ensemble.
    fn keep(&self, plan: &Plan, chain: &Chain) -> Result<(), Failure> {
        self.job.on_leader(|| {
            self.history.iter().try_for_each(History::sync).map_err(unwritten(&self.path))
        })?;
        Checkpoint::write(self.checkpoint.clone(), chain, &plan.record(&plan.settings.fixed))?;
        if let Some(path) =
            self.field_path(plan, chain).filter(|path| !self.job.on_any_rank(path.exists()))
        {
            let sea = SeaRecord {
                action: plan.settings.theory.to_string(),
                trajectory: chain.number().unsigned_abs(),
            };
            write_gauge_of_sea(path, chain.field(), plan.format, &sea)?;
        }
        Ok(())
    }

    fn field_path(&self, plan: &Plan, chain: &Chain) -> Option<PathBuf> {
        let number = u64::try_from(chain.number())
            .ok()
            .filter(|&n| n > 0 && n.is_multiple_of(plan.save_every))?;
        let extension = if plan.format == Format::Ildg { "lime" } else { "nersc" };
        Some(self.path.join(format!("{FIELD}{number:07}.{extension}")))
    }
}

/// The settings, with all choices of the algorithm once thermalisation has ended them.
pub(super) fn record_with_scheme(plan: &Plan, chain: &Chain) -> Map<String, Value> {
    let frozen = chain.scheme().filter(|_| chain.number() >= 0).cloned().map(Fixed::from);
    plan.record(frozen.as_ref().unwrap_or(&plan.settings.fixed))
}
