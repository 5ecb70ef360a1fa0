//! `equigrid`.

use std::fmt::{Debug, Display};
use std::path::PathBuf;
use std::time::Duration;

use equigrid::{CheckpointDirectory, Dirac, Error, LoadedModel, Note, VERSION};
use equigrid_dirac::Action;
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Coordinates, Field, Lattice, Seed};
use equigrid_multigrid::{Check, Checkpoints, Limits, Multigrid, Problem, Recipe};
use equigrid_solvers::Eigenpairs;

use crate::forms::Auto;

paths! { equigrid, equigrid_dirac => {Action} }
paths! { equigrid, equigrid_multigrid => {Limits, Multigrid, Recipe, Solution, Solver} }

paths! {
    equigrid => {CheckpointDirectory, Dirac, Error, LoadedModel, Note, VERSION, load_model,
        low_spectrum, model_from_bytes, model_to_bytes, pion_correlator, point_source,
        random_source, save_model, verify, with_dedicated_threads}
}

implements! { CheckpointDirectory => Debug + Checkpoints + Send + Sync + Unpin }
methods! { CheckpointDirectory {
    fn new(path: impl Into<PathBuf>, recipe: &Recipe, dirac: &Dirac, seed: u64)
        -> CheckpointDirectory;
    fn interval(self, interval: Duration) -> CheckpointDirectory;
    fn remove(self);
}}

variants! { Error {
    ModelFile { path: PathBuf, reason: String },
    ModelSize { path: PathBuf, trained: Coordinates, found: Coordinates },
    PointSource(usize),
    Dirac(equigrid_dirac::Error),
    Gauge(equigrid_gauge::Error),
    Io(equigrid_io::Error),
    Lattice(equigrid_lattice::Error),
    Multigrid(equigrid_multigrid::Error),
    Operator(equigrid_linear::Error),
    Solver(equigrid_solvers::Error),
}}
implements! {
    Error => Debug + std::error::Error + Display + From<equigrid_dirac::Error>
        + From<equigrid_gauge::Error> + From<equigrid_io::Error> + From<equigrid_lattice::Error>
        + From<equigrid_multigrid::Error> + From<equigrid_linear::Error>
        + From<equigrid_solvers::Error> + Send + Sync + Unpin
}

fields! { LoadedModel { model: Multigrid, name: String, seed: u64, notes: Vec<Note> } }
implements! { LoadedModel => Send + Sync + Unpin }

variants! { Note {
    OtherMass { trained: f64, now: f64 },
    OtherCsw { trained: f64, now: f64 },
    OtherBoundary,
    OtherField { trained: f64, now: f64 },
    OtherSize { trained: Coordinates },
    SavedAsVectors,
}}
implements! { Note => Clone + Debug + PartialEq + Display + Auto }

implements! { Dirac => Clone + Debug + Send + Sync + Unpin }
methods! { Dirac {
    fn new(gauge: &GaugeField, action: Action) -> Result<Dirac, Error>;
    fn with_mass(&self, mass: f64) -> Result<Dirac, Error>;
    fn action(&self) -> Action;
    fn lattice(&self) -> &Lattice;
    fn plaquette(&self) -> f64;
    fn problem(&self) -> &Problem;
    fn apply(&self, x: &Field<f64>) -> Result<Field<f64>, Error>;
}}

constant! { VERSION: &'static str }

functions! { equigrid {
    fn low_spectrum(dirac: &Dirac, count: usize, seed: Seed)
        -> Result<Eigenpairs<Field<f64>>, Error>;
    fn pion_correlator(solutions: impl IntoIterator<Item = &'a Field<f64>>) -> Vec<f64> where ['a];
    fn point_source(lattice: &Lattice, component: usize) -> Result<Field<f64>, Error>;
    fn random_source(lattice: &Lattice, seed: Seed, index: usize) -> Field<f64>;
    fn load_model(path: impl AsRef<std::path::Path>, dirac: &Dirac) -> Result<LoadedModel, Error>;
    fn model_from_bytes(bytes: impl Into<Vec<u8>>, dirac: &Dirac) -> Result<LoadedModel, Error>;
    fn model_to_bytes(name: &str, model: &Multigrid, dirac: &Dirac, seed: u64)
        -> Result<(Vec<u8>, Vec<Note>), Error>;
    fn save_model(path: impl AsRef<std::path::Path>, name: &str, model: &Multigrid, dirac: &Dirac,
        seed: u64) -> Result<Vec<Note>, Error>;
    fn with_dedicated_threads<R>(work: impl FnOnce() -> R) -> R where [R];
    fn verify(dirac: &Dirac, model: &Multigrid, limits: Limits, seed: Seed)
        -> Result<Vec<Check>, Error>;
}}
