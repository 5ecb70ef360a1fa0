//! What `equigrid hmc` is to do: flags and recipe, checked before any work.

use std::path::PathBuf;

use equigrid_gauge::GaugeAction;
use equigrid_hmc::{self as hmc, Fixed, Theory};
use equigrid_io::Format;
use equigrid_lattice::Coordinates;
use serde_json::{Map, Value, json};

use super::flags::{Flags, List};
use crate::context::Context;
use crate::failure::Failure;
use crate::settings::{Record, Settings, check_most};

/// The keys of a record that may differ when a run goes on.
const FREE: [&str; 6] =
    ["trajectories", "save_every", "format", "max_iterations", "device", "version"];

pub(super) struct Plan {
    pub(super) settings: hmc::Settings,
    pub(super) dims: Option<Coordinates>,
    pub(super) from: Option<PathBuf>,
    pub(super) trajectories: u64,
    pub(super) save_every: u64,
    pub(super) format: Format,
}

impl Plan {
    pub(super) fn new(context: &Context, flags: &Flags, file: &Settings) -> Result<Self, Failure> {
        let count = |flag, key| {
            let count = file.or(flag, key)?.unwrap_or(100);
            check_most(key, count).map(|()| count)
        };
        let mut settings =
            hmc::Settings::new(theory(flags, file)?, count(flags.thermalise, "thermalise")?);
        settings.length = file.or(flags.length, "length")?.unwrap_or(settings.length);
        settings.tolerance = file.or(flags.tol, "tol")?.unwrap_or(settings.tolerance);
        settings.max_iterations =
            file.count(flags.max_iterations, "max_iterations")?.unwrap_or(settings.max_iterations);
        settings.follows = file.or(flags.follow, "follow")?.unwrap_or(settings.follows);
        (settings.seed, settings.device) = (context.seed(file)?, flags.device.or(file)?);
        settings.fixed = fixed(flags, file)?;
        settings.check().map_err(Failure::usage)?;
        let plan = Self {
            settings,
            dims: file.parsed(flags.lattice, "lattice")?.map(|size| size.0),
            from: file.or(flags.from.clone(), "from")?,
            trajectories: count(flags.trajectories, "trajectories")?,
            save_every: file.count(flags.save_every, "save_every")?.unwrap_or(10) as u64,
            format: file.parsed(flags.format, "format")?.unwrap_or(Format::Nersc),
        };
        match plan.format {
            Format::Nersc | Format::Ildg => Ok(plan),
            other => Err(Failure::usage(format!(
                "the format {other} has no header for the action: take nersc or ildg, and `convert` those"
            ))),
        }
    }

    /// Every setting, under the keys that `--recipe` reads. Those of the algorithm are `fixed`.
    pub(super) fn record(&self, fixed: &Fixed) -> Map<String, Value> {
        let (settings, Theory { gauge, light, strange }) = (&self.settings, self.settings.theory);
        let record = Record::new(light, settings.seed)
            .with_any("lattice", self.dims)
            .with_any("from", self.from.as_ref().map(|path| path.to_string_lossy()))
            .with("beta", gauge.beta)
            .with("gauge_action", gauge.loops.to_string())
            .with("mass", light.mass)
            .with_any("strange_mass", strange)
            .with("thermalise", settings.thermalise)
            .with("trajectories", self.trajectories)
            .with("length", settings.length)
            .with("save_every", self.save_every)
            .with("format", self.format.to_string())
            .with("tol", settings.tolerance)
            .with("max_iterations", settings.max_iterations)
            .with_any("follow", (!settings.follows).then_some(false))
            .device(settings.device);
        let parts = [json!(record), json!(fixed)];
        let entries = parts.iter().filter_map(Value::as_object).flatten();
        entries
            .filter(|entry| !entry.1.is_null())
            .map(|(key, value)| (key.clone(), value.clone()))
            .collect()
    }

    /// Succeeds if it goes on with the chain that has one of these `records`.
    pub(super) fn check_continues(&self, records: &[&Map<String, Value>]) -> Result<(), String> {
        let own = self.record(&self.settings.fixed);
        let differs = |key: &&String| {
            !FREE.contains(&key.as_str())
                && records.iter().all(|old| old.get(*key) != own.get(*key))
        };
        let Some(key) = own.keys().chain(records[0].keys()).find(differs) else { return Ok(()) };
        let [old, new] = [records[0], &own]
            .map(|record| record.get(key).map_or("not given".into(), Value::to_string));
        Err(format!("its `{key}` is {old}, and now {new}"))
    }
}

fn theory(flags: &Flags, file: &Settings) -> Result<Theory, Failure> {
    let beta = file
        .or(flags.beta, "beta")?
        .ok_or_else(|| Failure::usage("give the coupling with --beta"))?;
    let loops = file.parsed(flags.gauge_action, "gauge_action")?.unwrap_or_default();
    let strange = file.mass_or_kappa(
        (flags.strange_mass, flags.strange_kappa),
        ["strange_mass", "strange_kappa"],
    )?;
    let light = file.action("hmc", file.mass(&flags.mass)?, &flags.action)?;
    Ok(Theory { gauge: GaugeAction { beta, loops }, light, strange })
}

fn fixed(flags: &Flags, file: &Settings) -> Result<Fixed, Failure> {
    let pair = |list: List<f64>| {
        list.0.try_into().map_err(|_| Failure::usage("the strange range is two numbers"))
    };
    Ok(Fixed {
        twists: file.parsed(flags.twists.clone(), "twists")?.map(|list| list.0),
        solvers: file.parsed(flags.solvers.clone(), "solvers")?.map(|list| list.0),
        strange_range: file
            .parsed(flags.strange_range.clone(), "strange_range")?
            .map(pair)
            .transpose()?,
        strange_solvers: file
            .parsed(flags.strange_solvers.clone(), "strange_solvers")?
            .map(|list| list.0),
        integrators: file.parsed(flags.integrators.clone(), "integrators")?.map(|list| list.0),
    })
}
