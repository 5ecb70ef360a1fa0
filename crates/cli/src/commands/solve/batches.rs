//! Taking the sources through a solver, a batch at a time.

use std::time::Instant;

use equigrid_hadrons::pion_correlator;
use equigrid_io::SpinorWriter;
use equigrid_multigrid::{Error, Limits, Solver};
use serde_json::{Value, json};

use super::method::Outer;
use super::sources::Sources;
use crate::failure::Failure;
use crate::job::Job;
use crate::report::Report;

/// The solves of one command, and what has come of them so far.
pub(super) struct Batches<'a> {
    job: &'a Job,
    sources: &'a Sources,
    limits: Limits,
    writer: Option<SpinorWriter>,
    solves: Vec<Solve>,
    pion: Vec<f64>,
    /// The time of a batch that failed. It counts for the next.
    lost_seconds: f64,
}

struct Solve {
    solver: Outer,
    iterations: usize,
    applications: usize,
    residual: f64,
    seconds: f64,
    traffic: Option<[f64; 3]>,
}

impl<'a> Batches<'a> {
    pub(super) fn new(
        job: &'a Job,
        sources: &'a Sources,
        limits: Limits,
        writer: Option<SpinorWriter>,
    ) -> Self {
        let (solves, pion) = (Vec::new(), Vec::new());
        Self { job, sources, limits, writer, solves, pion, lost_seconds: 0.0 }
    }

    /// The number of sources still to be solved for.
    pub(super) fn left(&self) -> usize {
        self.sources.count() - self.solves.len()
    }

    /// Solves for the sources that are left, or until `gives_way(sources left, last iterations)`.
    /// The inner error is a solve that did not converge. Another solver can go on from either.
    pub(super) fn run(
        &mut self,
        solver: &Solver,
        outer: Outer,
        gives_way: fn(usize, usize) -> bool,
    ) -> Result<Result<(), Error>, Failure> {
        let steps = self.sources.count();
        tracing::info!(stage = "D x = b", steps, "solving");
        while self.left() > 0 {
            let batch = (self.solves.len()..steps).take(solver.batch());
            let batch =
                batch.map(|index| self.sources.get(index)).collect::<Result<Vec<_>, _>>()?;
            let (start, before) = (Instant::now(), self.job.traffic());
            let solutions = solver.solve_many(&batch.iter().collect::<Vec<_>>(), self.limits);
            let seconds = start.elapsed().as_secs_f64() + std::mem::take(&mut self.lost_seconds);
            let solutions = match solutions {
                Err(error @ Error::Unsolved { .. }) => {
                    self.lost_seconds = seconds;
                    return Ok(Err(error));
                }
                other => other?,
            };

            let share = 1.0 / batch.len() as f64;
            let traffic = (self.job.traffic().zip(before))
                .map(|(after, before)| [0, 1, 2].map(|i| (after[i] - before[i]) as f64 * share));
            for solution in solutions {
                if let Some(writer) = &mut self.writer {
                    writer.write(&solution.x)?;
                }
                if let Sources::Point(lattice) = self.sources {
                    self.pion.resize(lattice.dims()[3], 0.0);
                    let terms = pion_correlator([&solution.x]);
                    self.pion.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                }
                let equigrid_multigrid::Solution { iterations, applications, residual, .. } =
                    solution;
                let (solver, seconds) = (outer, seconds * share);
                self.solves.push(Solve {
                    solver,
                    iterations,
                    applications,
                    residual,
                    seconds,
                    traffic,
                });
            }
            tracing::debug!(step = self.solves.len(), steps, "solved");
            if self.solves.last().is_some_and(|last| gives_way(self.left(), last.iterations)) {
                break;
            }
        }
        Ok(Ok(()))
    }

    /// Puts the file of solutions in place, and adds the results to `report`.
    pub(super) fn finish(self, report: &mut Report) -> Result<(), Failure> {
        self.writer.map(SpinorWriter::finish).transpose()?;
        report.key("solves", self.solves.iter().map(Solve::json).collect::<Vec<_>>());
        report.line("\nsource  iterations   residual    seconds");
        for (index, Solve { iterations, residual, seconds, .. }) in self.solves.iter().enumerate() {
            report.line(format!("{index:>6} {iterations:>11} {residual:>10.2e} {seconds:>10.4}"));
        }
        if !self.pion.is_empty() {
            report.key("pion", &self.pion).line("\n     t  pion");
            for (time, value) in self.pion.iter().enumerate() {
                report.line(format!("{time:>6}  {value:.10e}"));
            }
        }
        Ok(())
    }
}

impl Solve {
    fn json(&self) -> Value {
        let mut solve = json!({
            "solver": self.solver,
            "iterations": self.iterations,
            "applications": self.applications,
            "residual": self.residual,
            "seconds": self.seconds,
        });
        if let Some([bytes, messages, sums]) = self.traffic {
            solve["traffic"] = json!({"bytes": bytes, "messages": messages, "global_sums": sums});
        }
        solve
    }
}
