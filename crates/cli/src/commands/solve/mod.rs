//! `equigrid solve`.

mod batches;
mod method;
mod sources;

use std::path::{Path, PathBuf};
use std::time::Instant;

use batches::Batches;
use equigrid_io::SpinorWriter;
use equigrid_lattice::Seed;
use equigrid_multigrid::{Limits, Multigrid, Recipe, Solver};
use equigrid_system::{Dirac, LoadedModel, Provenance, load_model};
use method::{EXPECTED_ITERATIONS, Method, MethodFlags, Outer, repays_the_setup};
use sources::{RANDOM, Sources};

use crate::arguments::{ActionFlags, FieldFlags, LimitFlags, MassFlags};
use crate::context::{Context, check_blocks};
use crate::failure::Failure;
use crate::memory::{self, Need};
use crate::outputs;
use crate::report::{Report, tell};
use crate::settings::{DEFAULT_MODEL, Record, Settings};

#[derive(clap::Args)]
pub(crate) struct Flags {
    #[command(flatten)]
    field: FieldFlags,
    #[command(flatten)]
    method: MethodFlags,
    /// random, point (the twelve unit sources at the origin), or a NumPy file [default: random]
    #[arg(long, value_name = "SOURCE")]
    source: Option<PathBuf>,
    /// The number of random sources [default: 1]
    #[arg(long, value_name = "N")]
    sources: Option<usize>,
    /// The NumPy file for the solutions
    #[arg(short, long, value_name = "X.npy")]
    output: Option<PathBuf>,
    #[command(flatten)]
    mass: MassFlags,
    #[command(flatten)]
    action: ActionFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let recipe_file = flags.method.recipe.recipe.as_deref();
    let settings = Settings::read(recipe_file)?;
    let action = settings.action(settings.mass(&flags.mass)?, &flags.action)?;
    let (limits, seed) = (settings.limits(&flags.limits)?, context.seed(&settings)?);
    let method = Method::new(&flags.method, &settings)?;
    let source = settings.or(flags.source.clone(), "source")?.unwrap_or(RANDOM.into());
    let count = settings.count(flags.sources, "sources")?.unwrap_or(1);
    if flags.sources.is_some() && source != Path::new(RANDOM) {
        return Err(Failure::usage("--sources counts random sources, so it needs --source random"));
    }
    if let Some(output) = &flags.output {
        let model_file = if let Method::Load(path) = &method { Some(&**path) } else { None };
        let inputs = [Some(&*flags.field.source.path), Some(&source), recipe_file, model_file];
        outputs::check(output, inputs.into_iter().flatten())?;
    }

    let need = match &method {
        Method::BiCgStab | Method::Open(_) => Need::spinors(10.0),
        Method::Train(_, recipe) => Need::model(recipe) + Need::solve(limits),
        Method::Load(path) => {
            let recipe = Provenance::of_file(path)?.recipe;
            Need::weights(&recipe) + Need::solve(limits)
        }
    };
    let dirac = context.dirac(&flags.field, action, Need::OPERATOR + need)?;
    let sources = Sources::new(&source, count, dirac.lattice(), Seed::new(seed))?;
    let create = |path| SpinorWriter::create(path, dirac.lattice(), sources.leading_axis());
    let writer = flags.output.as_ref().map(create).transpose()?;

    let batches = Batches::new(context.job, &sources, limits, writer);
    let mut run = Run {
        context,
        dirac: &dirac,
        limits,
        seed,
        batches,
        setup_seconds: 0.0,
        notes: Vec::new(),
    };
    let model = run.with(&method)?;

    let (name, solver) = match &model {
        Some((name, _)) => (name.as_str(), "fgmres"),
        None => ("none", "bicgstab"),
    };
    let mut record = Record::new(action, seed).with("mass", action.mass).limits(limits);
    record = record.with("solver", solver).with("source", source.to_string_lossy());
    record = record.with("sources", sources.count());
    if let Some((name, recipe)) = &model {
        record = record.model(name, recipe);
    }
    if let Method::Load(path) = &method {
        record = record.with("load", path.to_string_lossy());
    }
    let mut report = Report::default();
    report.entry("model", name).entry("solver", solver).machine(dirac.lattice());
    report
        .timing("setup_seconds", run.setup_seconds)
        .key("notes", run.notes)
        .key("settings", record);
    run.batches.finish(&mut report)?;
    Ok(report)
}

struct Run<'a> {
    context: &'a Context<'a>,
    dirac: &'a Dirac,
    limits: Limits,
    seed: u64,
    batches: Batches<'a>,
    setup_seconds: f64,
    notes: Vec<String>,
}

impl Run<'_> {
    /// Solves for all sources, and gives the name and recipe of the model if that took one.
    fn with(&mut self, method: &Method) -> Result<Option<(String, Recipe)>, Failure> {
        let (name, recipe) = match method {
            Method::BiCgStab => return Ok(self.bicgstab(|_, _| false)?.map(|()| None)?),
            Method::Load(path) => {
                let dirac = self.dirac;
                let LoadedModel { model, name, notes, .. } =
                    self.set_up(|| load_model(path, dirac))?;
                self.notes.extend(tell(&notes));
                return self.fgmres(&name, &model);
            }
            Method::Train(name, recipe) => (name.as_str(), recipe),
            Method::Open(recipe) if repays_the_setup(self.batches.left(), EXPECTED_ITERATIONS) => {
                (DEFAULT_MODEL, recipe)
            }
            Method::Open(recipe) => {
                self.note(format!(
                    "using BiCGStab, since too few sources would repay the set-up of a model \
                     (--model {DEFAULT_MODEL} sets one up anyway)"
                ));
                let why = match self.bicgstab(repays_the_setup)? {
                    Ok(()) if self.batches.left() == 0 => return Ok(None),
                    Ok(()) => "is so slow here that a set-up pays after all".into(),
                    Err(error) => format!("failed ({error})"),
                };
                self.note(format!("BiCGStab {why}: going on with `{DEFAULT_MODEL}`"));
                (DEFAULT_MODEL, recipe)
            }
        };
        let (lattice, need) =
            (self.dirac.lattice(), Need::model(recipe) + Need::solve(self.limits));
        check_blocks(recipe, lattice)?;
        memory::check(self.context.job, lattice.dims(), lattice.split(), need)?;
        let (problem, seed) = (self.dirac.problem(), Seed::new(self.seed));
        let model = self.set_up(|| Multigrid::train(recipe, problem, seed))?;
        self.fgmres(name, &model)
    }

    fn bicgstab(
        &mut self,
        gives_way: fn(usize, usize) -> bool,
    ) -> Result<Result<(), equigrid_multigrid::Error>, Failure> {
        let problem = self.dirac.problem();
        let solver = self.set_up(|| Solver::bicgstab(problem));
        self.batches.run(&solver, Outer::Bicgstab, gives_way)
    }

    fn fgmres(
        &mut self,
        name: &str,
        model: &Multigrid,
    ) -> Result<Option<(String, Recipe)>, Failure> {
        let problem = self.dirac.problem();
        let solver = self.set_up(|| Solver::fgmres(problem, model));
        self.batches.run(&solver, Outer::Fgmres, |_, _| false)??;
        Ok(Some((name.into(), *model.recipe())))
    }

    fn set_up<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.setup_seconds += start.elapsed().as_secs_f64();
        result
    }

    fn note(&mut self, note: String) {
        tracing::info!("{note}");
        self.notes.push(note);
    }
}
