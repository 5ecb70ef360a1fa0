//! What `equigrid solve` is to do: flags and recipe, checked before any field is read.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use equigrid_dirac::Action;
use equigrid_multigrid::Limits;

use super::correlators::CorrelatorPlan;
use super::flags::Flags;
use super::method::Method;
use super::names::{FIELD, MASS, Pattern};
use super::sources::SourcePlan;
use super::spinor_files::{self, BasisName};
use crate::arguments::FieldFlags;
use crate::context::Context;
use crate::failure::Failure;
use crate::memory::Need;
use crate::outputs;
use crate::settings::{Record, Settings};

pub(super) struct Plan<'a> {
    pub(super) fields: Vec<&'a Path>,
    pub(super) reading: &'a FieldFlags,
    /// At the lightest mass.
    pub(super) action: Action,
    pub(super) masses: Vec<f64>,
    /// Whether the masses came as a list, be it of one.
    pub(super) lists_masses: bool,
    pub(super) limits: Limits,
    pub(super) seed: u64,
    pub(super) method: Method,
    pub(super) sources: SourcePlan,
    pub(super) guess: Option<Pattern>,
    pub(super) output: Option<Pattern>,
    pub(super) basis: BasisName,
    pub(super) correlators: Option<CorrelatorPlan>,
    pub(super) results: Option<PathBuf>,
}

impl<'a> Plan<'a> {
    pub(super) fn new(context: &Context, flags: &'a Flags) -> Result<Self, Failure> {
        let recipe_file = flags.method.recipe.recipe.as_deref();
        let settings = Settings::read(recipe_file)?;
        let list = mass_list(flags, &settings)?;
        let lists_masses = list.is_some();
        let masses = list.map_or_else(|| settings.mass(&flags.mass).map(|mass| vec![mass]), Ok)?;
        let lightest = masses.iter().copied().fold(f64::INFINITY, f64::min);
        let fields = [&flags.field.source.path].into_iter().chain(&flags.more_fields);
        let correlators = CorrelatorPlan::new(&flags.correlators, &settings)?;
        let sources = SourcePlan::new(&flags.sources, &settings, correlators.is_some())?;
        correlators.iter().try_for_each(|correlators| correlators.check(&sources))?;
        let plan = Self {
            fields: fields.map(PathBuf::as_path).collect(),
            reading: &flags.field,
            action: settings.action(lightest, &flags.action)?,
            masses,
            lists_masses,
            limits: limits(flags, &settings)?,
            seed: context.seed(&settings)?,
            method: Method::new(&flags.method, &settings)?,
            sources,
            guess: settings.or(flags.guess.clone(), "guess")?.map(Pattern),
            output: settings.or(flags.output.clone(), "output")?.map(Pattern),
            basis: settings.parsed(flags.basis, "basis")?.unwrap_or(BasisName::Grid),
            correlators,
            results: settings.or(flags.results.clone(), "results")?,
        };
        plan.check_outputs(recipe_file)?;
        Ok(plan)
    }

    /// The memory that is sure to be needed.
    pub(super) fn need(&self) -> Result<Need, Failure> {
        let propagator = Need::spinors(if self.correlators.is_some() { 12.0 } else { 0.0 });
        let links = Need::fields(self.sources.links.is_some().into());
        let method = self.method.need(self.action, self.limits, self.sources.expected_count())?;
        Ok(Need::operator(self.action) + method + propagator + links)
    }

    /// The files that the result of `field` depends on.
    pub(super) fn inputs(&self, field: &Path) -> Vec<PathBuf> {
        let shared = [Some(field), self.sources.file(), self.method.file()];
        let guesses = self.guess.iter().flat_map(|guess| self.at_each_mass(guess, field));
        shared.into_iter().flatten().map(Path::to_owned).chain(guesses).collect()
    }

    /// The files of solutions of `field`.
    pub(super) fn outputs(&self, field: &Path) -> Vec<PathBuf> {
        self.output.iter().flat_map(|output| self.at_each_mass(output, field)).collect()
    }

    fn at_each_mass(&self, name: &Pattern, field: &Path) -> Vec<PathBuf> {
        self.masses.iter().map(|&mass| name.at(field, mass)).collect()
    }

    fn check_outputs(&self, recipe_file: Option<&Path>) -> Result<(), Failure> {
        if let Some(output) = &self.output {
            output.tells_apart("-o", FIELD, self.fields.len())?;
            output.tells_apart("-o", MASS, self.masses.len())?;
        }
        let inputs = self.fields.iter().flat_map(|field| self.inputs(field));
        let inputs = inputs.chain(recipe_file.map(Path::to_owned));
        // A long ensemble has too many pairs of files to compare them all.
        let inputs: HashSet<_> = inputs.filter_map(|path| path.canonicalize().ok()).collect();
        let check = |path: &Path| {
            let input = path.canonicalize().ok().filter(|path| inputs.contains(path));
            outputs::check(path, input.as_deref())
        };
        let mut seen = HashSet::new();
        for path in self.fields.iter().flat_map(|field| self.outputs(field)) {
            check(&path)?;
            spinor_files::check_name(&path)?;
            if let Some(path) = seen.replace(path) {
                let why = "would be written twice: two fields have the same name";
                return Err(Failure::usage(format!("{} {why}", path.display())));
            }
        }
        let Some(plot) = self.correlators.as_ref().and_then(|plan| plan.plot.as_ref()) else {
            return Ok(());
        };
        plot.tells_apart("--plot", MASS, self.masses.len())?;
        let plots = self.fields.iter().flat_map(|field| self.at_each_mass(plot, field));
        for path in BTreeSet::from_iter(plots) {
            check(&path)?;
            outputs::check_extension(&path, "plots", &["svg"])?;
            if seen.contains(&path) {
                return Err(Failure::usage(format!("-o and --plot both name {}", path.display())));
            }
        }
        Ok(())
    }

    /// The settings that hold for every mass and every solver.
    pub(super) fn common_record(&self, action: Action) -> Record {
        let record = (self.sources.record(Record::new(action, self.seed).limits(self.limits)))
            .with("basis", self.basis)
            .with_any("follow", self.method.follows.then_some(true))
            .with_any("heavy_quark_tol", self.limits.heavy_quark_tolerance)
            .with_any("guess", self.guess.as_ref().map(|guess| guess.0.to_string_lossy()));
        self.correlators.iter().fold(record, |record, correlators| correlators.record(record))
    }

    /// The settings as they were asked for.
    pub(super) fn record(&self) -> Record {
        let record = self.method.record(self.common_record(self.action));
        match self.lists_masses {
            true => record.with("masses", &self.masses),
            false => record.with("mass", self.action.mass),
        }
    }
}

/// Those of `--masses`, or of the recipe if nothing gives a single mass: one recipe can serve `scan`
/// with its `masses` and `solve` with its `mass`.
fn mass_list(flags: &Flags, settings: &Settings) -> Result<Option<Vec<f64>>, Failure> {
    let single = [settings.or(flags.mass.mass, "mass")?, settings.or(flags.mass.kappa, "kappa")?];
    let masses: Option<Vec<f64>> = match &flags.masses {
        Some(masses) => Some(masses.0.clone()),
        None if single == [None; 2] => settings.get("masses")?,
        None => None,
    };
    let Some(masses) = masses else { return Ok(None) };
    if masses.is_empty() {
        return Err(Failure::usage("--masses needs at least one mass"));
    }
    match (1..masses.len()).find(|&index| masses[..index].contains(&masses[index])) {
        Some(index) => Err(Failure::usage(format!("--masses has {} twice", masses[index]))),
        None => Ok(Some(masses)),
    }
}

fn limits(flags: &Flags, settings: &Settings) -> Result<Limits, Failure> {
    let tolerance = settings.or(flags.heavy_quark_tol, "heavy_quark_tol")?;
    if let Some(wrong) = tolerance.filter(|&tolerance| tolerance <= 0.0 || tolerance >= 1.0) {
        let why = format!("--heavy-quark-tol must lie between 0 and 1, not {wrong}");
        return Err(Failure::usage(why));
    }
    Ok(settings.limits(&flags.limits)?.heavy_quark_tolerance(tolerance))
}
