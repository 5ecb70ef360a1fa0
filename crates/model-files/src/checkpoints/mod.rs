//! The state of a training, on disk.

mod opened;
mod training;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use equigrid_io::{TensorFile, Tensors, file_digest};
use equigrid_lattice::{Field, Lattice};
use equigrid_linear::{C64, Error};
use equigrid_multigrid::recipe::Schedule;
use equigrid_multigrid::{Checkpoints, Recipe};
use equigrid_quark::Dirac;
pub use opened::Checkpoint;
use training::Training;

const FORMAT: &str = "equigrid-checkpoint";
const EXTENSION: &str = "checkpoint";
const COSTS: &str = "costs";
const FINGERPRINT: &str = "fingerprint";

/// [`Checkpoints`] in a directory, with one file for each training and stage.
///
/// Each file names its recipe, fields, action and seed. A stage resumes from that of any training, by
/// any release, that agrees on all that the stage depends on. No training changes another's files.
#[derive(Debug)]
pub struct CheckpointDirectory {
    path: PathBuf,
    training: Training,
    ranks: Lattice,
    interval: Duration,
    saved: Instant,
    /// The file whose costs were last given.
    resumed: Option<TensorFile>,
    is_frozen: bool,
}

impl CheckpointDirectory {
    /// The store for training `recipe` on `dirac` with `Seed::new(seed)`. It saves every 30 seconds
    /// and after each stage, and makes the directory `path` when it first does.
    pub fn new(path: impl Into<PathBuf>, recipe: &Recipe, dirac: &Dirac, seed: u64) -> Self {
        Self::of(path.into(), Training::new(recipe, dirac, seed), dirac.lattice())
    }

    fn of(path: PathBuf, training: Training, ranks: &Lattice) -> Self {
        Self {
            path,
            training,
            ranks: ranks.clone(),
            is_frozen: false,
            interval: Duration::from_secs(30),
            saved: Instant::now(),
            resumed: None,
        }
    }

    /// The same for a training that also sees `dirac`, after the fields so far. Collective.
    pub fn with_field(mut self, dirac: &Dirac) -> Self {
        self.training.add_field(dirac);
        self
    }

    /// The same for one more `run` of the model in the file `earlier`, which must stay until that has ended.
    pub fn after(mut self, earlier: &Path, run: Schedule) -> Result<Self, equigrid_error::Error> {
        let path = std::path::absolute(earlier).unwrap_or_else(|_| earlier.into());
        self.training.add_earlier(&path, file_digest(earlier)?, run);
        Ok(self)
    }

    /// The same with another time between two saves.
    pub fn interval(self, interval: Duration) -> Self {
        Self { interval, ..self }
    }

    /// Deletes this training's checkpoints, and the directory if it holds nothing else. Call this once
    /// the result is safe.
    pub fn remove(self) {
        if self.ranks.rank() > 0 {
            return;
        }
        let is_own = |path: &Path| {
            let training = TensorFile::open(path, FORMAT).ok().as_ref().and_then(training_of);
            training.is_some_and(|training| training.is(&self.training))
        };
        // What cannot be deleted only takes up room, which is no reason to fail a finished training.
        for path in self.entries() {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if name.starts_with(".equigrid-") || name.ends_with(&self.suffix()) || is_own(&path) {
                fs::remove_file(&path).ok();
            }
        }
        fs::remove_dir(&self.path).ok();
    }

    fn suffix(&self) -> String {
        format!(".{:016x}.{EXTENSION}", self.training.hash())
    }

    fn file(&self, stage: &str) -> PathBuf {
        self.path.join(stage.replace(' ', "-") + &self.suffix())
    }

    fn entries(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        let mut paths = Vec::from_iter(entries.map(|entry| entry.path()));
        paths.sort();
        paths
    }

    /// The files of `stage` that all ranks see. A cluster's nodes can lag behind each other.
    fn files_of(&self, stage: &str) -> Vec<PathBuf> {
        let (mut paths, prefix) = (self.entries(), stage.replace(' ', "-") + ".");
        paths.retain(|path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            name.starts_with(&prefix) && name.ends_with(EXTENSION)
        });
        let counts = self.ranks.gather(paths.len() as f64);
        paths.truncate(counts.into_iter().fold(f64::INFINITY, f64::min) as usize);
        paths
    }
}

fn training_of(file: &TensorFile) -> Option<Training> {
    Training::parse(file.metadata().get(FINGERPRINT)?)
}

impl Checkpoints for CheckpointDirectory {
    fn is_due(&mut self) -> bool {
        self.ranks.on_any_rank(self.saved.elapsed() >= self.interval)
    }

    fn is_frozen(&self) -> bool {
        self.is_frozen
    }

    fn save(
        &mut self,
        stage: &str,
        costs: &[f64],
        fields: &[(String, &Field<f32>)],
    ) -> Result<(), Error> {
        // If this fails, so does the write, on all ranks together.
        fs::create_dir_all(&self.path).ok();
        let costs: Vec<C64> = costs.iter().map(C64::from).collect();
        let costs = Field::from_slice(&Lattice::new([1; 4])?, costs.len(), &costs)?;
        let mut tensors = Tensors::new(FORMAT);
        tensors.set(FINGERPRINT, self.training.text()).add(COSTS, &costs);
        for (name, field) in fields {
            tensors.add(name, *field);
        }
        tensors.write(self.file(stage), &self.ranks).map_err(Error::other)?;
        self.saved = Instant::now();
        Ok(())
    }

    fn costs(&mut self, stage: &str) -> Result<Option<Vec<f64>>, Error> {
        let mut usable = Vec::new();
        for path in self.files_of(stage) {
            match TensorFile::open_on(&path, FORMAT, &self.ranks) {
                Ok(file) => {
                    let is_alike =
                        training_of(&file).is_some_and(|t| t.shares(stage, &self.training));
                    usable.extend((!self.ranks.on_any_rank(!is_alike)).then_some(file));
                }
                Err(error) => {
                    tracing::warn!("ignoring a checkpoint: {error}");
                    // A damaged file would stand in the way of this training's next one.
                    if path == self.file(stage) && self.ranks.rank() == 0 {
                        fs::rename(&path, path.with_extension("damaged")).ok();
                    }
                }
            }
        }
        let steps = |file: &TensorFile| file.tensor(COSTS).map(|costs| costs.components);
        self.resumed = usable.into_iter().max_by_key(steps);
        let Some(file) = &self.resumed else { return Ok(None) };
        let costs = file.read::<f64>(COSTS, &Lattice::new([1; 4])?).map_err(Error::other)?;
        Ok(Some(costs.to_vec().iter().map(|cost| cost.re).collect()))
    }

    fn field(&mut self, stage: &str, name: &str, lattice: &Lattice) -> Result<Field<f32>, Error> {
        let missing = || Error::other(format!("there is no checkpoint of the {stage}"));
        self.resumed.as_ref().ok_or_else(missing)?.read(name, lattice).map_err(Error::other)
    }
}
