//! Training a multigrid model.

use std::time::{Duration, Instant};

use equigrid_lattice::Seed;
use equigrid_memory::Need;
use equigrid_model_files::{CheckpointDirectory, load_model, save_model};
use equigrid_multigrid::{Recipe, Trainer};

use super::Task;
use super::history::History;
use super::start::Start;
use crate::context::check_blocks;
use crate::failure::Failure;
use crate::report::{Report, tell};
use crate::settings::Record;

pub(super) fn train(task: &Task) -> Result<Report, Failure> {
    let &Task { context, flags, action, seed, .. } = task;
    let (Start { names: [name, preset], recipe, earlier, checkpoint }, fields) =
        (Start::new(task)?, flags.fields().len());
    recipe.check_fields(fields).map_err(|why| Failure::usage(format!("`{name}`: {why}")))?;
    recipe.check_twist(action.twist()).map_err(Failure::usage)?;
    let output = task.output()?;
    let history =
        History::new(context.job, &flags.output, earlier.as_ref().map(|own| own.0.as_path()));

    let (diracs, mut notes) = task.read(need(&recipe, fields))?;
    diracs.iter().try_for_each(|dirac| check_blocks(&recipe, dirac.lattice()))?;
    let dirac = &diracs[0];
    let interval = Duration::try_from_secs_f64(flags.checkpoint_every).unwrap_or(Duration::MAX);
    let own = flags.output.with_added_extension("checkpoints");
    let directory = checkpoint.as_ref().map_or(own.as_path(), |given| given.directory());
    let store = CheckpointDirectory::new(directory, &recipe, dirac, seed).interval(interval);
    let mut store = diracs[1..].iter().fold(store, CheckpointDirectory::with_field);
    if let Some((path, run)) = &earlier {
        store = store.after(path, *run)?;
    }
    checkpoint.iter().try_for_each(|given| given.check_serves(&store))?;

    let start = Instant::now();
    let problems = Vec::from_iter(diracs.iter().map(|dirac| dirac.problem().clone()));
    let mut trainer = Trainer::on_ensemble(&problems, Seed::new(seed))?.counting();
    let (model, course) = match &earlier {
        Some((path, run)) => {
            let old = load_model(path, dirac)?;
            notes.extend(tell(&old.notes));
            trainer.train_further(&old.model, *run, Some(&mut store))?
        }
        None => trainer.train(&recipe, dirac.problem(), Some(&mut store))?,
    };
    let seconds = start.elapsed().as_secs_f64();
    save_model(output, &preset, &model, dirac, seed)?;
    // Those that were given are an input, and stay.
    if checkpoint.is_none() {
        store.remove();
    }

    let mut report = Report::default();
    report.entry("model", &name).entry("fields", fields).timing("seconds", seconds);
    report.timing("save_seconds", start.elapsed().as_secs_f64() - seconds).machine(dirac.lattice());
    history.finish(&course.curves, &mut report);
    // What the weights of an ensemble leave to each lattice must stay open.
    let recipe = if recipe.learns_filter() { model.weights()?.recipe } else { *model.recipe() };
    report
        .settings(Record::new(action, seed).with("mass", action.mass).model(&preset, &recipe))
        .notes(&notes);
    Ok(report)
}

/// The memory beside that of the operators, if all `fields` are of one size.
fn need(recipe: &Recipe, fields: usize) -> Need {
    let Recipe { restriction, smoother, filter, .. } = recipe;
    let training = match recipe.learns_filter() {
        // The sweeps of ten cycles in f32 on the even sites, and copies of the vectors.
        true => 3 * smoother.depth + 3 * restriction.vectors + filter.degree + 20,
        // On each further field the links of the layers, and a model for the low-mode samples.
        false => 30 * (fields - 1),
    };
    let needs = recipe.needs();
    // A count of iterations takes a copy of the layers.
    let counts = if recipe.clone().last_run().is_some() {
        needs.model + needs.iteration.need(Default::default(), 1)
    } else {
        Need::bytes(0.0)
    };
    needs.model + (needs.setup + counts).max(needs.weights) + Need::spinors(training as f64)
}
