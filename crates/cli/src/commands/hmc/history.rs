//! The file with a line for each trajectory, and what those add up to.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;

use equigrid_hmc::Trajectory;
use equigrid_spectroscopy::Estimate;
use serde_json::json;

use crate::report::Report;

pub(super) struct History {
    file: File,
    /// Without their terms.
    pub(super) all: Vec<Trajectory>,
    /// The seconds of each term since thermalisation.
    terms: BTreeMap<String, f64>,
}

impl History {
    /// Keeps the lines up to trajectory `last`. A run that was killed may have left more, which are made again.
    pub(super) fn open(path: &Path, last: i64) -> io::Result<Self> {
        let file = File::options().create(true).read(true).append(true).open(path)?;
        let (mut reader, mut line, mut kept) = (BufReader::new(file.try_clone()?), Vec::new(), 0);
        let mut history = Self { file, all: Vec::new(), terms: BTreeMap::new() };
        while history.all.last().is_none_or(|own| own.number < last) {
            line.clear();
            if reader.read_until(b'\n', &mut line)? == 0 || !line.ends_with(b"\n") {
                break;
            }
            let number = history.all.len() + 1;
            let damaged = |error| io::Error::other(format!("line {number} is damaged: {error}"));
            match serde_json::from_slice::<Trajectory>(&line).map_err(damaged)? {
                later if later.number > last => break,
                trajectory => history.count(trajectory),
            }
            kept += line.len() as u64;
        }
        history.file.set_len(kept).map(|()| history)
    }

    pub(super) fn add(&mut self, trajectory: Trajectory) -> io::Result<()> {
        self.file
            .write_all(format!("{}\n", json!(trajectory)).as_bytes())
            .map(|()| self.count(trajectory))
    }

    /// Puts its lines on the disk.
    pub(super) fn sync(&self) -> io::Result<()> {
        self.file.sync_data()
    }

    fn count(&mut self, mut trajectory: Trajectory) {
        for (name, seconds) in std::mem::take(&mut trajectory.terms) {
            if trajectory.number > 0 {
                *self.terms.entry(name).or_default() += seconds;
            }
        }
        self.all.push(trajectory);
    }

    /// Adds the trajectories after thermalisation, and their means.
    pub(super) fn summarise(&self, report: &mut Report) {
        let kept = &self.all[self.all.partition_point(|own| own.number <= 0)..];
        let entry =
            |&Trajectory { number, plaquette, delta_h, accepted, seconds, .. }: &Trajectory| json!({"number": number, "plaquette": plaquette, "delta_h": delta_h, "accepted": accepted, "seconds": seconds});
        report.shown("trajectories", Vec::from_iter(kept.iter().map(entry)), kept.len());
        if kept.is_empty() {
            return;
        }
        let mut mean = |key, of: fn(&Trajectory) -> f64| {
            let estimate = Estimate::mean(kept.iter().map(of));
            let lack =
                if estimate.error.is_none() { ", from too short a chain for an error" } else { "" };
            let shown = format!("{estimate}{lack}");
            report.shown(key, json!({"value": estimate.value, "error": estimate.error, "tau_int": estimate.tau_int}), shown);
        };
        mean("plaquette", |own| own.plaquette);
        mean("exp_delta_h", |own| (-own.delta_h).exp());
        let acceptance = kept.iter().filter(|own| own.accepted).count() as f64 / kept.len() as f64;
        let seconds: f64 = kept.iter().map(|own| own.seconds).sum();
        report.timing("acceptance", acceptance).timing("seconds_each", seconds / kept.len() as f64);
        let shares =
            BTreeMap::from_iter(self.terms.iter().map(|(name, own)| (name, own / seconds)));
        shares.iter().for_each(|(name, share)| {
            _ = report.line(format!("  {:>3.0}%  {name}", 100.0 * share))
        });
        report.key("shares", shares);
        if acceptance < 0.6 && kept.len() >= 20 {
            report.notes(&[
                "the acceptance is low: thermalise for longer, or give --integrators more steps"
                    .into(),
            ]);
        }
    }
}
