//! Training the preconditioner for domain walls.

use std::time::Instant;

use equigrid_checked::{Limits, Solver};
use equigrid_dirac::SPINOR;
use equigrid_domain_wall::Training;
use equigrid_lattice::{Field, Seed};
use equigrid_memory::Need;
use equigrid_model_files::WallModel;
use equigrid_quark::Dirac;
use serde_json::json;

use super::Task;
use crate::failure::Failure;
use crate::report::Report;
use crate::settings::Record;

pub(super) fn train(task: &Task) -> Result<Report, Failure> {
    let Task { flags, settings, action, seed, .. } = task;
    let name = settings.or(flags.model.clone(), "model")?.filter(|name| name != WallModel::NAME);
    if name.is_some() || flags.recipe.changes_the_model() || settings.has_tables() {
        action
            .refuse_walls("a multigrid model: leave out its name and settings")
            .map_err(Failure::usage)?;
    }
    let (old, mut training) = (task.load.map(WallModel::load).transpose()?, Training::default());
    let done = old.as_ref().map_or(0, |old| old.steps);
    training.steps =
        settings.or(flags.steps, "steps")?.unwrap_or(if done > 0 { done } else { training.steps });
    let degree = settings.or(flags.degree, "degree")?.unwrap_or(training.degree);
    training.degree = old.as_ref().map_or(degree, |old| old.weights.degree());
    training.check().map_err(Failure::usage)?;
    let output = task.output()?;

    // The tape of four iterations, and a sample for each field.
    let ls = action.domain_wall.map_or(0, |walls| walls.ls);
    let (diracs, doubts) =
        task.read(Need::spinors((60 * training.degree + (20 + flags.fields().len()) * ls) as f64))?;
    let fields: Vec<_> = diracs.iter().map(Dirac::walls).collect::<Result<_, _>>()?;
    let (start, samples) = (Instant::now(), Seed::new(*seed).child(done as u64));
    let weights = training.run(&fields, old.as_ref().map(|old| &old.weights), samples);
    let weights = weights.map_err(equigrid_error::Error::from)?;
    let model = WallModel::new(weights, &diracs[0], done.saturating_add(training.steps), *seed);
    model.save(output, diracs[0].lattice())?;

    let mut report = Report::default();
    report
        .entry("model", WallModel::NAME)
        .entry("fields", diracs.len())
        .entry("steps", model.steps);
    report.timing("seconds", start.elapsed().as_secs_f64()).machine(diracs[0].lattice());
    let [plain, learned] = [diracs[0].clone(), diracs[0].preconditioned(&model.weights)?]
        .map(|dirac| iterations(&dirac));
    let shown =
        |count: Option<usize>| count.map_or("no convergence".into(), |count| count.to_string());
    report.row(
        "iterations",
        format!("{} on the first field, and without it {}", shown(learned), shown(plain)),
    );
    report.key("iterations", json!({"plain": plain, "learned": learned}));
    let record = Record::new(*action, *seed).with("mass", action.mass);
    report
        .settings(record.with("steps", training.steps).with("degree", training.degree))
        .notes(&doubts);
    Ok(report)
}

/// Those of CG on a source that no step has seen.
fn iterations(dirac: &Dirac) -> Option<usize> {
    let b = Field::random(dirac.lattice(), SPINOR, Seed::new(0).named("held out"));
    Some(Solver::cgnr(dirac.problem()).solve(&b, Limits::default()).ok()?.iterations)
}
