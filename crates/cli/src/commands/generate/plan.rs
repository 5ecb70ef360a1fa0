//! What `equigrid generate` is to do: flags and recipe, checked before any work.

use std::path::{Path, PathBuf};

use equigrid_dirac::Action;
use equigrid_gauge::Loops;
use equigrid_io::{ChainRecord, Format, Kind, Output, ReadOptions};
use equigrid_lattice::Coordinates;
use serde_json::{Value, json};

use super::flags::{Flags, Start};
use super::names::Series;
use crate::context::Context;
use crate::failure::Failure;
use crate::outputs;
use crate::settings::{Settings, check_most};
use crate::values::Size;

/// Far beyond any use. It keeps a slip of the finger from hanging the first step.
const LONGEST_STEP: f64 = 100.0;

/// The release whose chains all drew on the plain stream of their seed.
const BEFORE_STREAMS: &str = "0.1.0";

pub(super) struct Plan {
    pub(super) origin: Origin,
    pub(super) beta: f64,
    pub(super) seed: u64,
    /// Before the first field.
    pub(super) sweeps: u64,
    pub(super) separation: u64,
    pub(super) charge: Option<i32>,
    pub(super) candidates: u64,
    pub(super) md: Option<f64>,
    /// If the fields came with a count, be it one.
    pub(super) series: Option<Series>,
    /// That of the first field. Its claim stands for the whole series.
    pub(super) output: Output,
    pub(super) overwrites: bool,
    pub(super) format: Format,
    /// Whether to make again the very fields of a record that [`BEFORE_STREAMS`] wrote.
    pub(super) predates_streams: bool,
    pub(super) accepts_links: bool,
    pub(super) notes: Vec<String>,
}

pub(super) enum Origin {
    New(Coordinates, Start),
    /// With the chain that its header names.
    File(PathBuf, ReadOptions, Option<ChainRecord>),
}

impl Plan {
    pub(super) fn new(context: &Context, flags: &Flags) -> Result<Self, Failure> {
        let settings = Settings::read(flags.recipe.as_deref())?;
        if settings.parsed(None, "gauge_action")?.is_some_and(|loops: Loops| loops != Loops::Wilson)
        {
            return Err(settings
                .wrong("`generate` has only the Wilson action: `gauge_action` is for `hmc`"));
        }
        let (origin, md) = (origin(context, flags, &settings)?, settings.or(flags.md, "md")?);
        if let Some(step) = md.filter(|&step| step <= 0.0 || step > LONGEST_STEP) {
            let why = format!("--md must be above 0 and at most {LONGEST_STEP}, not {step:?}");
            return Err(Failure::usage(why));
        }
        let recorded = if let Origin::File(_, _, chain) = &origin { *chain } else { None };
        let beta = match (
            settings.or(flags.beta, "beta")?.or(recorded.map(|chain| chain.beta)),
            &origin,
        ) {
            (Some(beta), _) => beta,
            (None, Origin::New(..)) => 6.0,
            (None, Origin::File(path, ..)) => {
                let why =
                    format!("{} does not record its coupling: give it with --beta", path.display());
                return Err(Failure::usage(why));
            }
        };
        if beta < 0.0 {
            return Err(settings.wrong("`beta` must not be negative"));
        }
        let separation = settings.count(flags.separation, "separation")?.unwrap_or(20) as u64;
        let usual_sweeps = match (&origin, md) {
            (Origin::New(..), _) => 200,
            (Origin::File(..), None) => separation,
            (Origin::File(..), Some(_)) => 0,
        };
        let sweeps = settings.or(flags.sweeps, "sweeps")?.unwrap_or(usual_sweeps);
        let first = settings.or(flags.first, "first")?.map(u64::from);
        for (name, count) in
            [("sweeps", sweeps), ("candidates", flags.candidates), ("first", first.unwrap_or(1))]
        {
            check_most(name, count)?;
        }
        let format = outputs::gauge_format(&flags.output, flags.format)?;
        let series = match (settings.count(flags.count, "count")?, first) {
            (Some(count), _) => Some(Series::new(&flags.output, first.unwrap_or(1), count as u64)?),
            (None, Some(_)) => return Err(Failure::usage("--first needs --count")),
            (None, None) => None,
        };
        let source = if let Origin::File(path, ..) = &origin { Some(&**path) } else { None };
        let inputs = Vec::from_iter(source.into_iter().chain(flags.recipe.as_deref()));
        let output = claim(context, flags, series.as_ref(), &inputs)?;
        let changes_the_chain =
            flags.beta.is_some() || flags.start.is_some() || flags.from.is_some();
        let version = settings.get::<String>("version")?;
        Ok(Self {
            beta,
            seed: context.stated_seed(&settings)?.or(recorded.map(|chain| chain.seed)).unwrap_or(0),
            origin,
            sweeps,
            separation,
            charge: settings.or(flags.charge, "charge")?,
            candidates: flags.candidates,
            md,
            series,
            output: output.overwrite(flags.overwrite),
            overwrites: flags.overwrite,
            format,
            predates_streams: version.is_some_and(|v| v == BEFORE_STREAMS) && !changes_the_chain,
            accepts_links: flags.reading.accept_links,
            notes: unused_quarks(&settings).into_iter().collect(),
        })
    }

    /// All that the links depend on, under the keys that `--recipe` reads.
    pub(super) fn record(&self) -> Value {
        let Self { beta, seed, sweeps, separation, .. } = *self;
        let mut record = match &self.origin {
            Origin::New(dims, start) => json!({"lattice": dims, "start": start}),
            Origin::File(path, ..) => json!({"from": path.to_string_lossy()}),
        };
        let entries = [
            (
                "version",
                json!(if self.predates_streams {
                    BEFORE_STREAMS
                } else {
                    equigrid_model_files::VERSION
                }),
            ),
            ("seed", json!(seed)),
            ("beta", json!(beta)),
            ("sweeps", json!(sweeps)),
            ("separation", json!(separation)),
            ("charge", json!(self.charge)),
            ("md", json!(self.md)),
            ("count", json!(self.series.as_ref().map(|series| series.count))),
            ("first", json!(self.series.as_ref().map(|series| series.first).filter(|&n| n != 1))),
        ];
        for (key, value) in entries.into_iter().filter(|(_, value)| !value.is_null()) {
            record[key] = value;
        }
        record
    }
}

/// Claims the first file, and checks the others. A series is not written over another: the two could
/// not be told apart afterwards.
fn claim(
    context: &Context,
    flags: &Flags,
    series: Option<&Series>,
    inputs: &[&Path],
) -> Result<Output, Failure> {
    let claim =
        |path: &Path| outputs::claim(context.job, (path, Kind::Gauge), inputs.iter().copied());
    let Some(series) = series else { return claim(&flags.output) };
    let exists = |path: &Path| path.symlink_metadata().is_ok();
    context.job.on_leader(|| match series.paths().find(|path| !flags.overwrite && exists(path)) {
        Some(taken) => Err(Failure::usage(format!(
            "{} exists, and --count replaces no file without --overwrite: name others, or go on from \
             a later number with --first",
            taken.display()
        ))),
        None => Ok(()),
    })?;
    let mut paths = series.paths();
    let mut last = paths.next().unwrap_or_default();
    let first = claim(&last)?;
    for path in paths {
        if flags.overwrite || path.parent() != last.parent() {
            claim(&path)?;
        }
        last = path;
    }
    Ok(first)
}

/// A recipe that serves `solve` too may suggest that the field has sea quarks.
fn unused_quarks(settings: &Settings) -> Option<String> {
    let parameters = Action::PARAMETERS.iter().map(|parameter| parameter.name);
    let keys =
        ["mass", "kappa", "masses", "strange_mass", "strange_kappa"].into_iter().chain(parameters);
    let keys = Vec::from_iter(keys.filter(|key| settings.has(key))).join("`, `");
    (!keys.is_empty()).then(|| {
        format!(
            "the field is quenched and periodic: the recipe's `{keys}` for quarks had no effect"
        )
    })
}

fn origin(context: &Context, flags: &Flags, settings: &Settings) -> Result<Origin, Failure> {
    let dims = settings.parsed(flags.lattice.map(Size), "lattice")?.map(|size| size.0);
    let (from, start) = match (flags.from.clone(), flags.start) {
        (None, None) => (settings.get("from")?, settings.parsed(None, "start")?),
        given => given,
    };
    match (from, start, dims) {
        (Some(_), Some(_), _) => Err(settings.wrong("give `from` or `start`, not both")),
        (Some(path), None, dims) => {
            let options = flags.reading.options(dims);
            let chain = context.open(&path, &options)?.chain();
            Ok(Origin::File(path, options, chain))
        }
        (None, start, Some(dims)) => Ok(Origin::New(dims, start.unwrap_or(Start::Cold))),
        (None, _, None) => {
            Err(Failure::usage("give the size with --lattice, or a field with --from"))
        }
    }
}
