//! Checks on an output, made before the work that fills it.

use std::fs::OpenOptions;
use std::path::Path;

use equigrid_io::Format;

use crate::failure::Failure;

/// Succeeds if a file can be put at `output`, and that would replace none of `inputs`.
pub(crate) fn check<'a>(
    output: &Path,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<(), Failure> {
    let cannot = |why: &dyn std::fmt::Display| {
        Failure::failed(format!("cannot write {}: {why}", output.display()))
    };
    let existing = output.canonicalize().ok();
    if let Some(target) = &existing {
        if inputs.into_iter().any(|input| input.canonicalize().ok() == existing) {
            let why = format!("the output {} is also an input: name another", output.display());
            return Err(Failure::usage(why));
        }
        if !target.is_file() {
            return Err(cannot(&"it is a directory or a device"));
        }
        OpenOptions::new().append(true).open(target).map_err(|error| cannot(&error))?;
    } else if output.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
        return Err(cannot(&"it names a directory"));
    }
    let folder = existing.as_deref().unwrap_or(output).parent();
    let folder = folder.filter(|folder| folder != &Path::new("")).unwrap_or(Path::new("."));
    tempfile::tempfile_in(folder).map(drop).map_err(|error| cannot(&error))
}

/// The format of a gauge file to be written: the `named` one, that of its extension, or NERSC.
pub(crate) fn gauge_format(output: &Path, named: Option<Format>) -> Result<Format, Failure> {
    let extension = output.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let format = named.unwrap_or(match extension.as_str() {
        "lime" => Format::Ildg,
        "cnfg" => Format::OpenQcd,
        other => other.parse().unwrap_or(Format::Nersc),
    });
    if format.is_writable() {
        return Ok(format);
    }
    Err(Failure::usage(equigrid_io::ErrorKind::ReadOnlyFormat(format)))
}
