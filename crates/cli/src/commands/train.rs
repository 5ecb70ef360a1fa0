//! `equigrid train`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use equigrid_lattice::Seed;
use equigrid_multigrid::Trainer;
use equigrid_system::{CheckpointDirectory, save_model};
use serde_json::json;

use crate::arguments::{ActionFlags, FieldFlags, MassFlags, RecipeFlags, model_names};
use crate::context::{Context, check_blocks};
use crate::failure::Failure;
use crate::memory::Need;
use crate::report::{Report, tell};
use crate::settings::{DEFAULT_MODEL, Record, Settings};
use crate::{outputs, values};

#[derive(clap::Args)]
pub(crate) struct Flags {
    #[command(flatten)]
    field: FieldFlags,
    /// The model [default: fast]
    #[arg(long, value_name = "NAME", value_parser = model_names())]
    model: Option<String>,
    /// The model file to write
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,
    #[command(flatten)]
    recipe: RecipeFlags,
    /// The time between two checkpoints, which go to the directory MODEL.checkpoints
    #[arg(long, value_name = "SECONDS", default_value_t = 30.0, allow_hyphen_values = true)]
    #[arg(value_parser = values::non_negative)]
    checkpoint_every: f64,
    #[command(flatten)]
    mass: MassFlags,
    #[command(flatten)]
    action: ActionFlags,
}

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let recipe_file = flags.recipe.recipe.as_deref();
    let settings = Settings::read(recipe_file)?;
    let action = settings.action(settings.mass(&flags.mass)?, &flags.action)?;
    let name = settings.or(flags.model.clone(), "model")?.unwrap_or(DEFAULT_MODEL.into());
    let preset = settings.preset(&name)?;
    let (recipe, seed) = (settings.recipe(&name, &flags.recipe)?, context.seed(&settings)?);
    outputs::check(&flags.output, recipe_file.into_iter().chain([&*flags.field.source.path]))?;
    outputs::check_extension(&flags.output, "models", &["safetensors"])?;

    let need = Need::operator(action)
        + Need::model(&recipe)
        + Need::setup(&recipe)
        + Need::weights(&recipe);
    let dirac = context.dirac(&flags.field, action, need)?;
    check_blocks(&recipe, dirac.lattice())?;
    let interval = Duration::try_from_secs_f64(flags.checkpoint_every).unwrap_or(Duration::MAX);
    let directory = flags.output.with_added_extension("checkpoints");
    let mut checkpoints =
        CheckpointDirectory::new(directory, &recipe, &dirac, seed).interval(interval);

    let start = Instant::now();
    let mut trainer = Trainer::new(dirac.problem(), Seed::new(seed));
    let (model, history) = trainer.train(&recipe, dirac.problem(), Some(&mut checkpoints))?;
    let seconds = start.elapsed().as_secs_f64();
    let notes = save_model(&flags.output, &preset, &model, &dirac, seed)?;
    checkpoints.remove();

    let mut report = Report::default();
    report.entry("model", &name).timing("seconds", seconds);
    report.timing("save_seconds", start.elapsed().as_secs_f64() - seconds).machine(dirac.lattice());
    let mut stages = Vec::new();
    for curve in &history.curves {
        let (stage, steps) = (curve.stage, curve.costs.len());
        let (Some(first), Some(last)) = (curve.costs.first(), curve.costs.last()) else { continue };
        report.line(format!("{stage:<16} cost {first:.3e} to {last:.3e} in {steps} steps"));
        stages
            .push(json!({"stage": stage, "steps": steps, "first_cost": first, "last_cost": last}));
    }
    let record = Record::new(action, seed).with("mass", action.mass).model(&preset, model.recipe());
    report.key("stages", stages).key("notes", tell(&notes)).key("settings", record);
    Ok(report)
}
