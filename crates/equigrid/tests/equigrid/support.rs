//! A directory to run the program in.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::sync::LazyLock;

use equigrid::gauge::GaugeField;
use equigrid::io::{self, Format, ReadOptions, SpinorFile};
use equigrid::lattice::{Field, Lattice, Seed};
use equigrid::linear::Vector;
use serde_json::Value;
use tempfile::TempDir;

pub(crate) const PROGRAM: &str = env!("CARGO_BIN_EXE_equigrid");

/// Every training cut to a few steps.
pub(crate) const SHORT: &str = "\
[restriction]
training.steps = 10
[coarse]
training.steps = 200
[smoother]
depth = 2
training = { steps = 100, rate = 0.03 }
[joint]
shared.steps = 2
training.steps = 2
[filter]
training.steps = 2
";

static FIELD: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let folder = Folder::empty();
    folder.json("generate --lattice 4x4x4x8 --beta 6 --sweeps 20 --seed 1 -o field");
    folder.read("field")
});

pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a 4^3 x 8 `field` and the recipe `short.toml`.
    pub(crate) fn new() -> Self {
        let folder = Self::empty();
        folder.write("field", &*FIELD);
        folder.write("short.toml", SHORT);
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub(crate) fn gauge(&self, name: &str) -> GaugeField {
        io::read_gauge(self.path(name), &ReadOptions::default()).unwrap().field
    }

    pub(crate) fn write_gauge(&self, name: &str, field: &GaugeField, format: Format) {
        io::write_gauge(io::Output::from(self.path(name)).overwrite(true), field, format).unwrap();
    }

    pub(crate) fn spinors(&self, name: &str, lattice: &Lattice) -> Vec<Field<f64>> {
        let file = SpinorFile::open(self.path(name), lattice).unwrap();
        (0..file.count()).map(|index| file.read(index).unwrap()).collect()
    }

    pub(crate) fn write_spinors(&self, name: &str, spinors: &[Field<f64>]) {
        let (path, count) = (self.path(name), Some(spinors.len()));
        let mut writer = io::SpinorWriter::create(path, spinors[0].lattice(), count).unwrap();
        spinors.iter().for_each(|spinor| writer.write(spinor).unwrap());
        writer.finish().unwrap();
    }

    /// `program` with the words of `line`. Tests run side by side, so each gets one thread.
    pub(crate) fn launch(&self, program: &str, line: &str) -> Command {
        let mut command = Command::new(program);
        command.args(shlex::split(line).unwrap()).current_dir(&self.0);
        command.env("RAYON_NUM_THREADS", "1").env_remove("EQUIGRID_SIMD");
        command
    }

    pub(crate) fn command(&self, line: &str) -> Command {
        self.launch(PROGRAM, line)
    }

    /// The result of a command that must succeed.
    #[track_caller]
    pub(crate) fn json(&self, line: &str) -> Value {
        json(self.command(line).arg("--json"))
    }

    /// Checks that a command fails with `status`, prints no result, and says all of `words`.
    #[track_caller]
    pub(crate) fn refuses(&self, line: &str, status: i32, words: &[&str]) {
        let output = finish(&mut self.command(line), status);
        let message = stderr(&output);
        assert!(
            output.stdout.is_empty() && !message.contains("internal error"),
            "{line}: {message}"
        );
        assert!(words.iter().all(|word| message.contains(word)), "{line}: {words:?} in {message}");
    }
}

#[track_caller]
pub(crate) fn finish(command: &mut Command, status: i32) -> Output {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(status), "{command:?}: {}", stderr(&output));
    output
}

#[track_caller]
pub(crate) fn json(command: &mut Command) -> Value {
    serde_json::from_slice(&finish(command, 0).stdout).unwrap()
}

pub(crate) fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
pub(crate) fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(number).collect()
}

/// The value of `key` for each solve of a result.
#[track_caller]
pub(crate) fn of_solves(result: &Value, key: &str) -> Vec<f64> {
    result["solves"].as_array().unwrap().iter().map(|solve| number(&solve[key])).collect()
}

/// The iterations of the first solve.
#[track_caller]
pub(crate) fn iterations(result: &Value) -> f64 {
    of_solves(result, "iterations")[0]
}

/// The first of `--source random` on `gauge`.
pub(crate) fn random_source_on(gauge: &GaugeField, seed: u64) -> Field<f64> {
    equigrid::random_source(gauge.lattice(), Seed::new(seed).child(gauge.digest()), 0)
}

pub(crate) fn relative_distance(found: &Field<f64>, expected: &Field<f64>) -> f64 {
    found.distance(expected) / expected.norm()
}

#[track_caller]
pub(crate) fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}
