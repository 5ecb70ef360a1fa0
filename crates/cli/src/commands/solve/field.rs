//! The solves on one gauge field: each mass in turn, and its sources a batch at a time.

use std::path::Path;
use std::time::Instant;

use equigrid_hadrons::pion_correlator;
use equigrid_io::{SpinorFile, SpinorWriter};
use equigrid_lattice::Seed;
use equigrid_multigrid::{Krylov, Solved};
use equigrid_system::Dirac;

use super::method::Prepared;
use super::plan::Plan;
use super::results::{FieldResult, MassResult, Solve};
use super::sources::Sources;
use super::spinor_files::open_guesses;
use crate::context::Context;
use crate::failure::Failure;
use crate::memory::Need;

pub(super) fn solve(context: &Context, plan: &Plan, path: &Path) -> Result<FieldResult, Failure> {
    let need = Need::OPERATOR + plan.method.need(plan.limits)?;
    let lightest = Dirac::new(&context.field_at(path, plan.reading, need)?, plan.action)?;
    let (lattice, seed) = (lightest.lattice(), Seed::new(plan.seed));
    let sources = plan.sources.open(lattice, seed)?;
    // A guess that does not fit must not cost a set-up, or the solves at another mass.
    let mut masses = Vec::new();
    for (place, &mass) in plan.masses.iter().enumerate() {
        let guesses = plan.guess.as_ref().map(|name| name.at(path, mass));
        let guesses = guesses.map(|path| open_guesses(&path, lattice, &sources)).transpose()?;
        masses.push((place, mass, guesses));
    }
    masses.sort_by(|a, b| a.1.total_cmp(&b.1));

    let mut start = Instant::now();
    let prepared = plan.method.prepare(context, &lightest, (plan.limits, seed))?;
    let mut run = Run { context, plan, path, sources: &sources, prepared };
    let mut results = Vec::new();
    for (turn, (place, mass, guesses)) in masses.iter().enumerate() {
        if plan.lists_masses {
            tracing::info!("mass {} of {}: {mass}", turn + 1, masses.len());
        }
        let mut dirac = lightest.clone();
        if turn > 0 {
            dirac = lightest.with_mass(*mass)?;
            run.prepared.policy.update(dirac.problem());
        }
        run.prepared.policy.expect(sources.count(), masses.len() - turn - 1);
        let result = MassResult::new(&dirac, start.elapsed().as_secs_f64());
        results.push((*place, run.at_mass(&dirac, guesses.as_ref(), result)?));
        start = Instant::now();
    }
    results.sort_by_key(|&(place, _)| place);
    let mut masses: Vec<_> = results.into_iter().map(|(_, result)| result).collect();
    Ok(match plan.lists_masses {
        true => FieldResult::Masses { masses },
        false => FieldResult::One(masses.remove(0).into()),
    })
}

struct Run<'a> {
    context: &'a Context<'a>,
    plan: &'a Plan<'a>,
    path: &'a Path,
    sources: &'a Sources,
    prepared: Prepared,
}

impl Run<'_> {
    fn at_mass(
        &mut self,
        dirac: &Dirac,
        guesses: Option<&SpinorFile>,
        mut result: MassResult,
    ) -> Result<MassResult, Failure> {
        let (plan, sources, mass) = (self.plan, self.sources, dirac.action().mass);
        result.notes.append(&mut self.prepared.notes);
        let mut writer = None;
        if let Some(output) = &plan.output {
            let path = output.name.at(self.path, mass);
            writer = Some(output.create(&path, dirac.lattice(), sources)?);
            result.output = Some(path.to_string_lossy().into());
        }

        let steps = sources.count();
        tracing::info!(stage = "D x = b", steps, "solving");
        while result.solves.len() < steps {
            let batch = (result.solves.len()..steps).take(self.prepared.policy.batch());
            let batch: Vec<_> = batch.collect();
            let bs =
                batch.iter().map(|&index| sources.get(index)).collect::<Result<Vec<_>, _>>()?;
            let xs = guesses.iter().flat_map(|file| batch.iter().map(|&index| file.read(index)));
            let xs = xs.collect::<Result<Vec<_>, _>>()?;

            let (start, before) = (Instant::now(), self.context.job.traffic());
            let (bs, xs) = (Vec::from_iter(&bs), Vec::from_iter(&xs));
            let Solved { solutions, decisions, setup_seconds, .. } =
                self.prepared.policy.solve(&bs, &xs, plan.limits)?;
            let share = 1.0 / batch.len() as f64;
            let seconds = share * (start.elapsed().as_secs_f64() - setup_seconds);
            let traffic = (self.context.job.traffic().zip(before))
                .map(|(after, before)| [0, 1, 2].map(|i| (after[i] - before[i]) as f64 * share));

            result.setup_seconds += setup_seconds;
            result.notes.extend(decisions.iter().map(ToString::to_string));
            for solution in solutions {
                writer.iter_mut().try_for_each(|writer| writer.write(&solution.x))?;
                if matches!(sources, Sources::Point(_)) {
                    result.add_to_pion(&pion_correlator([&solution.x]));
                }
                result.add(Solve::new(&solution, seconds, traffic), &solution.unresolved_slices);
            }
            tracing::debug!(step = result.solves.len(), steps, "solved");
        }
        writer.map(SpinorWriter::finish).transpose()?;
        result.warn_of_unresolved_slices();
        self.record(dirac, &mut result);
        Ok(result)
    }

    /// Names the solver and the model that were used in the end, in the result and in its settings.
    fn record(&self, dirac: &Dirac, result: &mut MassResult) {
        let Prepared { policy, model: name, .. } = &self.prepared;
        let (action, solver) = (dirac.action(), result.solver);
        let mut record = self.plan.common_record(action).with("mass", action.mass);
        record = record.with("solver", solver).with("sources", self.sources.count());
        if let Some(model) = policy.model().filter(|_| solver == Krylov::Fgmres) {
            result.model.clone_from(name);
            record = record.model(name, model.recipe());
            if let Some(path) = self.plan.method.file() {
                record = record.with("load", path.to_string_lossy());
            }
        }
        result.settings = serde_json::json!(record);
    }
}
