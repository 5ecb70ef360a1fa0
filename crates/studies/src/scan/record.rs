//! `scan.json` and `scan.csv`: writing them, and taking up where they end.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use equigrid_hadrons::random_source;
use equigrid_io::write_atomically;
use equigrid_lattice::{Coordinates, Lattice, Seed};
use equigrid_linear::Vector;
use equigrid_multigrid::Recipe;
use equigrid_system::{Dirac, VERSION, action_json};
use serde::{Deserialize, Serialize};

use super::error::Error;
use super::plan::Scan;
use super::row::{self, Row};

/// The content of `scan.json`.
#[derive(Serialize, Deserialize)]
struct Document {
    settings: Settings,
    masses: Vec<f64>,
    /// BiCGStab has no recipe.
    models: BTreeMap<String, Option<Recipe>>,
    rows: Vec<Row>,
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
    ranks: Lattice,
}

impl Settings {
    fn new(scan: &Scan, lightest: &Dirac) -> Result<Self, equigrid_system::Error> {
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
                && self.masses.contains(&row.mass)
                && recipe.is_some_and(|recipe| old.models.get(&row.model) == Some(recipe))
        });
        self.rows = old.rows;
        self.rows.len() == count
    }
}

impl Record {
    pub(super) fn open(scan: &Scan, lightest: &Dirac, directory: &Path) -> Result<Self, Error> {
        let document = Document {
            settings: Settings::new(scan, lightest)?,
            masses: scan.masses.clone(),
            models: scan.methods().map(|(name, recipe)| (name.into(), recipe.copied())).collect(),
            rows: Vec::new(),
        };
        let ranks = lightest.lattice().clone();
        let mut record = Self { document, directory: directory.into(), ranks };
        let saved = record.on_first_rank(|| {
            fs::create_dir_all(directory).map_err(at(directory))?;
            let path = record.path("json");
            match fs::read(&path) {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
                other => other.map_err(at(&path)),
            }
        })?;
        if !serde_json::from_slice(&saved).is_ok_and(|old| record.document.adopt(old)) {
            record.on_first_rank(|| record.set_aside())?;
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

    /// Writes all `rows` in their final order.
    pub(super) fn finish(mut self, rows: &[Row]) -> Result<(), Error> {
        self.document.rows = rows.to_vec();
        self.write()
    }

    fn path(&self, ending: &str) -> PathBuf {
        self.directory.join(format!("scan.{ending}"))
    }

    fn write(&self) -> Result<(), Error> {
        let write = || {
            let json = serde_json::to_string_pretty(&self.document).map_err(|e| e.to_string())?;
            for (ending, text) in [("json", json + "\n"), ("csv", row::csv(&self.document.rows))] {
                write_atomically(self.path(ending), text).map_err(|error| error.to_string())?;
            }
            Ok(Vec::new())
        };
        self.on_first_rank(write).map(drop)
    }

    /// Renames the files of another scan, if there are any.
    fn set_aside(&self) -> Result<Vec<u8>, String> {
        const ENDINGS: [&str; 2] = ["csv", "json"];
        let kept = |number: u32, ending| self.path(&format!("{number}.{ending}"));
        let is_free = |&number: &u32| ENDINGS.iter().all(|ending| !kept(number, ending).exists());
        let number = (1..u32::MAX).find(is_free).unwrap_or(0);
        for ending in ENDINGS.iter().filter(|ending| self.path(ending).exists()) {
            let (old, new) = (self.path(ending), kept(number, ending));
            fs::rename(&old, &new).map_err(at(&old))?;
            tracing::warn!(
                "{} is of another scan, and is kept as {}",
                old.display(),
                new.display()
            );
        }
        Ok(Vec::new())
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

fn at(path: &Path) -> impl Fn(std::io::Error) -> String {
    move |error| format!("{}: {error}", path.display())
}
