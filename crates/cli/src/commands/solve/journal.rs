//! The results of an ensemble's fields on disk, so that a run that was killed can go on.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use equigrid_io::write_atomically;
use serde::Deserialize;
use serde_json::{Value, json};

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
        Ok(Self { plan, directory, used: Vec::new() })
    }

    pub(super) fn entry(&self, field: &Path) -> Entry {
        let Plan { reading, .. } = self.plan;
        let origin = json!({
            "settings": self.plan.record(),
            "reading": format!("{:?}", reading.source.options(reading.format)),
            "inputs": Vec::from_iter(self.plan.inputs(field).iter().map(|path| stamp(path))),
            "outputs": Vec::from_iter(self.plan.outputs(field).iter().map(|path| path.to_string_lossy())),
        });
        let mut hasher = DefaultHasher::new();
        origin.to_string().hash(&mut hasher);
        let mut name = field.file_name().unwrap_or_default().to_owned();
        name.push(format!(".{:012x}.json", hasher.finish() >> 16));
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

    /// A result that cannot be kept is still reported, so this only warns.
    pub(super) fn add(&mut self, entry: Entry, field: &Path, result: &FieldResult) {
        let mut stored = json!(result);
        stored["field"] = json!(field.to_string_lossy());
        (stored["origin"], stored["written"]) = (entry.origin, self.written(field));
        fs::create_dir_all(self.directory).ok();
        match write_atomically(&entry.path, format!("{stored}\n")) {
            Ok(()) => self.used.push(entry.path),
            Err(error) => tracing::warn!("{error}: a later run cannot resume from this field"),
        }
    }

    fn written(&self, field: &Path) -> Value {
        self.plan.outputs(field).iter().map(|path| stamp(path)).collect()
    }

    /// What removes the files that were only kept to resume from.
    pub(super) fn into_cleanup(self) -> impl FnOnce() + 'static {
        let (is_kept, used) = (self.plan.results.is_some(), self.used);
        move || {
            if !is_kept {
                used.iter().for_each(|path| drop(fs::remove_file(path)));
                // It stays if another run is using it.
                fs::remove_dir(CHECKPOINTS).ok();
            }
        }
    }
}

/// What changes when a file does, short of reading it.
fn stamp(path: &Path) -> Value {
    let stamp = || {
        let (path, metadata) = (path.canonicalize().ok()?, path.metadata().ok()?);
        let modified = metadata.modified().ok()?.duration_since(UNIX_EPOCH).ok()?;
        let modified = format!("{}.{:09}", modified.as_secs(), modified.subsec_nanos());
        Some(json!({"path": path.to_string_lossy(), "bytes": metadata.len(), "modified": modified}))
    };
    stamp().unwrap_or_default()
}
