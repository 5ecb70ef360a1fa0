//! The files that solutions go to, and those that guesses come from.

use std::path::Path;

use clap::ValueEnum;
use equigrid_dirac::gamma::Basis;
use equigrid_io::{PropagatorWriter, SpinorFile, SpinorWriter};
use equigrid_lattice::{Field, Lattice};
use serde::Serialize;

use super::sources::Sources;
use crate::failure::Failure;
use crate::outputs;
use crate::settings::Record;

const NUMPY: &str = "npy";
const SCIDAC: [&str; 2] = ["lime", "scidac"];

/// The gamma basis of all spinors in files.
#[derive(Clone, Copy, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum BasisName {
    /// Ours, and that of Grid and GPT
    #[value(alias = "gpt")]
    Grid,
    /// That of Chroma and CPS, which has the same matrices
    #[value(aliases = ["chroma", "degrandrossi", "degrand_rossi"])]
    DegrandRossi,
    /// That of MILC
    Milc,
    /// That of openQCD
    Openqcd,
    /// The one that QUDA uses inside
    Ukqcd,
}

impl std::str::FromStr for BasisName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        ValueEnum::from_str(text, true)
    }
}

impl From<BasisName> for Basis {
    fn from(name: BasisName) -> Self {
        match name {
            BasisName::Grid => Self::Grid,
            BasisName::DegrandRossi => Self::DeGrandRossi,
            BasisName::Milc => Self::Milc,
            BasisName::Openqcd => Self::OpenQcd,
            BasisName::Ukqcd => Self::Ukqcd,
        }
    }
}

pub(super) fn check_name(output: &Path) -> Result<(), Failure> {
    outputs::check_extension(output, "solutions", &[NUMPY, SCIDAC[0], SCIDAC[1]])
}

/// A file of solutions in the format that its name says.
pub(super) struct Solutions {
    writer: Writer,
    basis: Basis,
}

enum Writer {
    NumPy(SpinorWriter),
    SciDac(PropagatorWriter),
}

impl Solutions {
    /// `slice` is the time of the sources if they have one, and `settings` go where there is room.
    pub(super) fn create(
        path: &Path,
        (lattice, basis): (&Lattice, Basis),
        (sources, slice): (&Sources, Option<usize>),
        settings: &Record,
    ) -> Result<Self, Failure> {
        let writer = if SCIDAC.contains(&&*outputs::extension(path)) {
            let info = serde_json::json!(settings).to_string();
            Writer::SciDac(PropagatorWriter::create(path, lattice, sources.count, slice, &info)?)
        } else {
            Writer::NumPy(SpinorWriter::create(path, lattice, sources.leading_axis())?)
        };
        Ok(Self { writer, basis })
    }

    /// Whether the solutions must come in the order of their sources.
    pub(super) fn is_sequential(&self) -> bool {
        matches!(self.writer, Writer::NumPy(_))
    }

    pub(super) fn write(
        &mut self,
        index: usize,
        b: &Field<f64>,
        x: &Field<f64>,
    ) -> Result<(), Failure> {
        let x = self.basis.export(x)?;
        Ok(match &mut self.writer {
            Writer::NumPy(writer) => writer.write(&x),
            Writer::SciDac(writer) => writer.write(index, &self.basis.export(b)?, &x),
        }?)
    }

    pub(super) fn finish(self) -> Result<(), Failure> {
        Ok(match self.writer {
            Writer::NumPy(writer) => writer.finish(),
            Writer::SciDac(writer) => writer.finish(),
        }?)
    }
}

/// A NumPy file with one guess for each source.
pub(super) struct Guesses(SpinorFile, Basis);

impl Guesses {
    pub(super) fn open(
        path: &Path,
        (lattice, basis): (&Lattice, Basis),
        sources: &Sources,
    ) -> Result<Self, Failure> {
        let misfit = |why: &dyn std::fmt::Display| Failure::failed(format!("--guess {why}"));
        let file = SpinorFile::open(path, lattice).map_err(|error| misfit(&error))?;
        let (guesses, sources) = (file.count(), sources.count);
        if guesses != sources {
            let why =
                format!("the number of guesses is {guesses}, but that of the sources {sources}");
            return Err(misfit(&format!("{}: {why}", path.display())));
        }
        Ok(Self(file, basis))
    }

    pub(super) fn get(&self, index: usize) -> Result<Field<f64>, Failure> {
        Ok(self.1.import(&self.0.read(index)?)?)
    }
}
