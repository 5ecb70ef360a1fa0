//! `equigrid scan`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;

use equigrid_checked::Iteration;
use equigrid_dirac::Clover;
use equigrid_lattice::Seed;
use equigrid_memory::Need;
use equigrid_model_files::{Checkpoint, Provenance};
use equigrid_quark::Dirac;
use equigrid_spectrum::{Search, search_spectrum};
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
    /// Model files or checkpoints to scan as they are, each under its file's name
    #[arg(long, value_name = "MODEL,...", num_args = 1.., value_delimiter = ',')]
    load: Option<Vec<PathBuf>>,
    /// Draw the figures against the distance from this mass, or from the one that `auto` finds
    #[arg(long, value_name = "M", allow_hyphen_values = true)]
    critical_mass: Option<Critical>,
    /// The directory for the results and the models; a scan that was interrupted there goes on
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

#[derive(Clone, Copy)]
enum Critical {
    Given(f64),
    Auto,
}

impl FromStr for Critical {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("auto") {
            Ok(Self::Auto)
        } else {
            values::finite(text).map(Self::Given)
        }
    }
}

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let settings = Settings::read(flags.recipe.recipe.as_deref())?;
    let mut scan = plan(context, flags, &settings)?;
    let action = settings.action("scan", scan.masses[0], &flags.action)?;
    for (_, recipe) in &scan.models {
        recipe.check_twist(action.twist()).map_err(Failure::usage)?;
    }
    let critical = settings.parsed(flags.critical_mass, "critical_mass")?;
    if matches!(critical, Some(Critical::Auto))
        && (action.clover != Clover::Linear || action.twist() != 0.0)
    {
        return Err(Failure::usage(
            "--critical-mass auto needs a linear clover term and no twisted mass: give the number",
        ));
    }
    let mut files = BTreeMap::new();
    for (name, path) in &scan.files {
        let trained = Provenance::of_file(path)?;
        let is_stated =
            |name: &str| flags.action.has(name) || settings.has(name) || settings.is_record();
        let seen = if trained.action.open { action.open() } else { action };
        trained.check_stated(path, seen, is_stated).map_err(Failure::usage)?;
        files.insert(name.clone(), path.to_string_lossy().into_owned());
    }
    let models =
        scan.models.iter().map(|(_, recipe)| recipe.needs().setup_and_solves(scan.limits, 1));
    let need = Dirac::need(action) + models.fold(Iteration::PLAIN_NEED, Need::max);
    let dirac = context.dirac(&flags.field, action, need)?;
    scan.models.iter().try_for_each(|(_, recipe)| check_blocks(recipe, dirac.lattice()))?;

    scan.critical_mass = match critical {
        Some(Critical::Auto) => {
            let (edge, _) = search_spectrum(&dirac, 1, Seed::new(scan.seed), Search::Auto)?;
            Some(action.mass - edge.values[0].re)
        }
        Some(Critical::Given(mass)) => Some(mass),
        None => None,
    };

    let trained = || scan.models.iter().filter(|(name, _)| !files.contains_key(name));
    let mut names: Vec<_> = trained().map(|(name, _)| name.as_str()).collect();
    let mut recipes = BTreeMap::new();
    for (name, recipe) in trained() {
        recipes.insert(name, tables(&settings.preset(name)?, recipe));
    }
    names.extend(scan.bicgstab.then_some(BICGSTAB));
    let record = Record::new(action, scan.seed).limits(scan.limits).with("sources", scan.sources);
    let record = record.with("masses", &scan.masses).with("models", names).with("recipes", recipes);
    let record =
        record.with_any("load", (!files.is_empty()).then(|| Vec::from_iter(files.values())));
    let record = record.with_any("critical_mass", scan.critical_mass);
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
    scan.critical_mass.inspect(|mass| _ = report.entry("critical_mass", mass));
    report.settings(record).notes(dirac.notes());
    Ok(report)
}

fn plan(context: &Context, flags: &Flags, settings: &Settings) -> Result<Scan, Failure> {
    let masses = settings.or(flags.masses.clone().map(|masses| masses.0), "masses")?;
    let masses = masses.filter(|masses| !masses.is_empty());
    let masses = masses.ok_or_else(|| Failure::usage("give the masses with --masses"))?;
    check_most("masses", masses.len() as u64)?;
    // A single file under `load` is meant for `solve`.
    let stored = settings.get::<Vec<PathBuf>>("load").ok().flatten();
    let files =
        flags.load.clone().or(stored.filter(|_| flags.models.is_none())).unwrap_or_default();
    if flags.models.is_none() && files.is_empty() {
        settings.check_loads_no_model("scan")?;
    }
    let names = match settings.or(flags.models.clone(), "models")? {
        Some(names) => names,
        None if !files.is_empty() => Vec::new(),
        None => vec![settings.get("model")?.unwrap_or(DEFAULT_MODEL.into())],
    };
    check_most("models", (names.len() + files.len()) as u64)?;
    let mut scan = Scan::new(masses, Vec::new());
    for name in names.iter().map(|name| settings.model_name(name)) {
        if name == BICGSTAB {
            scan.bicgstab = true;
        } else {
            let recipe = settings.recipe(&name, &flags.recipe)?;
            scan.models.push((name, recipe));
        }
    }
    for path in files {
        let mut name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        if scan.models.iter().any(|model| model.0 == name) {
            name = path.to_string_lossy().into();
        }
        let path = Checkpoint::at(&path)?.map_or(path, |own| own.path().into());
        scan.models.push((name.clone(), Provenance::of_file(&path)?.recipe));
        scan.files.insert(name, path);
    }
    scan.sources = settings.count(flags.sources, "sources")?.unwrap_or(scan.sources);
    (scan.limits, scan.seed) = (settings.limits(&flags.limits)?, context.seed(settings)?);
    Ok(scan)
}
