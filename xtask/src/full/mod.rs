//! `reproduce --full`: the paper's models, trained to convergence.

mod journal;
mod outcome;
mod report;
mod trainee;

use std::path::Path;

use clap::ValueEnum;
use equigrid::io::write_atomically;
use equigrid::scan::{Row, Scan};
use equigrid::{Dirac, Multigrid};

use crate::{Result, spectrum};
use journal::Journal;
use outcome::{Counts, Outcome, WATCHED};
use trainee::Trainee;

/// The trainings of a full run.
#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Training {
    Galerkin,
    Original,
    Plain,
    Smoother,
    /// `galerkin` again, with the next seed.
    SecondSeed,
}

impl Training {
    /// The model, and what is added to the seed.
    fn preset(self) -> (&'static str, u64) {
        match self {
            Self::Galerkin => ("galerkin", 0),
            Self::Original => ("original", 0),
            Self::Plain => ("plain", 0),
            Self::Smoother => ("smoother", 0),
            Self::SecondSeed => ("galerkin", 1),
        }
    }
}

/// A training has converged when twice the steps save less than this share of the iterations.
const LEAST_GAIN: f64 = 0.05;
/// The doublings up to the preset's own steps. They are so short that one may gain nothing by chance.
const UNJUDGED: usize = trainee::FIRST_SHARE.ilog2() as usize;

/// A full run at the masses of `scan`, of which `lightest` has the last. Its files go into `out`.
pub(crate) struct Full<'a> {
    pub(crate) scan: &'a Scan,
    pub(crate) lightest: &'a Dirac,
    pub(crate) out: &'a Path,
    /// No training is doubled beyond so many steps with local weights.
    pub(crate) most_steps: usize,
}

impl Full<'_> {
    /// Does all trainings, writes the figures and the report, and returns that.
    pub(crate) fn run(&self, critical: f64, heading: &str) -> Result<String> {
        let outcomes = Training::value_variants().iter().map(|&training| self.outcome(training));
        let outcomes = outcomes.collect::<Result<Vec<_>>>()?;
        let report = format!("{heading}{}", report::text(self.scan, &outcomes));
        for (name, svg) in report::figures(self.scan, &outcomes, critical)? {
            write_atomically(self.out.join(format!("{name}.svg")), svg)?;
        }
        write_atomically(self.out.join("full.md"), &report)?;
        Ok(report)
    }

    /// Does one training, for a later [`run`](Self::run) to find, and returns its report.
    pub(crate) fn run_only(&self, training: Training) -> Result<String> {
        Ok(report::text(self.scan, &[self.outcome(training)?]))
    }

    fn outcome(&self, training: Training) -> Result<Outcome> {
        let (&Self { scan, lightest, out, most_steps }, (preset, offset)) =
            (self, training.preset());
        let (_, recipe) = scan.models.iter().find(|(name, _)| name == preset).ok_or(preset)?;
        let seed = scan.seed.wrapping_add(offset);
        let path = out.join("full").join(format!("{preset}-seed{seed}"));
        let identity = (recipe, &scan.masses, scan.seed, scan.sources, scan.limits.max_iterations);
        let journal = Journal::open(&path.with_extension("json"), serde_json::to_value(identity)?)?;
        let trainee = Trainee::new(preset, recipe, lightest, seed, &path, journal.is_new());
        let name = if offset == 0 { preset.into() } else { format!("{preset}, seed {seed}") };
        Study { name, scan, lightest, trainee, journal }.finish(most_steps)
    }
}

/// The measurements on one model. It is trained only as far as one that is missing needs it.
struct Study<'a> {
    name: String,
    scan: &'a Scan,
    lightest: &'a Dirac,
    trainee: Trainee<'a>,
    journal: Journal,
}

impl Study<'_> {
    fn finish(mut self, most_steps: usize) -> Result<Outcome> {
        let (mut steps, watched) = (self.trainee.first_steps(), self.scan.masses[WATCHED]);
        let mut progress = vec![(steps, self.counts(steps, watched)?)];
        while !has_converged(&progress) && (2 * steps <= most_steps || self.has_done(2 * steps)?) {
            steps *= 2;
            progress.push((steps, self.counts(steps, watched)?));
        }
        let (mut counts, mut edges) = (Vec::new(), Vec::new());
        for &mass in &self.scan.masses {
            counts.push(self.counts(steps, mass)?);
            edges.push(self.measure("edge", steps, mass, spectrum::preconditioned_edge)?);
        }
        let has_converged = has_converged(&progress);
        Ok(Outcome { name: self.name, progress, has_converged, counts, edges })
    }

    /// Whether an earlier run got as far as `steps`.
    fn has_done(&mut self, steps: usize) -> Result<bool> {
        let counts = key("counts", steps, self.scan.masses[WATCHED]);
        Ok(self.journal.has(&counts) || self.trainee.steps_done()? >= steps)
    }

    fn counts(&mut self, steps: usize, mass: f64) -> Result<Counts> {
        let (name, scan, mut unrestarted) = (self.name.clone(), self.scan, self.scan.clone());
        unrestarted.limits = scan.limits.restart(scan.limits.max_iterations);
        let counts: Counts = self.measure("counts", steps, mass, |model, dirac| {
            Ok([scan.row_of(&name, model, dirac)?, unrestarted.row_of(&name, model, dirac)?])
        })?;
        let [with, without] = counts.each_ref().map(Row::count);
        tracing::info!("{name}, {steps} steps, mass {mass}: {with}, and {without} with no restart");
        Ok(counts)
    }

    /// What `take` finds for the model after `steps` at `mass`, unless the journal has it.
    fn measure<T: serde::Serialize + serde::de::DeserializeOwned>(
        &mut self,
        what: &str,
        steps: usize,
        mass: f64,
        take: impl FnOnce(&Multigrid, &Dirac) -> Result<T>,
    ) -> Result<T> {
        self.journal.remembered(&key(what, steps, mass), || {
            let (model, dirac) = (self.trainee.after(steps)?, self.lightest.with_mass(mass)?);
            model.update(dirac.problem())?;
            take(model, &dirac)
        })
    }
}

fn key(what: &str, steps: usize, mass: f64) -> String {
    format!("{what} after {steps} steps at mass {mass}")
}

/// Whether the last doubling gained too little, with restarts and without.
fn has_converged(progress: &[(usize, Counts)]) -> bool {
    let Some([.., (_, before), (_, after)]) = progress.get(UNJUDGED..) else { return false };
    let mean = |row: &Row| row.iterations.map_or(f64::INFINITY, |count| count.mean);
    before.iter().zip(after).all(|(before, after)| mean(after) > (1.0 - LEAST_GAIN) * mean(before))
}

#[cfg(test)]
mod tests;
