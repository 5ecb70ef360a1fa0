//! The results of an ensemble's fields on disk.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use equigrid_io::{Error, file_digest, write_atomically};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

/// One file for each field and set of settings, so that runs can share a directory.
pub(crate) struct Journal {
    directory: PathBuf,
    /// The files that this run has read or written.
    used: Vec<PathBuf>,
    /// The digests of the last field's inputs. The next field may share some, such as a model.
    known: HashMap<PathBuf, Value>,
}

/// The place of one field's result.
pub(crate) struct Entry {
    path: PathBuf,
    /// All that the result depends on. It is taken before the work, should a file change meanwhile.
    origin: Value,
    outputs: Vec<PathBuf>,
}

impl Entry {
    fn written(&self) -> Value {
        self.outputs.iter().map(|path| digest(path)).collect()
    }
}

impl Journal {
    pub(crate) fn new(directory: &Path) -> Self {
        Self { directory: directory.into(), used: Vec::new(), known: HashMap::new() }
    }

    pub(crate) fn entry(
        &mut self,
        field: &Path,
        settings: Value,
        (inputs, outputs): (Vec<PathBuf>, Vec<PathBuf>),
    ) -> Entry {
        self.known.retain(|path, _| inputs.contains(path));
        let mut known =
            |path: &PathBuf| self.known.entry(path.clone()).or_insert_with(|| digest(path)).clone();
        let mut origin =
            if settings.is_object() { settings } else { json!({"settings": settings}) };
        origin["inputs"] = inputs.iter().map(&mut known).collect();
        origin["outputs"] = outputs.iter().map(|path| path.to_string_lossy()).collect();
        let mut name = field.file_name().unwrap_or_default().to_owned();
        name.push(format!(".{:012x}.json", xxh3_64(origin.to_string().as_bytes()) >> 16));
        Entry { path: self.directory.join(name), origin, outputs }
    }

    /// An earlier run's result, if its output files are still those that it wrote.
    pub(crate) fn find<R: DeserializeOwned>(&mut self, entry: &Entry) -> Option<R> {
        let stored: Value = serde_json::from_slice(&fs::read(&entry.path).ok()?).ok()?;
        if stored["origin"] != entry.origin || stored["written"] != entry.written() {
            return None;
        }
        self.used.push(entry.path.clone());
        R::deserialize(stored.get(VALUE).unwrap_or(&stored)).ok()
    }

    pub(crate) fn add(
        &mut self,
        entry: Entry,
        field: &Path,
        result: impl Serialize,
    ) -> Result<(), Error> {
        let mut stored = json!(result);
        if !stored.is_object() {
            stored = json!({VALUE: stored});
        }
        stored["field"] = json!(field.to_string_lossy());
        (stored["written"], stored["origin"]) = (entry.written(), entry.origin);
        fs::create_dir_all(&self.directory).ok();
        write_atomically(&entry.path, format!("{stored}\n"))?;
        self.used.push(entry.path);
        Ok(())
    }

    pub(crate) fn remove(self) {
        self.used.iter().for_each(|path| drop(fs::remove_file(path)));
        // It stays if another run is using it.
        fs::remove_dir(self.directory).ok();
    }
}

/// The key of a result that has no keys of its own.
const VALUE: &str = "plain_result";

/// The content of a file, or null if it cannot be read.
fn digest(path: &Path) -> Value {
    json!(file_digest(path).ok().map(|digest| format!("{digest:032x}")))
}
