//! Where the training of a multigrid model starts: at a preset, a model file, or a checkpoint.

use std::path::{Path, PathBuf};

use equigrid_model_files::{Checkpoint, Provenance};
use equigrid_multigrid::Recipe;
use equigrid_multigrid::recipe::Schedule;

use super::Task;
use crate::failure::Failure;
use crate::settings::DEFAULT_MODEL;

pub(super) struct Start {
    /// What the user has called the model, and its preset.
    pub(super) names: [String; 2],
    pub(super) recipe: Recipe,
    /// A model file, and its further run.
    pub(super) earlier: Option<(PathBuf, Schedule)>,
    pub(super) checkpoint: Option<Checkpoint>,
}

impl Start {
    pub(super) fn new(task: &Task) -> Result<Self, Failure> {
        let Task { flags, settings, .. } = task;
        if flags.degree.is_some() {
            return Err(Failure::usage("--degree is for --domain-wall"));
        }
        let checkpoint = task.load.map(Checkpoint::at).transpose()?.flatten();
        if flags.steps.is_some() && (task.load.is_none() || checkpoint.is_some()) {
            let why = "--steps is for --load of a model file, or --domain-wall: the recipe has those of any other training";
            return Err(Failure::usage(why));
        }
        let Some(path) = task.load else {
            let usual = if flags.fields().len() == 1 { DEFAULT_MODEL } else { "ensemble" };
            let name = settings.or(flags.model.clone(), "model")?.unwrap_or(usual.into());
            let (preset, recipe) =
                (settings.preset(&name)?, settings.recipe(&name, &flags.recipe)?);
            return Ok(Self { names: [name, preset], recipe, earlier: None, checkpoint });
        };
        let Provenance { name, recipe, .. } = Provenance::of_file(path)?;
        let names = [name.clone(), name];
        Ok(match &checkpoint {
            Some(own) => Self {
                names,
                recipe: settings.changes(&recipe)?,
                earlier: own.earlier()?,
                checkpoint,
            },
            None => Self {
                names,
                recipe,
                earlier: Some((path.into(), further(task, path, &recipe)?)),
                checkpoint,
            },
        })
    }
}

/// The run that follows those of the model at `path`, which has this `recipe`.
fn further(task: &Task, path: &Path, recipe: &Recipe) -> Result<Schedule, Failure> {
    let steps = task.settings.or(task.flags.steps, "steps")?;
    let mut usual = *recipe;
    let nothing = || {
        Failure::usage(format!("{} has no weights that Adam could train further", path.display()))
    };
    *usual.last_run().ok_or_else(nothing)? = recipe.further_run(steps).ok_or_else(nothing)?;
    let mut asked = task.settings.changes(&usual)?;
    asked.check().map_err(Failure::usage)?;
    let mut run = std::mem::replace(
        asked.last_run().ok_or_else(nothing)?,
        *usual.last_run().ok_or_else(nothing)?,
    );
    if asked != usual {
        let why = "a loaded model keeps its recipe: only `joint.training`, or `filter.training`, can change";
        return Err(task.settings.wrong(why));
    }
    run.steps = task.flags.steps.unwrap_or(run.steps);
    Ok(run)
}
