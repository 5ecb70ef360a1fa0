//! `equigrid scan`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use equigrid_checked::Iteration;
use equigrid_memory::Need;
use equigrid_quark::Dirac;
use equigrid_studies::scan::{self, BICGSTAB, Scan};

use crate::arguments::{ActionFlags, FieldFlags, LimitFlags, RecipeFlags};
use crate::context::{Context, check_blocks};
use crate::failure::Failure;
use crate::report::Report;
use crate::settings::{DEFAULT_MODEL, Record, Settings, check_most, tables};
use crate::values::{self, Numbers};

#[derive(clap::Args)]
pub(crate) struct Flags {
    #[command(flatten)]
    field: FieldFlags,
    /// The bare masses, with commas or spaces between them
    #[arg(long, value_name = "M,...", allow_hyphen_values = true, value_parser = values::numbers)]
    masses: Option<Numbers>,
    /// The models, likewise; `bicgstab` is that solver without one [default: fast]
    #[arg(long, value_name = "NAME,...", num_args = 1.., value_delimiter = ',')]
    models: Option<Vec<String>>,
    /// The directory for the results; a scan that was interrupted there goes on
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The number of random sources at each point [default: 3]
    #[arg(long, value_name = "N")]
    sources: Option<usize>,
    #[command(flatten)]
    recipe: RecipeFlags,
    #[command(flatten)]
    action: ActionFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let settings = Settings::read(flags.recipe.recipe.as_deref())?;
    let mut scan = plan(context, flags, &settings)?;
    let action = settings.action(scan.masses[0], &flags.action)?;
    for (_, recipe) in &scan.models {
        recipe.check_twist(action.twist()).map_err(Failure::usage)?;
    }
    let models =
        scan.models.iter().map(|(_, recipe)| recipe.needs().setup_and_solves(scan.limits, 1));
    let need = Dirac::need(action) + models.fold(Iteration::PLAIN_NEED, Need::max);
    let dirac = context.dirac(&flags.field, action, need)?;
    scan.models.iter().try_for_each(|(_, recipe)| check_blocks(recipe, dirac.lattice()))?;

    let mut names: Vec<_> = scan.models.iter().map(|(name, _)| name.as_str()).collect();
    let mut recipes = BTreeMap::new();
    for (name, recipe) in &scan.models {
        recipes.insert(name, tables(&settings.preset(name)?, recipe));
    }
    names.extend(scan.bicgstab.then_some(BICGSTAB));
    let record = Record::new(action, scan.seed).limits(scan.limits).with("sources", scan.sources);
    let record = record.with("masses", &scan.masses).with("models", names).with("recipes", recipes);
    scan.recorded = Some(toml::to_string(&record).map_err(Failure::failed)?);

    let rows = scan.run(&dirac, &flags.output).map_err(|error| match error {
        scan::Error::Settings(_) => Failure::usage(error),
        _ => Failure::failed(error),
    })?;
    let failures = rows.iter().filter(|row| row.failure.is_some()).count();
    if failures > 0 {
        tracing::warn!("{failures} of {} points have no converged solve", rows.len());
    }
    let mut report = Report::default();
    report.line(scan::table(&rows).trim_end()).line("").key("rows", &rows);
    report.settings(record).notes(dirac.notes());
    Ok(report)
}

fn plan(context: &Context, flags: &Flags, settings: &Settings) -> Result<Scan, Failure> {
    let masses = settings.or(flags.masses.clone().map(|masses| masses.0), "masses")?;
    let masses = masses.filter(|masses| !masses.is_empty());
    let masses = masses.ok_or_else(|| Failure::usage("give the masses with --masses"))?;
    check_most("masses", masses.len() as u64)?;
    if flags.models.is_none() {
        settings.check_loads_no_model("scan")?;
    }
    let names = match settings.or(flags.models.clone(), "models")? {
        Some(names) => names,
        None => vec![settings.get("model")?.unwrap_or(DEFAULT_MODEL.into())],
    };
    check_most("models", names.len() as u64)?;
    let mut scan = Scan::new(masses, Vec::new());
    for name in names.iter().map(|name| settings.model_name(name)) {
        if name == BICGSTAB {
            scan.bicgstab = true;
        } else {
            let recipe = settings.recipe(&name, &flags.recipe)?;
            scan.models.push((name, recipe));
        }
    }
    scan.sources = settings.count(flags.sources, "sources")?.unwrap_or(scan.sources);
    (scan.limits, scan.seed) = (settings.limits(&flags.limits)?, context.seed(settings)?);
    Ok(scan)
}
