//! What `equigrid solve` is to do: flags and recipe, checked before any field is read.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use equigrid_dirac::Action;
use equigrid_gpu::Device;
use equigrid_io::Kind;
use equigrid_memory::Need;
use equigrid_multigrid::Limits;
use equigrid_quark::Dirac;

use super::correlators::CorrelatorPlan;
use super::flags::Flags;
use super::names::{FIELD, MASS, Pattern};
use super::sources::SourcePlan;
use super::spinor_files::{self, BasisName};
use crate::arguments::FieldFlags;
use crate::context::Context;
use crate::device::Opened;
use crate::failure::Failure;
use crate::job::Job;
use crate::method::Method;
use crate::outputs;
use crate::settings::{Record, Settings, check_most};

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
    pub(super) device: Opened,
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
        let follows = flags.follow || settings.get("follow")? == Some(true);
        let action = settings.any_action(
            (lightest, !lists_masses && settings.has_kappa(&flags.mass)),
            &flags.action,
        )?;
        let mut plan = Self {
            fields: fields.map(PathBuf::as_path).collect(),
            reading: &flags.field,
            action,
            masses,
            lists_masses,
            limits: limits(flags, &settings)?,
            seed: context.seed(&settings)?,
            method: Method::new(&flags.method, (&flags.action, action), &settings, follows)?,
            device: Opened::new(Device::Cpu, context.job)?,
            sources,
            guess: settings.or(flags.guess.clone(), "guess")?.map(Pattern),
            output: settings.or(flags.output.clone(), "output")?.map(Pattern),
            basis: settings.parsed(flags.basis, "basis")?.unwrap_or(BasisName::Grid),
            correlators,
            results: settings.or(flags.results.clone(), "results")?,
        };
        if plan.guess.is_some() {
            plan.action.refuse_walls("--guess").map_err(Failure::usage)?;
        }
        for &mass in &plan.masses {
            settings.any_action((mass, false), &flags.action)?;
        }
        plan.check_outputs(context.job, recipe_file)?;
        plan.method.check(plan.action, false)?;
        // Last, since it may take seconds.
        plan.device = Opened::new(plan.method.device, context.job)?;
        Ok(plan)
    }

    /// The memory that is sure to be needed.
    pub(super) fn need(&self) -> Result<Need, Failure> {
        let quarks = self.correlators.as_ref().map_or(0, |plan| plan.quarks(&self.sources));
        let propagator = Need::spinors(12.0 * quarks as f64);
        let links = Need::fields(self.sources.links.is_some().into());
        let method = self.method.need(self.action, self.limits, self.sources.expected_count())?;
        Ok(Dirac::need(self.action) + method + propagator + links)
    }

    /// The files that the result of `field` depends on.
    pub(super) fn inputs(&self, field: &Path) -> Vec<PathBuf> {
        let spinors = self.sources.file().into_iter().chain(&self.guess);
        let spinors = spinors.flat_map(|name| self.at_each_mass(name, field));
        [field].into_iter().chain(self.method.file()).map(Path::to_owned).chain(spinors).collect()
    }

    /// The files of solutions of `field`.
    pub(super) fn outputs(&self, field: &Path) -> Vec<PathBuf> {
        self.output.iter().flat_map(|output| self.at_each_mass(output, field)).collect()
    }

    pub(super) fn at_each_mass(&self, name: &Pattern, field: &Path) -> Vec<PathBuf> {
        self.masses.iter().map(|&mass| name.at(field, mass)).collect()
    }

    fn check_outputs(&self, job: &Job, recipe_file: Option<&Path>) -> Result<(), Failure> {
        if let Some(output) = &self.output {
            output.tells_apart("-o", FIELD, self.fields.len())?;
            output.tells_apart("-o", MASS, self.masses.len())?;
        }
        let inputs = self.fields.iter().flat_map(|field| self.inputs(field));
        let inputs = inputs.chain(recipe_file.map(Path::to_owned));
        // A long ensemble has too many pairs of files to compare them all.
        let inputs: HashSet<_> = inputs.filter_map(|path| path.canonicalize().ok()).collect();
        let mut seen = HashSet::new();
        let mut check = |path: PathBuf, kind| {
            let input = path.canonicalize().ok().filter(|path| inputs.contains(path));
            outputs::claim(job, (&path, kind), input.as_deref())?;
            match seen.replace(path) {
                Some(path) => Err(Failure::usage(format!(
                    "{} would be written twice: two fields have the same name, or -o and --plot both name it",
                    path.display()
                ))),
                None => Ok(()),
            }
        };
        for path in self.fields.iter().flat_map(|field| self.outputs(field)) {
            check(path.clone(), Kind::Spinors)?;
            spinor_files::check_name(&path)?;
        }
        let Some(plot) = self.plot() else { return Ok(()) };
        plot.tells_apart("--plot", MASS, self.masses.len())?;
        let fields = if plot.has(FIELD) { &self.fields[..] } else { &self.fields[..1] };
        for path in fields.iter().flat_map(|field| self.at_each_mass(plot, field)) {
            check(path.clone(), Kind::Plot)?;
            outputs::check_extension(&path, "plots", &["svg"])?;
        }
        Ok(())
    }

    pub(super) fn plot(&self) -> Option<&Pattern> {
        self.correlators.as_ref()?.plot.as_ref()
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

    /// The settings as they were asked for, but for the device: a run may resume on another.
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
    check_most("masses", masses.len() as u64)?;
    match (1..masses.len()).find(|&index| masses[..index].contains(&masses[index])) {
        Some(index) => Err(Failure::usage(format!("--masses has {:?} twice", masses[index]))),
        None => Ok(Some(masses)),
    }
}

fn limits(flags: &Flags, settings: &Settings) -> Result<Limits, Failure> {
    let tolerance = settings.or(flags.heavy_quark_tol, "heavy_quark_tol")?;
    if let Some(wrong) = tolerance.filter(|&tolerance| tolerance <= 0.0 || tolerance >= 1.0) {
        let why = format!("--heavy-quark-tol must lie between 0 and 1, not {wrong:?}");
        return Err(Failure::usage(why));
    }
    Ok(settings.limits(&flags.limits)?.heavy_quark_tolerance(tolerance))
}
