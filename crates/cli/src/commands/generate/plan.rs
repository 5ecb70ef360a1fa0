//! What `equigrid generate` is to do: flags and recipe, checked before any work.

use std::path::PathBuf;

use equigrid_io::{Format, ReadOptions};
use equigrid_lattice::Coordinates;
use serde_json::{Value, json};

use super::flags::{Flags, Size, Start};
use super::names;
use crate::context::Context;
use crate::failure::Failure;
use crate::outputs;
use crate::settings::Settings;

/// Far beyond any use. They keep a slip of the finger from hanging the checks or the first step.
const MOST_FIELDS: usize = 1_000_000;
const LONGEST_STEP: f64 = 100.0;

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
    /// Whether the fields came with a count, be it one.
    pub(super) is_series: bool,
    pub(super) paths: Vec<PathBuf>,
    pub(super) format: Format,
}

pub(super) enum Origin {
    New(Coordinates, Start),
    File(PathBuf, ReadOptions),
}

impl Plan {
    pub(super) fn new(context: &Context, flags: &Flags) -> Result<Self, Failure> {
        let settings = Settings::read(flags.recipe.as_deref())?;
        let (origin, md) = (origin(flags, &settings)?, settings.or(flags.md, "md")?);
        if let Some(step) = md.filter(|&step| step <= 0.0 || step > LONGEST_STEP) {
            let why = format!("--md must be above 0 and at most {LONGEST_STEP}, not {step}");
            return Err(Failure::usage(why));
        }
        let beta = settings.or(flags.beta, "beta")?.unwrap_or(6.0);
        if beta < 0.0 {
            return Err(settings.wrong("`beta` must not be negative"));
        }
        let separation = settings.count(flags.separation, "separation")?.unwrap_or(20) as u64;
        let usual_sweeps = match (&origin, md) {
            (Origin::New(..), _) => 200,
            (Origin::File(..), None) => separation,
            (Origin::File(..), Some(_)) => 0,
        };
        let count = settings.count(flags.count, "count")?;
        if count.is_some_and(|count| count > MOST_FIELDS) {
            return Err(Failure::usage(format!("--count must be at most {MOST_FIELDS}")));
        }
        let format = outputs::gauge_format(&flags.output, flags.format)?;
        let source = if let Origin::File(path, _) = &origin { Some(&**path) } else { None };
        let paths = match (count, flags.first) {
            (Some(count), first) => names::series(&flags.output, first.unwrap_or(1), count)?,
            (None, Some(_)) => return Err(Failure::usage("--first needs --count")),
            (None, None) => {
                outputs::check(&flags.output, source.into_iter().chain(flags.recipe.as_deref()))?;
                vec![flags.output.clone()]
            }
        };
        Ok(Self {
            origin,
            beta,
            seed: context.seed(&settings)?,
            sweeps: settings.or(flags.sweeps, "sweeps")?.unwrap_or(usual_sweeps),
            separation,
            charge: settings.or(flags.charge, "charge")?,
            candidates: flags.candidates,
            md,
            is_series: count.is_some(),
            paths,
            format,
        })
    }

    /// All that the links depend on, under the keys that `--recipe` reads.
    pub(super) fn record(&self) -> Value {
        let Self { beta, seed, sweeps, separation, .. } = *self;
        let mut record = match &self.origin {
            Origin::New(dims, start) => json!({"lattice": dims, "start": start}),
            Origin::File(path, _) => json!({"from": path.to_string_lossy()}),
        };
        let entries = [
            ("version", json!(equigrid_system::VERSION)),
            ("seed", json!(seed)),
            ("beta", json!(beta)),
            ("sweeps", json!(sweeps)),
            ("separation", json!(separation)),
            ("charge", json!(self.charge)),
            ("md", json!(self.md)),
            ("count", json!(self.is_series.then_some(self.paths.len()))),
        ];
        for (key, value) in entries.into_iter().filter(|(_, value)| !value.is_null()) {
            record[key] = value;
        }
        record
    }
}

fn origin(flags: &Flags, settings: &Settings) -> Result<Origin, Failure> {
    let dims = settings.parsed(flags.lattice.map(Size), "lattice")?.map(|size| size.0);
    let (from, start) = match (flags.from.clone(), flags.start) {
        (None, None) => (settings.get("from")?, settings.parsed(None, "start")?),
        given => given,
    };
    match (from, start, dims) {
        (Some(_), Some(_), _) => Err(settings.wrong("give `from` or `start`, not both")),
        (Some(path), None, dims) => {
            let mut options = ReadOptions::default();
            (options.format, options.dims) = (flags.input_format, dims);
            (options.npy_axes, options.allow_mismatch) = (flags.npy_axes, flags.ignore_checksum);
            Ok(Origin::File(path, options))
        }
        (None, start, Some(dims)) => Ok(Origin::New(dims, start.unwrap_or(Start::Cold))),
        (None, _, None) => {
            Err(Failure::usage("give the size with --lattice, or a field with --from"))
        }
    }
}
