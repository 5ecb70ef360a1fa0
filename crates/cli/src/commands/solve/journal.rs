//! The results of an ensemble's fields on disk, so that a run that was killed can go on.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use equigrid_io::{file_digest, write_atomically};
use serde::Deserialize;
use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use super::plan::Plan;
use super::results::FieldResult;
use crate::failure::Failure;

/// Where results wait for the end of the run, unless `--results` names a place to keep them.
const CHECKPOINTS: &str = "solve.checkpoints";

/// One file for each field and set of settings, so that runs can share a directory. It is the leading
/// rank's alone.
pub(super) struct Journal<'a> {
    plan: &'a Plan<'a>,
    directory: &'a Path,
    /// The files that this run has read or written.
    used: Vec<PathBuf>,
    /// The digests of the last field's inputs. The next field may share some, such as a model.
    known: HashMap<PathBuf, Value>,
}

/// The place of one field's result.
pub(super) struct Entry {
    path: PathBuf,
    /// All that the result depends on. It is taken before the solve, should a file change meanwhile.
    origin: Value,
}

impl<'a> Journal<'a> {
    /// Fails only if a directory that the user has named cannot be written.
    pub(super) fn open(plan: &'a Plan) -> Result<Self, Failure> {
        if let Some(directory) = &plan.results {
            let probe =
                fs::create_dir_all(directory).and_then(|()| tempfile::tempfile_in(directory));
            let cannot = |error| format!("cannot write {}: {error}", directory.display());
            probe.map_err(|error| Failure::failed(cannot(error)))?;
        }
        let directory = plan.results.as_deref().unwrap_or(Path::new(CHECKPOINTS));
        Ok(Self { plan, directory, used: Vec::new(), known: HashMap::new() })
    }

    pub(super) fn entry(&mut self, field: &Path) -> Entry {
        let (Plan { reading, .. }, inputs) = (self.plan, self.plan.inputs(field));
        self.known.retain(|path, _| inputs.contains(path));
        let mut known =
            |path: &PathBuf| self.known.entry(path.clone()).or_insert_with(|| digest(path)).clone();
        let inputs = Vec::from_iter(inputs.iter().map(&mut known));
        let origin = json!({
            "settings": self.plan.record(),
            "reading": format!("{:?}", reading.source.options(reading.format)),
            "accept_links": reading.source.accept_links,
            "inputs": inputs,
            "outputs": Vec::from_iter(self.plan.outputs(field).iter().map(|path| path.to_string_lossy())),
        });
        let mut name = field.file_name().unwrap_or_default().to_owned();
        name.push(format!(".{:012x}.json", xxh3_64(origin.to_string().as_bytes()) >> 16));
        Entry { path: self.directory.join(name), origin }
    }

    /// An earlier run's result, if its files of solutions are still those that it wrote.
    pub(super) fn find(&mut self, entry: &Entry, field: &Path) -> Option<FieldResult> {
        let stored: Value = serde_json::from_slice(&fs::read(&entry.path).ok()?).ok()?;
        if stored["origin"] != entry.origin || stored["written"] != self.written(field) {
            return None;
        }
        self.used.push(entry.path.clone());
        FieldResult::deserialize(&stored).ok()
    }

    /// Fails only if the user has asked to keep the result. It is printed either way.
    pub(super) fn add(
        &mut self,
        entry: Entry,
        field: &Path,
        result: &FieldResult,
    ) -> Result<(), Failure> {
        let mut stored = json!(result);
        stored["field"] = json!(field.to_string_lossy());
        (stored["origin"], stored["written"]) = (entry.origin, self.written(field));
        fs::create_dir_all(self.directory).ok();
        match write_atomically(&entry.path, format!("{stored}\n")) {
            Ok(()) => self.used.push(entry.path),
            Err(error) if self.plan.results.is_some() => return Err(error.into()),
            Err(error) => tracing::warn!("{error}: a later run cannot resume from this field"),
        }
        Ok(())
    }

    fn written(&self, field: &Path) -> Value {
        self.plan.outputs(field).iter().map(|path| digest(path)).collect()
    }

    /// What removes the files that were only kept to resume from.
    pub(super) fn into_cleanup(self) -> Option<impl FnOnce() + 'static> {
        let used = self.used;
        self.plan.results.is_none().then_some(move || {
            used.iter().for_each(|path| drop(fs::remove_file(path)));
            // It stays if another run is using it.
            fs::remove_dir(CHECKPOINTS).ok();
        })
    }
}

/// The content of a file, or null if it cannot be read.
fn digest(path: &Path) -> Value {
    json!(file_digest(path).ok().map(|digest| format!("{digest:032x}")))
}
