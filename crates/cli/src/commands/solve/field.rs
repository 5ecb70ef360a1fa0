//! The solves on one gauge field: each mass in turn, and its sources a batch at a time.

use std::cell::Cell;
use std::path::Path;
use std::time::Instant;

use equigrid_hadrons::{Contraction, Shape, pion_correlator};
use equigrid_io::{Kind, Output};
use equigrid_lattice::Seed;
use equigrid_multigrid::Krylov;
use equigrid_quark::Dirac;

use super::names::MASS;
use super::plan::Plan;
use super::results::{FieldResult, Hadrons, MassResult, Solve};
use super::sources::Sources;
use super::spinor_files::{Guesses, Solutions};
use crate::context::Context;
use crate::failure::Failure;
use crate::method::Prepared;
use crate::outputs;
use crate::settings::Record;

/// Solves on the field at `path`. With `--follow`, the policy is `carried` from one call to the next,
/// also past a field that fails.
pub(super) fn solve(
    context: &Context,
    plan: &Plan,
    path: &Path,
    carried: &mut Option<Prepared>,
) -> Result<FieldResult, Failure> {
    let claim = |path: &_| outputs::claim(context.job, (path, Kind::Spinors), []);
    let outputs = plan
        .outputs(path)
        .iter()
        .map(|path| claim(path.as_path()))
        .collect::<Result<Vec<_>, _>>()?;
    let lightest = context.dirac_on(path, plan.reading, plan.action, |dims| {
        carried.take_if(|prepared| prepared.lattice.dims() != dims);
        // The lattice of a chain has the storage that its earlier fields have let go.
        let known = carried.as_ref().map(|prepared| Ok(prepared.lattice.clone()));
        known.unwrap_or_else(|| plan.device.admit(context.lattice(dims, plan.need()?)?))
    })?;
    plan.method.check(lightest.action(), true)?;
    let (lattice, seed) = (lightest.lattice(), Seed::new(plan.seed));
    let open = |mass| plan.sources.open((&lightest, path, mass), plan.basis.into(), seed);
    let sources = open(plan.action.mass)?;
    // A file that does not fit must not cost a set-up, or the solves at another mass.
    let mut masses = Vec::new();
    for (place, &mass) in plan.masses.iter().enumerate() {
        let guesses = plan.guess.as_ref().map(|name| name.at(path, mass));
        let own =
            plan.sources.file().filter(|name| name.has(MASS)).map(|_| open(mass)).transpose()?;
        let space = (lattice, plan.basis.into());
        let guesses =
            guesses.map(|path| Guesses::open(&path, space, own.as_ref().unwrap_or(&sources)));
        masses.push((place, mass, guesses.transpose()?, own));
    }
    masses.sort_by(|a, b| a.1.total_cmp(&b.1));

    let mut start = Instant::now();
    let (lightest, mut alone) =
        (plan.method.preconditioned(lightest.on(plan.device.device)?)?, None);
    let prepared = match if plan.method.follows { carried } else { &mut alone } {
        Some(prepared) => {
            prepared.policy.follow(lightest.problem(), seed)?;
            prepared
        }
        none => none.insert(plan.method.prepare(&lightest, seed)?),
    };
    let mut run = Run { context, plan, path, sources: &sources, prepared };
    let mut results = Vec::new();
    for (turn, (place, mass, guesses, own)) in masses.iter().enumerate() {
        if plan.lists_masses {
            tracing::info!("mass {} of {}: {mass}", turn + 1, masses.len());
        }
        let mut dirac = lightest.clone();
        if turn > 0 {
            dirac = lightest.with_mass(*mass)?;
            run.prepared.policy.update(dirac.problem());
        }
        run.sources = own.as_ref().unwrap_or(&sources);
        let quarks =
            plan.correlators.as_ref().map_or(1, |correlators| correlators.quarks(&plan.sources));
        run.prepared.policy.expect(quarks * run.sources.count, masses.len() - turn - 1);
        let result = MassResult::new(&dirac, start.elapsed().as_secs_f64());
        results
            .push((*place, run.at_mass(&dirac, (guesses.as_ref(), outputs.get(*place)), result)?));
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
    prepared: &'a mut Prepared,
}

impl Run<'_> {
    fn at_mass(
        &mut self,
        dirac: &Dirac,
        (guesses, output): (Option<&Guesses>, Option<&Output>),
        mut result: MassResult,
    ) -> Result<MassResult, Failure> {
        let (plan, sources) = (self.plan, self.sources);
        result.notes.append(&mut self.prepared.notes);
        let (mut file, mut contraction) = (None, None);
        if let Some(output) = output {
            let (space, slice) =
                ((dirac.lattice(), plan.basis.into()), plan.sources.shape().map(Shape::time));
            let notes = Some(dirac.notes()).filter(|notes| !notes.is_empty());
            let settings = self.settings(dirac).with_any("notes", notes);
            let created = Solutions::create(output.clone(), space, (sources, slice), &settings)?;
            result.notes.extend(created.note().inspect(|note| tracing::warn!("{note}")));
            result.output = Some(output.path().to_string_lossy().into());
            file = Some(created);
        }
        if let Some(correlators) = &plan.correlators {
            contraction = correlators.contraction(sources)?;
        }

        // A contraction holds least in an order of its own.
        let mut order =
            contraction.as_ref().map_or_else(|| (0..sources.count).collect(), Contraction::order);
        if file.as_ref().is_some_and(Solutions::is_sequential) {
            order.sort_unstable();
        }
        tracing::info!(stage = "D x = b", steps = order.len(), "solving");
        let job = self.context.job;
        let start = Cell::new((Instant::now(), job.traffic()));
        let fetch = |index| -> Result<_, Failure> {
            let task = (sources.get(index)?, guesses.map(|file| file.get(index)).transpose()?);
            start.set((Instant::now(), job.traffic()));
            Ok(task)
        };
        self.prepared.policy.solve_each(&order, plan.limits, fetch, |indices, bs, solved| {
            let ((start, before), share) = (start.get(), 1.0 / indices.len() as f64);
            let seconds = share * (start.elapsed().as_secs_f64() - solved.setup_seconds);
            let traffic = (job.traffic().zip(before))
                .map(|(after, before)| [0, 1, 2].map(|i| (after[i] - before[i]) as f64 * share));
            result.note(&solved);
            for ((&index, b), solution) in indices.iter().zip(bs).zip(solved.solutions) {
                let x = &solution.x;
                contraction.iter_mut().try_for_each(|contraction| contraction.add(index, x))?;
                // Those at rest after the propagator's own serve only its moving mesons.
                if index < sources.count {
                    file.iter_mut().try_for_each(|file| file.write(index, b, x))?;
                    if let Some(weight) = plan.sources.pion_weight() {
                        result.add_to_pion(
                            weight,
                            &pion_correlator([x]),
                            solution.midpoint.as_deref(),
                        );
                    }
                }
                let solve = Solve::new(index, &solution, seconds, traffic);
                result.add(solve, &solution.unresolved_slices);
            }
            Ok(())
        })??;

        file.map(Solutions::finish).transpose()?;
        let idle = dirac.problem().double().idle_slices();
        let correlators = contraction.map(Contraction::finish).transpose()?;
        result.hadrons = correlators.map(|correlators| Hadrons::new(correlators, &idle));
        result.close(&idle);
        result.warn(self.path);
        self.record(dirac, &mut result);
        Ok(result)
    }

    fn settings(&self, dirac: &Dirac) -> Record {
        let record = self.plan.common_record(dirac.action()).device(dirac.device());
        record.with("mass", dirac.action().mass).with("sources", self.sources.count)
    }

    /// Names the solver and the model that were used in the end, in the result and in its settings.
    fn record(&self, dirac: &Dirac, result: &mut MassResult) {
        let Prepared { policy, model: name, .. } = &*self.prepared;
        let mut record = self.settings(dirac).with("solver", result.solver);
        if let Some(model) = policy.model().filter(|_| result.solver == Krylov::Fgmres) {
            result.model.clone_from(name);
            record = record.model(name, model.recipe());
        }
        let is_used = result.solver == Krylov::Fgmres || dirac.action().domain_wall.is_some();
        if let Some(path) = self.plan.method.file().filter(|_| is_used) {
            result.model.clone_from(name);
            record = record.with("load", path.to_string_lossy());
        }
        result.settings = serde_json::json!(record);
    }
}
