//! Settings from flags and from a file, made into actions, limits and recipes, and recorded.

mod file;
mod result;
mod spelling;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;

use equigrid_dirac::Action;
use equigrid_gpu::Device;
use equigrid_model_files::{
    Provenance, VERSION, action_json, changed_recipe, unknown_key, version_1_preset,
};
use equigrid_multigrid::{Limits, Recipe};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use crate::arguments::{ActionFlags, LimitFlags, MassFlags, RecipeFlags};
use crate::failure::Failure;
use crate::values;

/// The keys beside a recipe's tables and the action's parameters. A command ignores those that it has
/// no use for.
const KEYS: &[&str] = &[
    "version",
    "seed",
    "mass",
    "kappa",
    "masses",
    "kappas",
    "model",
    "models",
    "recipes",
    "load",
    "steps",
    "degree",
    "critical_mass",
    "solver",
    "device",
    "follow",
    "source",
    "sources",
    "cheap_sources",
    "cycles",
    "unmixed",
    "momentum",
    "momenta",
    "wuppertal",
    "wuppertal_links",
    "correlators",
    "sink_momentum",
    "smear_sink",
    "plot",
    "export",
    "basis",
    "guess",
    "output",
    "results",
    "tol",
    "heavy_quark_tol",
    "max_iterations",
    "restart",
    "lattice",
    "beta",
    "start",
    "from",
    "sweeps",
    "separation",
    "charge",
    "count",
    "first",
    "md",
    "gauge_action",
    "strange_mass",
    "strange_kappa",
    "thermalise",
    "trajectories",
    "length",
    "save_every",
    "format",
    "twists",
    "solvers",
    "strange_range",
    "strange_solvers",
    "integrators",
];

/// The counts that size a loop or a list, each with the most that is no slip of the finger.
const MOST: [(&str, u64); 10] = [
    ("masses", 1000),
    ("models", 100),
    ("sources", 100_000),
    ("count", 1_000_000),
    ("first", 1_000_000),
    ("sweeps", 1_000_000_000),
    ("separation", 1_000_000),
    ("candidates", 1_000_000),
    ("thermalise", 1_000_000),
    ("trajectories", 1_000_000),
];

/// Succeeds unless the flag or key `name` has a limit that `count` exceeds.
pub(crate) fn check_most(name: &str, count: u64) -> Result<(), Failure> {
    match MOST.iter().find(|limit| limit.0 == name && limit.1 < count) {
        Some((_, most)) => {
            Err(Failure::usage(format!("--{name}: {count} exceeds the limit of {most}")))
        }
        None => Ok(()),
    }
}

/// The model of `train` and `solve` when none is named.
pub(crate) const DEFAULT_MODEL: &str = "fast";

/// The contents of `--recipe`, which fill in for the flags that are absent.
#[derive(Default)]
pub(crate) struct Settings {
    /// What messages start with.
    origin: String,
    values: Map<String, Value>,
    /// The changes to a preset.
    tables: Map<String, Value>,
}

impl Settings {
    pub(crate) fn read(path: Option<&Path>) -> Result<Self, Failure> {
        path.map_or(Ok(Self::default()), |path| Self::new(path, file::read(path)?))
    }

    /// Those that trained the model in the file at `path`.
    pub(crate) fn of_model(path: &Path, model: &Provenance) -> Result<Self, Failure> {
        Self::new(path, file::of_model(model))
    }

    /// The `contents` of the file at `path`.
    pub(crate) fn new(path: &Path, contents: Value) -> Result<Self, Failure> {
        let mut settings = Self { origin: format!("{}: ", path.display()), ..Self::default() };
        let Value::Object(mut contents) = contents else {
            return Err(settings.wrong("expected keys with values"));
        };
        spelling::normalise(&mut contents);
        let preset = Recipe::named(DEFAULT_MODEL)?;
        let tables: Vec<_> =
            json!(preset).as_object().into_iter().flatten().map(|e| e.0.clone()).collect();
        let keys = || KEYS.iter().copied().chain(Action::PARAMETERS.iter().map(|row| row.name));
        for (key, value) in contents {
            if tables.contains(&key) {
                settings.tables.insert(key, value);
            } else if keys().any(|known| known == key) {
                settings.values.insert(key, value);
            } else {
                let known = keys().map(String::from).chain(tables);
                return Err(settings.wrong(unknown_key(&key, known)));
            }
        }
        // A misspelt key is an error even if no model comes to be built.
        settings.changed(&preset, settings.tables.clone())?;
        let recipes = settings.get::<Map<_, _>>("recipes")?.unwrap_or_default();
        check_most("models", recipes.len() as u64)?;
        for name in recipes.keys() {
            settings.recipe(name, &RecipeFlags::default())?;
        }
        if let Some(version) = settings.get::<String>("version")?.filter(|v| v != VERSION) {
            tracing::info!("{} is from version {version}, and this is {VERSION}", path.display());
        }
        Ok(settings)
    }

    pub(crate) fn wrong(&self, why: impl Display) -> Failure {
        Failure::usage(format!("{}{why}", self.origin))
    }

    pub(crate) fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>, Failure> {
        let value = self.values.get(key).map(T::deserialize).transpose();
        value.map_err(|error| self.wrong(format!("`{key}`: {error}")))
    }

    /// The value of a `flag` if it is given, and otherwise that of `key`.
    pub(crate) fn or<T: DeserializeOwned>(
        &self,
        flag: Option<T>,
        key: &str,
    ) -> Result<Option<T>, Failure> {
        Ok(flag.or(self.get(key)?))
    }

    /// As [`or`](Self::or), for a key that holds the flag's text, or an array of the numbers in it.
    pub(crate) fn parsed<T: FromStr<Err: Display>>(
        &self,
        flag: Option<T>,
        key: &str,
    ) -> Result<Option<T>, Failure> {
        let text = self.values.get(key).map(|value| match value {
            Value::String(text) => text.clone(),
            Value::Array(items) => Vec::from_iter(items.iter().map(Value::to_string)).join(","),
            other => other.to_string(),
        });
        let stored = text.map(|text| text.parse()).transpose();
        Ok(flag.or(stored.map_err(|error| self.wrong(format!("`{key}`: {error}")))?))
    }

    pub(crate) fn mass(&self, flags: &MassFlags) -> Result<f64, Failure> {
        let mass = self.mass_or_kappa((flags.mass, flags.kappa), ["mass", "kappa"])?;
        mass.ok_or_else(|| Failure::usage("give the mass with --mass or --kappa"))
    }

    /// The mass that one of two `flags` gives, or else one of their `keys`.
    pub(crate) fn mass_or_kappa(
        &self,
        flags: (Option<f64>, Option<f64>),
        keys: [&str; 2],
    ) -> Result<Option<f64>, Failure> {
        let stored = (self.get(keys[0])?, self.get(keys[1])?);
        match Some(flags).filter(|&flags| flags != (None, None)).unwrap_or(stored) {
            (mass, None) => Ok(mass),
            (None, Some(kappa)) => {
                Ok(Some(Action::from_kappa(kappa).map_err(Failure::usage)?.mass))
            }
            _ => Err(self.wrong(format!("give `{}` or `{}`, not both", keys[0], keys[1]))),
        }
    }

    /// The action of a `command` that takes no domain walls.
    pub(crate) fn action(
        &self,
        command: &'static str,
        mass: f64,
        flags: &ActionFlags,
    ) -> Result<Action, Failure> {
        let action = self.unchecked_action(mass, flags)?;
        // Before a field is read, which may take minutes.
        action.refuse_walls(command).and(action.check()).map_err(Failure::usage)?;
        Ok(action)
    }

    /// That of one which does. They have no kappa, so it must know if the `mass` came `of_kappa`.
    pub(crate) fn any_action(
        &self,
        (mass, of_kappa): (f64, bool),
        flags: &ActionFlags,
    ) -> Result<Action, Failure> {
        let action = self.unchecked_action(mass, flags)?;
        if of_kappa {
            action.refuse_walls("a kappa: give the mass").map_err(Failure::usage)?;
        }
        action.check().map(|()| action).map_err(Failure::usage)
    }

    /// Whether a kappa gives the mass, if no list of masses does.
    pub(crate) fn has_kappa(&self, flags: &MassFlags) -> bool {
        flags.kappa.is_some() || flags.mass.is_none() && self.has("kappa")
    }

    fn unchecked_action(&self, mass: f64, flags: &ActionFlags) -> Result<Action, Failure> {
        let stored = action_json::read(Action::new(mass), &self.values)
            .map_err(|error| self.wrong(error))?;
        let action = flags.applied_to(stored)?;
        // Domain walls drop only a clover term that nobody has asked for.
        Ok(if self.has("csw") && !flags.has("csw") { action.csw(stored.csw) } else { action })
    }

    /// The same with what it lacks of the mass, the action and the seed from a model's training.
    pub(crate) fn after(mut self, action: Action, seed: u64) -> Self {
        let mass = (!self.has("kappa")).then(|| ("mass".into(), json!(action.mass)));
        for (key, value) in
            action_json::typed(action).into_iter().chain(mass).chain([("seed".into(), json!(seed))])
        {
            self.values.entry(key).or_insert(value);
        }
        self
    }

    /// `recipe` as the file's tables change it.
    pub(crate) fn changes(&self, recipe: &Recipe) -> Result<Recipe, Failure> {
        self.changed(recipe, self.tables.clone())
    }

    pub(crate) fn limits(&self, flags: &LimitFlags) -> Result<Limits, Failure> {
        let usual = Limits::default();
        let tolerance = self.or(flags.tol, "tol")?.unwrap_or(usual.tolerance);
        if tolerance <= 0.0 || tolerance >= 1.0 {
            return Err(Failure::usage(format!(
                "--tol must lie between 0 and 1, not {tolerance:?}"
            )));
        }
        let most = self.count(flags.max_iterations, "max_iterations")?;
        let restart = self.count(flags.restart, "restart")?;
        Ok(usual
            .tolerance(tolerance)
            .max_iterations(most.unwrap_or(usual.max_iterations))
            .restart(restart.unwrap_or(usual.restart)))
    }

    /// As [`or`](Self::or), for a number that cannot be zero, and may have a [limit](check_most).
    pub(crate) fn count(&self, flag: Option<usize>, key: &str) -> Result<Option<usize>, Failure> {
        match self.or(flag, key)? {
            Some(0) => {
                Err(Failure::usage(format!("--{} must be at least 1", key.replace('_', "-"))))
            }
            count => check_most(key, count.unwrap_or(0) as u64).map(|()| count),
        }
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.values.contains_key(key)
    }

    /// Whether the file is a run's record, which is complete, and not a recipe that someone wrote.
    pub(crate) fn is_record(&self) -> bool {
        self.has("version")
    }

    /// Succeeds unless the file's model is one to load, for a `command` that makes its own.
    pub(crate) fn check_loads_no_model(&self, command: &str) -> Result<(), Failure> {
        // A record has the recipe of the model that it loaded.
        if !self.has("load") || self.is_record() && self.has("model") {
            return Ok(());
        }
        Err(self.wrong(format!(
            "`load` names a model file, but `{command}` makes its models anew: name the model by a \
             flag, or give that file itself to --recipe"
        )))
    }

    /// Whether the file changes the preset.
    pub(crate) fn has_tables(&self) -> bool {
        !self.tables.is_empty()
    }

    /// The model that a flag's `name` means.
    pub(crate) fn model_name(&self, name: &str) -> String {
        spelling::name_among(self.values.get("recipes"), name)
    }

    /// The file's `[recipes.NAME]`.
    fn own_tables(&self, name: &str) -> Result<Map<String, Value>, Failure> {
        let all = self.get::<BTreeMap<String, Map<_, _>>>("recipes")?;
        Ok(all.and_then(|mut all| all.remove(name)).unwrap_or_default())
    }

    /// The preset of the model `name`. Under `[recipes]`, a name of the user's own states one.
    pub(crate) fn preset(&self, name: &str) -> Result<String, Failure> {
        Ok(self.own_tables(name)?.get("model").and_then(Value::as_str).unwrap_or(name).into())
    }

    /// The model `name`: its preset, changed by the file's tables, then by its `[recipes.NAME]`,
    /// then by `flags`.
    pub(crate) fn recipe(&self, name: &str, flags: &RecipeFlags) -> Result<Recipe, Failure> {
        let mut own = self.own_tables(name)?;
        // The tables of a record are a whole model, and would leave nothing of another.
        let is_record = self.is_record();
        let is_of_another = is_record && self.get::<String>("model")?.is_some_and(|m| m != name);
        let is_recorded = is_record && (!own.is_empty() || self.has_tables() && !is_of_another);
        // What a record lacks is not to change with today's presets.
        let preset = self.preset(name)?;
        let frozen = version_1_preset(&preset).ok().filter(|_| is_recorded);
        let preset =
            frozen.map_or_else(|| Recipe::named(&preset), Ok).map_err(|e| self.wrong(e))?;
        own.remove("model");
        let shared = if is_of_another { Map::new() } else { self.tables.clone() };
        let recipe = flags.applied_to(self.changed(&self.changed(&preset, shared)?, own)?);
        recipe.check().map_err(|error| self.wrong(format!("model `{name}`: {error}")))?;
        Ok(recipe)
    }

    fn changed(&self, recipe: &Recipe, tables: Map<String, Value>) -> Result<Recipe, Failure> {
        let mut tables = Value::Object(tables);
        for key in ["restriction.block", "lower.block"] {
            // TOML has no null, which stands for a block that fits the lattice.
            if let Some(block) = tables.pointer_mut(&format!("/{}", key.replace('.', "/")))
                && let Some(text) = block.as_str()
            {
                let size = (text != "auto").then(|| values::dims(text)).transpose();
                *block = json!(size.map_err(|why| self.wrong(format!("`{key}`: {why}")))?);
            }
        }
        changed_recipe(recipe, &tables).map_err(|why| self.wrong(why))
    }
}

/// Every setting of a run, under the keys that `--recipe` reads.
#[derive(serde::Serialize)]
#[serde(transparent)]
pub(crate) struct Record(Map<String, Value>);

impl Record {
    pub(crate) fn new(action: Action, seed: u64) -> Self {
        Self(action_json::typed(action)).with("version", VERSION).with("seed", seed)
    }

    pub(crate) fn with(mut self, key: &str, value: impl serde::Serialize) -> Self {
        self.0.insert(key.into(), json!(value));
        self
    }

    /// As [`with`](Self::with), if there is a `value`.
    pub(crate) fn with_any(self, key: &str, value: Option<impl serde::Serialize>) -> Self {
        value.into_iter().fold(self, |record, value| record.with(key, value))
    }

    /// The CPU goes without saying.
    pub(crate) fn device(self, device: Device) -> Self {
        self.with_any("device", (device != Device::Cpu).then(|| device.to_string()))
    }

    pub(crate) fn limits(self, limits: Limits) -> Self {
        self.with("tol", limits.tolerance)
            .with("max_iterations", limits.max_iterations)
            .with("restart", limits.restart)
    }

    pub(crate) fn model(mut self, name: &str, recipe: &Recipe) -> Self {
        self.0.extend(tables(name, recipe));
        self
    }
}

/// A recipe as its preset's `name` and all its tables.
pub(crate) fn tables(name: &str, recipe: &Recipe) -> Map<String, Value> {
    let mut tables = json!(recipe);
    tables["model"] = json!(name);
    if recipe.restriction.block.is_none() {
        tables["restriction"]["block"] = json!("auto");
    }
    tables.as_object().cloned().unwrap_or_default()
}
