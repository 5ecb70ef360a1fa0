//! Names of files that differ from one field or mass to the next.

use std::path::{Path, PathBuf};

use crate::failure::Failure;
use crate::pattern;

pub(super) const FIELD: &str = "{field}";
pub(super) const MASS: &str = "{mass}";

/// A path in which [`FIELD`] stands for the name of a gauge file, and [`MASS`] for a mass.
pub(super) struct Pattern(pub(super) PathBuf);

impl Pattern {
    pub(super) fn has(&self, placeholder: &str) -> bool {
        pattern::has(&self.0, placeholder)
    }

    /// Succeeds unless `count` files of `flag` would get one name.
    pub(super) fn tells_apart(
        &self,
        flag: &str,
        placeholder: &str,
        count: usize,
    ) -> Result<(), Failure> {
        if count == 1 || self.has(placeholder) {
            return Ok(());
        }
        let (what, name) = (placeholder.trim_matches(['{', '}']), self.0.display());
        Err(Failure::usage(format!(
            "{flag} {name} would be written once for each {what}: put {placeholder} in the name"
        )))
    }

    pub(super) fn at(&self, field: &Path, mass: f64) -> PathBuf {
        let path = pattern::filled(&self.0, MASS, mass.to_string());
        // The whole name: many ensembles number their fields in the extension.
        pattern::filled(&path, FIELD, field.file_name().unwrap_or_default())
    }
}
