//! The names of a series of gauge files.

use std::path::{Path, PathBuf};

use crate::failure::Failure;
use crate::{outputs, pattern};

const NUMBER: &str = "{n}";

/// With leading zeros, a shell lists the files in their order.
const LEAST_DIGITS: usize = 4;

/// `count` files, numbered from `first`.
pub(super) struct Series {
    name: PathBuf,
    pub(super) first: u64,
    pub(super) count: u64,
}

impl Series {
    pub(super) fn new(name: &Path, first: u64, count: u64) -> Result<Self, Failure> {
        if name.is_dir() || name.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
            let (name, example) = (name.display(), name.join("field.nersc"));
            let why =
                format!("-o {name} is a directory: name the files, as in {}", example.display());
            return Err(Failure::usage(why));
        }
        Ok(Self { name: name.into(), first, count })
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = PathBuf> {
        let end = self.first + self.count;
        (self.first..end).map(move |number| self.path(number, end - 1))
    }

    /// The file before the first, as a run that ended with it has named it.
    pub(super) fn predecessor(&self) -> Option<PathBuf> {
        self.first.checked_sub(1).map(|number| self.path(number, number))
    }

    /// The name with `number` in place of [`NUMBER`], or else before an extension that names a format,
    /// or else at its end. It has room for the digits of the `last`.
    fn path(&self, number: u64, last: u64) -> PathBuf {
        let digits = LEAST_DIGITS.max(last.to_string().len());
        let (name, number) = (&self.name, format!("{number:0digits$}"));
        match name.extension() {
            _ if pattern::has(name, NUMBER) => pattern::filled(name, NUMBER, number),
            Some(extension) if outputs::names_a_format(name) => {
                name.with_extension(number).with_added_extension(extension)
            }
            _ => name.with_added_extension(number),
        }
    }
}
