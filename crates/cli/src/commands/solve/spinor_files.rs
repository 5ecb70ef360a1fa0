//! The files that solutions go to, and those that guesses come from.

use std::path::{Path, PathBuf};

use equigrid_io::{SpinorFile, SpinorWriter};
use equigrid_lattice::Lattice;

use super::names::Pattern;
use super::sources::Sources;
use crate::failure::Failure;
use crate::outputs;

pub(super) struct Output {
    pub(super) name: Pattern,
}

impl Output {
    pub(super) fn new(name: PathBuf) -> Self {
        Self { name: Pattern(name) }
    }

    pub(super) fn check_name(&self) -> Result<(), Failure> {
        outputs::check_extension(&self.name.0, "solutions", &["npy"])
    }

    pub(super) fn create(
        &self,
        path: &Path,
        lattice: &Lattice,
        sources: &Sources,
    ) -> Result<SpinorWriter, Failure> {
        Ok(SpinorWriter::create(path, lattice, sources.leading_axis())?)
    }
}

/// A file with one guess for each of the `sources`.
pub(super) fn open_guesses(
    path: &Path,
    lattice: &Lattice,
    sources: &Sources,
) -> Result<SpinorFile, Failure> {
    let misfit = |why: &dyn std::fmt::Display| Failure::failed(format!("--guess {why}"));
    let file = SpinorFile::open(path, lattice).map_err(|error| misfit(&error))?;
    let (guesses, sources) = (file.count(), sources.count());
    if guesses != sources {
        let why = format!("the number of guesses is {guesses}, but that of the sources {sources}");
        return Err(misfit(&format!("{}: {why}", path.display())));
    }
    Ok(file)
}
