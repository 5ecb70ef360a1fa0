//! The files that solutions go to, and those that guesses come from.

use std::path::Path;

use clap::ValueEnum;
use equigrid_dirac::gamma::Basis;
use equigrid_io::{Output, PropagatorWriter, SpinorFile, SpinorWriter};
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
    /// That of openQCD and tmLQCD
    #[value(alias = "tmlqcd")]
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
        output: Output,
        (lattice, basis): (&Lattice, Basis),
        (sources, slice): (&Sources, Option<usize>),
        settings: &Record,
    ) -> Result<Self, Failure> {
        let writer = if SCIDAC.contains(&&*outputs::extension(output.path())) {
            let info = serde_json::json!(settings).to_string();
            Writer::SciDac(PropagatorWriter::create(output, lattice, sources.count, slice, &info)?)
        } else {
            Writer::NumPy(SpinorWriter::create(output, lattice, sources.leading_axis())?)
        };
        Ok(Self { writer, basis })
    }

    pub(super) fn note(&self) -> Option<String> {
        if let Writer::SciDac(writer) = &self.writer { writer.note() } else { None }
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

/// The spinors at `path`, unless the file says that they are not in `basis`.
pub(super) fn open(
    path: &Path,
    (lattice, basis): (&Lattice, Basis),
) -> Result<SpinorFile, Failure> {
    let file = SpinorFile::open(path, lattice)?;
    // The program notes its settings as JSON, and the C interface as words.
    let after =
        file.note().and_then(|note| note.split_once(r#""basis":""#).or(note.split_once(" basis=")));
    let name = after.and_then(|(_, rest)| rest.split(['"', ' ']).next()).unwrap_or_default();
    match name.parse::<BasisName>() {
        Ok(stored) if Basis::from(stored).matrix() != basis.matrix() => Err(Failure::usage(
            format!("{} is in the gamma basis {name}: give that with --basis", path.display()),
        )),
        _ => Ok(file),
    }
}

/// A file with one guess for each source.
pub(super) struct Guesses(SpinorFile, Basis);

impl Guesses {
    pub(super) fn open(
        path: &Path,
        (lattice, basis): (&Lattice, Basis),
        sources: &Sources,
    ) -> Result<Self, Failure> {
        let misfit = |why: &dyn std::fmt::Display| Failure::failed(format!("--guess {why}"));
        let file = open(path, (lattice, basis)).map_err(|error| misfit(&error))?;
        let (guesses, sources) = (file.count(), sources.count);
        if guesses != sources {
            let why =
                format!("the number of guesses is {guesses}, but that of the sources {sources}");
            return Err(misfit(&format!("{}: {why}", path.display())));
        }
        Ok(Self(file, basis))
    }

    /// The sources at rest after a propagator's twelve get those guesses again, and mostly drop them.
    pub(super) fn get(&self, index: usize) -> Result<Field<f64>, Failure> {
        Ok(self.1.import(&self.0.read(index % self.0.count())?)?)
    }
}
