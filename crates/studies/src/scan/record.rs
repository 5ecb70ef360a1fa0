//! `scan.json` and `scan.csv`: writing them, and taking up where they end.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use equigrid_hadrons::random_source;
use equigrid_io::{Kind, Output, file_digest, write_atomically};
use equigrid_lattice::{Coordinates, Lattice, Seed};
use equigrid_linear::Vector;
use equigrid_model_files::{VERSION, action_json};
use equigrid_multigrid::Recipe;
use equigrid_quark::Dirac;
use serde::{Deserialize, Serialize};

use super::error::Error;
use super::plan::Scan;
use super::row::{self, Row};
use crate::plot;

/// All that a scan's directory holds of it.
const FILES: [&str; 6] =
    ["scan.json", "scan.csv", RECIPE, "iterations.svg", "seconds.svg", "training.svg"];
const RECIPE: &str = "recorded.toml";

/// The content of `scan.json`.
#[derive(Serialize, Deserialize)]
struct Document {
    settings: Settings,
    masses: Vec<f64>,
    /// BiCGStab has no recipe.
    models: BTreeMap<String, Option<Recipe>>,
    /// The digests of the files of those that are loaded.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    files: BTreeMap<String, String>,
    rows: Vec<Row>,
    /// What is unusual about the links.
    #[serde(default)]
    notes: Vec<String>,
}

/// What all rows depend on.
#[derive(PartialEq, Serialize, Deserialize)]
struct Settings {
    version: String,
    dims: Coordinates,
    /// A matrix element of the operator, which tells one field from another.
    fingerprint: String,
    #[serde(flatten)]
    action: serde_json::Map<String, serde_json::Value>,
    lightest_mass: f64,
    sources: usize,
    tolerance: f64,
    max_iterations: usize,
    max_plain_iterations: Option<usize>,
    restart: usize,
    seed: u64,
}

/// The rows so far, the same on all ranks and on disk.
pub(super) struct Record {
    document: Document,
    directory: PathBuf,
    /// Rank 0 holds the claim on `scan.json`, which stands for the whole directory.
    json: Output,
    ranks: Lattice,
}

impl Settings {
    fn new(scan: &Scan, lightest: &Dirac) -> Result<Self, equigrid_error::Error> {
        let action = lightest.action();
        let probe = random_source(lightest.lattice(), Seed::new(0), 0);
        let element = probe.dot(&lightest.apply(&probe)?) / probe.norm();
        Ok(Self {
            version: VERSION.into(),
            dims: lightest.lattice().dims(),
            // The last digits depend on the instruction set and on the split into ranks.
            fingerprint: format!("{element:.8}"),
            action: action_json::stored(action),
            lightest_mass: action.mass,
            sources: scan.sources,
            tolerance: scan.limits.tolerance,
            max_iterations: scan.limits.max_iterations,
            max_plain_iterations: scan.max_plain_iterations,
            restart: scan.limits.restart,
            seed: scan.seed,
        })
    }
}

impl Document {
    /// Takes the rows of `old` that this scan would compute again, and tells if that is all of them.
    fn adopt(&mut self, mut old: Self) -> bool {
        let count = old.rows.len();
        old.rows.retain(|row| {
            let recipe = self.models.get(&row.model);
            old.settings == self.settings
                && old.files.get(&row.model) == self.files.get(&row.model)
                && self.masses.contains(&row.mass)
                && recipe.is_some_and(|recipe| old.models.get(&row.model) == Some(recipe))
        });
        self.rows = old.rows;
        self.rows.len() == count
    }
}

impl Record {
    pub(super) fn open(scan: &Scan, lightest: &Dirac, directory: &Path) -> Result<Self, Error> {
        let digest =
            |(name, path): (&String, _)| Ok((name.clone(), file_digest(path)?.to_string()));
        let document = Document {
            files: scan.files.iter().map(digest).collect::<Result<_, equigrid_error::Error>>()?,
            settings: Settings::new(scan, lightest)?,
            masses: scan.masses.clone(),
            models: scan.methods().map(|(name, recipe)| (name.into(), recipe.copied())).collect(),
            rows: Vec::new(),
            notes: lightest.notes().into(),
        };
        let ranks = lightest.lattice().clone();
        let path = directory.join("scan.json");
        let mut json = Output::from(&path);
        let mut record = Self { document, directory: directory.into(), json: json.clone(), ranks };
        let saved = record.on_first_rank(|| {
            fs::create_dir_all(directory).map_err(at(directory))?;
            json = json.clone().claim(Kind::Text).map_err(|error| error.to_string())?;
            match fs::read(&path) {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
                other => other.map_err(at(&path)),
            }
        })?;
        record.json = json;
        if !serde_json::from_slice(&saved).is_ok_and(|old| record.document.adopt(old)) {
            record.on_first_rank(|| set_aside(directory, &FILES).map(|()| Vec::new()))?;
        }
        record.write()?;
        Ok(record)
    }

    pub(super) fn find(&self, model: &str, mass: f64) -> Option<&Row> {
        self.document.rows.iter().find(|row| row.model == model && row.mass == mass)
    }

    pub(super) fn add(&mut self, row: Row) -> Result<Row, Error> {
        self.document.rows.push(row.clone());
        self.write().map(|()| row)
    }

    /// Writes all `rows` in their final order, their figures, and the scan's `recipe` if it has one.
    pub(super) fn finish(
        mut self,
        rows: &[Row],
        recipe: Option<&str>,
        critical: Option<f64>,
    ) -> Result<(), Error> {
        self.document.rows = rows.to_vec();
        self.write()?;
        let write = |name, text: &str| {
            write_atomically(self.directory.join(name), text).map_err(|error| error.to_string())
        };
        let extras = |recipe: &str| {
            // It may be this very scan's input, with the user's changes and comments.
            if fs::read(self.directory.join(RECIPE)).is_ok_and(|old| old != recipe.as_bytes()) {
                set_aside(&self.directory, &[RECIPE])?;
            }
            write(RECIPE, recipe)?;
            let figures = [
                ("iterations.svg", plot::iterations("Iterations against the mass", rows, critical)),
                ("seconds.svg", plot::seconds(rows, critical)),
            ];
            let is_trained = rows.iter().any(|row| !row.curves.is_empty());
            let training = is_trained.then(|| ("training.svg", plot::training(rows)));
            for (name, figure) in figures.into_iter().chain(training) {
                write(name, &figure.map_err(|error| error.to_string())?)?;
            }
            Ok(Vec::new())
        };
        self.on_first_rank(|| recipe.map_or(Ok(Vec::new()), extras)).map(drop)
    }

    fn write(&self) -> Result<(), Error> {
        let write = || {
            let json = serde_json::to_string_pretty(&self.document).map_err(|e| e.to_string())?;
            let csv = (self.directory.join("scan.csv").into(), row::csv(&self.document.rows));
            for (output, text) in [(self.json.clone(), json + "\n"), csv] {
                write_atomically(output, text).map_err(|error| error.to_string())?;
            }
            Ok(Vec::new())
        };
        self.on_first_rank(write).map(drop)
    }

    /// Runs `task` on rank 0, and gives all ranks its bytes or its message.
    fn on_first_rank(
        &self,
        task: impl FnOnce() -> Result<Vec<u8>, String>,
    ) -> Result<Vec<u8>, Error> {
        let result = if self.ranks.rank() == 0 { task() } else { Ok(Vec::new()) };
        let failed = self.ranks.on_any_rank(result.is_err());
        let mut bytes = result.unwrap_or_else(String::into_bytes);
        if self.ranks.communicator().is_some() {
            let mut values: Vec<_> = bytes.iter().map(|&byte| f64::from(byte)).collect();
            values.resize(self.ranks.gather(bytes.len() as f64)[0] as usize, 0.0);
            self.ranks.sum_over_ranks(&mut values);
            bytes = values.iter().map(|&value| value as u8).collect();
        }
        if failed { Err(Error::Files(String::from_utf8_lossy(&bytes).into())) } else { Ok(bytes) }
    }
}

/// Renames those of `names` that are in `directory`, with the first number that is free.
fn set_aside(directory: &Path, names: &[&str]) -> Result<(), String> {
    let kept = |number: u32, name: &str| directory.join(name.replace('.', &format!(".{number}.")));
    let is_free = |&number: &u32| FILES.iter().all(|name| !kept(number, name).exists());
    let number = (1..u32::MAX).find(is_free).unwrap_or(0);
    for name in names.iter().filter(|name| directory.join(name).exists()) {
        let (old, new) = (directory.join(name), kept(number, name));
        fs::rename(&old, &new).map_err(at(&old))?;
        tracing::warn!("{} is of another scan, and is kept as {}", old.display(), new.display());
    }
    Ok(())
}

fn at(path: &Path) -> impl Fn(std::io::Error) -> String {
    move |error| format!("{}: {error}", path.display())
}
