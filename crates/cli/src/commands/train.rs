//! `equigrid train`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use equigrid_dirac::Action;
use equigrid_io::Kind;
use equigrid_lattice::Seed;
use equigrid_memory::Need;
use equigrid_model_files::{CheckpointDirectory, save_model};
use equigrid_multigrid::{Recipe, Trainer};
use equigrid_quark::Dirac;
use serde_json::json;

use crate::arguments::{ActionFlags, FieldFlags, MassFlags, RecipeFlags, model_names};
use crate::context::{Context, check_blocks};
use crate::failure::Failure;
use crate::report::Report;
use crate::settings::{DEFAULT_MODEL, Record, Settings};
use crate::{outputs, values};

#[derive(clap::Args)]
pub(crate) struct Flags {
    #[command(flatten)]
    field: FieldFlags,
    /// More gauge files, to train the weights that all share: those of `ensemble`, or a PTC smoother's
    #[arg(value_name = "MORE")]
    more_fields: Vec<PathBuf>,
    /// The model [default: fast, or ensemble on several fields]
    #[arg(long, value_name = "NAME", value_parser = model_names(), ignore_case = true)]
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
    let paths = Vec::from_iter([&flags.field.source.path].into_iter().chain(&flags.more_fields));
    if flags.model.is_none() {
        settings.check_loads_no_model("train")?;
    }
    let usual = if paths.len() == 1 { DEFAULT_MODEL } else { "ensemble" };
    let name = settings.or(flags.model.clone(), "model")?.unwrap_or(usual.into());
    let preset = settings.preset(&name)?;
    let (recipe, seed) = (settings.recipe(&name, &flags.recipe)?, context.seed(&settings)?);
    recipe.check_fields(paths.len()).map_err(|why| Failure::usage(format!("`{name}`: {why}")))?;
    recipe.check_twist(action.twist()).map_err(Failure::usage)?;
    let inputs = paths.iter().map(|path| path.as_path()).chain(recipe_file);
    let output = outputs::claim(context.job, (&flags.output, Kind::Model), inputs)?;
    outputs::check_extension(&flags.output, "models", &["safetensors"])?;

    let (mut diracs, mut doubts) = (Vec::new(), Vec::new());
    for (index, path) in paths.iter().enumerate() {
        let need = need(&recipe, action, paths.len() - index, paths.len());
        let dirac =
            context.dirac_on(path, &flags.field, action, |dims| context.lattice(dims, need))?;
        doubts.extend(dirac.notes().iter().map(|note| format!("{}: {note}", path.display())));
        check_blocks(&recipe, dirac.lattice())?;
        diracs.push(dirac);
    }
    let dirac = &diracs[0];
    let interval = Duration::try_from_secs_f64(flags.checkpoint_every).unwrap_or(Duration::MAX);
    let directory = flags.output.with_added_extension("checkpoints");
    let checkpoints = CheckpointDirectory::new(directory, &recipe, dirac, seed).interval(interval);
    let mut checkpoints = diracs[1..].iter().fold(checkpoints, CheckpointDirectory::with_field);

    let start = Instant::now();
    let problems = Vec::from_iter(diracs.iter().map(|dirac| dirac.problem().clone()));
    let mut trainer = Trainer::on_ensemble(&problems, Seed::new(seed))?;
    let (model, history) = trainer.train(&recipe, dirac.problem(), Some(&mut checkpoints))?;
    let seconds = start.elapsed().as_secs_f64();
    save_model(output, &preset, &model, dirac, seed)?;
    checkpoints.remove();

    let mut report = Report::default();
    report.entry("model", &name).entry("fields", paths.len()).timing("seconds", seconds);
    report.timing("save_seconds", start.elapsed().as_secs_f64() - seconds).machine(dirac.lattice());
    let mut stages = Vec::new();
    for curve in &history.curves {
        let (stage, steps) = (curve.stage, curve.costs.len());
        let (Some(first), Some(last)) = (curve.costs.first(), curve.costs.last()) else { continue };
        report.line(format!("{stage:<16} cost {first:.3e} to {last:.3e} in {steps} steps"));
        stages
            .push(json!({"stage": stage, "steps": steps, "first_cost": first, "last_cost": last}));
    }
    // What the weights of an ensemble leave to each lattice must stay open.
    let recipe = if recipe.learns_filter() { &recipe } else { model.recipe() };
    let record = Record::new(action, seed).with("mass", action.mass).model(&preset, recipe);
    report.key("stages", stages).settings(record).notes(&doubts);
    Ok(report)
}

/// The memory that is still needed with so many fields `unread`, if all `fields` are of one size.
fn need(recipe: &Recipe, action: Action, unread: usize, fields: usize) -> Need {
    let Recipe { restriction, smoother, filter, .. } = recipe;
    let training = match recipe.learns_filter() {
        // The sweeps of ten cycles in f32 on the even sites, and copies of the vectors.
        true => 3 * smoother.depth + 3 * restriction.vectors + filter.degree + 20,
        // On each further field the links of the layers, and a model for the low-mode samples.
        false => 30 * (fields - 1),
    };
    let one = recipe.needs().model + recipe.needs().setup.max(recipe.needs().weights);
    (0..unread).fold(one + Need::spinors(training as f64), |sum, _| sum + Dirac::need(action))
}
