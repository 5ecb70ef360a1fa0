//! `equigrid verify`.

use std::path::PathBuf;

use equigrid_gpu::Device;
use equigrid_lattice::Seed;
use equigrid_model_files::{Provenance, load_model};
use equigrid_multigrid::{Check, Multigrid, Recipe};
use equigrid_quark::Dirac;
use equigrid_verify::verify;
use serde_json::json;

use crate::arguments::{ActionFlags, FieldFlags, LimitFlags, MassFlags, RecipeFlags};
use crate::context::{Context, check_blocks};
use crate::device::{DeviceFlag, Opened};
use crate::failure::Failure;
use crate::report::{Report, tell};
use crate::settings::{Record, Settings};

#[derive(clap::Args)]
pub(crate) struct Flags {
    #[command(flatten)]
    field: FieldFlags,
    /// A model file, whose action is then the default, or the name of a model
    #[arg(value_name = "MODEL")]
    model: PathBuf,
    #[command(flatten)]
    recipe: RecipeFlags,
    #[command(flatten)]
    device: DeviceFlag,
    #[command(flatten)]
    mass: MassFlags,
    #[command(flatten)]
    action: ActionFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let path = &flags.model;
    let mut names = Recipe::NAMES.iter().copied();
    let preset = names.find(|name| path.as_os_str().eq_ignore_ascii_case(name) && !path.is_file());
    let (settings, name, recipe) = match preset {
        Some(name) => {
            let settings = Settings::read(flags.recipe.recipe.as_deref())?;
            let recipe = settings.recipe(name, &flags.recipe)?;
            (settings, name.to_owned(), recipe)
        }
        None if !path.exists() => {
            let (path, names) = (path.display(), Recipe::NAMES.join(", "));
            return Err(Failure::failed(format!("{path} is no file, and none of {names}")));
        }
        None if flags.recipe.recipe.is_some() || flags.recipe.changes_the_model() => {
            return Err(Failure::usage(
                "--recipe, --block and --levels need the name of a model, not a file",
            ));
        }
        None => {
            let stored = Provenance::of_file(path)?;
            (Settings::of_model(path, &stored)?, stored.name, stored.recipe)
        }
    };
    let action = settings.action("verify", settings.mass(&flags.mass)?, &flags.action)?;
    if preset.is_some() {
        recipe.check_twist(action.twist()).map_err(Failure::usage)?;
    }
    let (limits, seed) = (settings.limits(&flags.limits)?, context.seed(&settings)?);
    let device = flags.device.or(&settings)?;
    if device != Device::Cpu {
        recipe.check_for_gpu().map_err(Failure::usage)?;
    }
    let opened = Opened::new(device, context.job)?;

    // The twin on the transformed field has an operator of its own.
    let twins = Dirac::need(action) + recipe.needs().model + recipe.needs().weights;
    let need = Dirac::need(action)
        + recipe.needs().setup_and_solves(limits, 1).max(recipe.needs().model + twins);
    let lattice = |dims| opened.admit(context.lattice(dims, need)?);
    let dirac =
        context.dirac_on(&flags.field.source.path, &flags.field, action, lattice)?.on(device)?;
    let (model, notes) = if preset.is_some() {
        check_blocks(&recipe, dirac.lattice())?;
        (Multigrid::train(&recipe, dirac.problem(), Seed::new(seed))?, Vec::new())
    } else {
        load_model(path, &dirac).map(|loaded| (loaded.model, tell(&loaded.notes)))?
    };
    let checks = verify(&dirac, &model, limits, Seed::new(seed).named("verify"))?;

    let mut report = describe(&checks);
    let record = Record::new(action, seed).with("mass", action.mass).limits(limits).device(device);
    report.key("model", &name).key("device", device.to_string()).notes(dirac.notes()).notes(&notes);
    report.settings(record.model(&name, model.recipe()));
    Ok(report)
}

fn describe(checks: &[Check]) -> Report {
    let (mut report, mut rows) = (Report::default(), Vec::new());
    report.line(format!("{:<34} {:>10} {:>10}", "identity", "deviation", "tolerance"));
    for check in checks {
        let (Check { name, deviation, tolerance, .. }, passed) = (check, check.passed());
        let verdict = if passed { "ok" } else { "FAILED" };
        report.line(format!("{name:<34} {deviation:>10.1e} {tolerance:>10.1e}  {verdict}"));
        rows.push(json!({
            "name": name, "deviation": deviation, "tolerance": tolerance, "passed": passed,
        }));
    }
    let failed: Vec<_> = checks.iter().filter(|check| !check.passed()).map(|c| c.name).collect();
    report.key("checks", rows).key("passed", failed.is_empty());
    if !failed.is_empty() {
        report.fail(format!("these checks failed: {}", failed.join("; ")));
    }
    report
}
