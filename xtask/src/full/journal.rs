//! Measurements that outlive a run.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use equigrid::io::write_atomically;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::Result;

const SETTINGS: &str = "settings";

/// Named values in a JSON file.
pub(super) struct Journal {
    path: PathBuf,
    entries: BTreeMap<String, Value>,
}

impl Journal {
    /// Refuses a file that was written under other `settings`.
    pub(super) fn open(path: &Path, settings: Value) -> Result<Self> {
        let at = |cause: &dyn std::fmt::Display| format!("{}: {cause}", path.display());
        path.parent().map(fs::create_dir_all).transpose().map_err(|error| at(&error))?;
        // Through text, so that its numbers are rounded as those in the file are.
        let settings: Value = serde_json::from_str(&settings.to_string())?;
        let mut entries = BTreeMap::from([(SETTINGS.into(), settings.clone())]);
        if path.exists() {
            let text = fs::read(path).map_err(|error| at(&error))?;
            entries = serde_json::from_slice(&text).map_err(|error| at(&error))?;
        }
        if entries.get(SETTINGS) != Some(&settings) {
            return Err(
                at(&"this is of another field or other settings: choose a new --out").into()
            );
        }
        Ok(Self { path: path.into(), entries })
    }

    /// Whether it has no measurement yet.
    pub(super) fn is_new(&self) -> bool {
        self.entries.len() == 1
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.entries.contains_key(key)
    }

    /// The value of `key`, from the file or else from `measure` into it.
    pub(super) fn remembered<T: Serialize + DeserializeOwned>(
        &mut self,
        key: &str,
        measure: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if let Some(value) = self.entries.get(key) {
            return Ok(T::deserialize(value)?);
        }
        let value = measure()?;
        self.entries.insert(key.into(), serde_json::to_value(&value)?);
        write_atomically(&self.path, serde_json::to_string_pretty(&self.entries)? + "\n")?;
        Ok(value)
    }
}
