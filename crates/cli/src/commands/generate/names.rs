//! The names of a series of gauge files.

use std::path::{Path, PathBuf};

use crate::failure::Failure;
use crate::outputs;

const NUMBER: &str = "{n}";

/// With leading zeros, a shell lists the files in their order.
const LEAST_DIGITS: usize = 4;

/// The names of `count` new files, numbered from `first`. A series is never written over another:
/// the two could not be told apart afterwards.
pub(super) fn series(name: &Path, first: u32, count: usize) -> Result<Vec<PathBuf>, Failure> {
    if name.is_dir() || name.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
        let (name, example) = (name.display(), name.join("field.nersc"));
        let why = format!("-o {name} is a directory: name the files, as in {}", example.display());
        return Err(Failure::usage(why));
    }
    let numbers = u64::from(first)..u64::from(first) + count as u64;
    let digits = LEAST_DIGITS.max((numbers.end - 1).to_string().len());
    let paths = Vec::from_iter(numbers.map(|n| numbered(name, &format!("{n:0digits$}"))));
    if let Some(taken) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
        return Err(Failure::usage(format!(
            "{} exists, and --count replaces no file: name others, or go on from a later number \
             with --first",
            taken.display()
        )));
    }
    for folder in paths.chunk_by(|a, b| a.parent() == b.parent()) {
        outputs::check(&folder[0], [])?;
    }
    Ok(paths)
}

/// `name` with `number` in place of [`NUMBER`], or else before an extension that names a format, or
/// else at its end.
fn numbered(name: &Path, number: &str) -> PathBuf {
    match (name.to_str(), name.extension()) {
        (Some(text), _) if text.contains(NUMBER) => text.replace(NUMBER, number).into(),
        (_, Some(extension)) if outputs::names_a_format(name) => {
            name.with_extension(number).with_added_extension(extension)
        }
        _ => name.with_added_extension(number),
    }
}
