//! The plots of `equigrid solve`, which take in one field at a time.

use std::path::Path;

use equigrid_io::{Kind, Output, write_atomically};
use equigrid_studies::plot::Masses;

use super::names::FIELD;
use super::plan::Plan;
use super::results::FieldResult;
use crate::failure::Failure;
use crate::job::Job;
use crate::outputs;
use crate::report::Report;

/// Only the leading rank draws, since only it has the results that an ensemble resumed from.
pub(super) struct Plots<'a> {
    plan: &'a Plan<'a>,
    leads: bool,
    /// One for each mass, unless each field has plots of its own.
    averages: Vec<(Output, Result<Masses, Failure>)>,
    drawn: Vec<String>,
    failures: Vec<String>,
}

impl<'a> Plots<'a> {
    /// Claims the files that are drawn only at the end. Collective.
    pub(super) fn new(job: &Job, plan: &'a Plan) -> Result<Self, Failure> {
        let shared = plan.plot().filter(|name| !name.has(FIELD));
        let mut averages = Vec::new();
        for path in shared.iter().flat_map(|name| plan.at_each_mass(name, plan.fields[0])) {
            let output = outputs::claim(job, (&path, Kind::Plot), [])?;
            averages.push((output, Ok(Masses::new(plan.action.boundary))));
        }
        Ok(Self { plan, leads: job.leads(), averages, drawn: Vec::new(), failures: Vec::new() })
    }

    pub(super) fn add(&mut self, field: &Path, result: &FieldResult) {
        let Some(name) = self.plan.plot().filter(|_| self.leads) else { return };
        for (index, result) in result.masses().iter().enumerate() {
            let Some(hadrons) = &result.hadrons else { continue };
            let add =
                |mut masses: Masses| Ok(masses.add(&hadrons.correlators()?).map(|()| masses)?);
            let empty = Masses::new(self.plan.action.boundary);
            match self.averages.get_mut(index) {
                Some((_, masses)) => *masses = std::mem::replace(masses, Ok(empty)).and_then(add),
                None => self.draw(name.at(field, result.mass).into(), add(empty)),
            }
        }
    }

    /// Draws the averages. A plot that cannot be drawn fails the `report`, which still has the correlators.
    pub(super) fn finish(mut self, report: &mut Report) {
        if self.plan.plot().is_none() || !self.leads {
            return;
        }
        for (output, masses) in std::mem::take(&mut self.averages) {
            self.draw(output, masses);
        }
        self.failures.into_iter().for_each(|why| report.fail(why));
        self.drawn.sort();
        report.line("").shown("plots", &self.drawn, self.drawn.join(" "));
    }

    fn draw(&mut self, output: Output, masses: Result<Masses, Failure>) {
        let name = output.path().to_string_lossy().into_owned();
        let draw =
            |masses: Masses| Ok(write_atomically(output, masses.draw().map_err(Failure::failed)?)?);
        match masses.and_then(draw) {
            Ok(()) => self.drawn.push(name),
            Err(why) => self.failures.push(format!("{name} is not drawn: {why}")),
        }
    }
}
