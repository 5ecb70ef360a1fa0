//! The state of a training, on disk.

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use equigrid_io::{TensorFile, Tensors};
use equigrid_lattice::{Axis, Field, Lattice, Seed};
use equigrid_linear::{C64, Error, Vector};
use equigrid_multigrid::{Checkpoints, Recipe};
use serde_json::json;

use crate::{Dirac, VERSION, action_json};

const FORMAT: &str = "equigrid-checkpoint";
const EXTENSION: &str = "checkpoint";
const COSTS: &str = "costs";
const FINGERPRINT: &str = "fingerprint";

/// [`Checkpoints`] in a directory, with one file for each stage of the training.
///
/// Files are replaced atomically. Each names the recipe, field, action, seed and release that it
/// belongs to, and is ignored by any other training.
#[derive(Debug)]
pub struct CheckpointDirectory {
    path: PathBuf,
    fingerprint: String,
    ranks: Lattice,
    interval: Duration,
    saved: Instant,
}

impl CheckpointDirectory {
    /// The store for training `recipe` on `dirac` with `Seed::new(seed)`. It saves every 30 seconds
    /// and after each stage, and makes the directory `path` when it first does.
    pub fn new(path: impl Into<PathBuf>, recipe: &Recipe, dirac: &Dirac, seed: u64) -> Self {
        let (lattice, action) = (dirac.lattice(), dirac.action());
        let fingerprint = json!({
            "version": VERSION,
            "recipe": recipe,
            "lattice": lattice.dims(),
            "links": digest_of_links(dirac),
            "action": (action.mass, action_json::stored(action)),
            "seed": seed,
        });
        Self {
            path: path.into(),
            fingerprint: fingerprint.to_string(),
            ranks: lattice.clone(),
            interval: Duration::from_secs(30),
            saved: Instant::now(),
        }
    }

    /// The same for a training that also sees `dirac`, after the fields so far. Collective.
    pub fn with_field(mut self, dirac: &Dirac) -> Self {
        let action = (dirac.action().mass, action_json::stored(dirac.action()));
        self.fingerprint += &json!([digest_of_links(dirac), action]).to_string();
        self
    }

    /// The same with another time between two saves.
    pub fn interval(self, interval: Duration) -> Self {
        Self { interval, ..self }
    }

    /// Deletes the checkpoints, and the directory if it holds nothing else. Call this once the
    /// result is safe.
    pub fn remove(self) {
        if self.ranks.rank() > 0 {
            return;
        }
        // What cannot be deleted only takes up room, which is no reason to fail a finished training.
        for entry in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_draft = name.starts_with(".equigrid-") && name.ends_with(".tmp");
            if is_draft || entry.path().extension().is_some_and(|end| end == EXTENSION) {
                fs::remove_file(entry.path()).ok();
            }
        }
        fs::remove_dir(&self.path).ok();
    }

    fn file(&self, stage: &str) -> PathBuf {
        self.path.join(stage.replace(' ', "-")).with_extension(EXTENSION)
    }

    fn open(&self, stage: &str) -> Result<TensorFile, equigrid_io::Error> {
        TensorFile::open_on(self.file(stage), FORMAT, &self.ranks)
    }
}

/// Unlike the plaquette, this tells a field from its gauge transforms and mirror images.
fn digest_of_links(dirac: &Dirac) -> String {
    let probe = |axis| Field::random(dirac.lattice(), 9, Seed::new(axis as u64));
    let links = Axis::ALL.map(|axis| probe(axis).dot(dirac.problem().links().links(axis)));
    format!("{:.8e}", links.iter().sum::<C64>())
}

impl Checkpoints for CheckpointDirectory {
    fn is_due(&mut self) -> bool {
        self.ranks.on_any_rank(self.saved.elapsed() >= self.interval)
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
        tensors.set(FINGERPRINT, &self.fingerprint).add(COSTS, &costs);
        for (name, field) in fields {
            tensors.add(name, *field);
        }
        tensors.write(self.file(stage), &self.ranks).map_err(Error::other)?;
        self.saved = Instant::now();
        Ok(())
    }

    fn costs(&mut self, stage: &str) -> Result<Option<Vec<f64>>, Error> {
        if !self.ranks.on_any_rank(self.file(stage).exists()) {
            return Ok(None);
        }
        let file = match self.open(stage) {
            Ok(file) if file.metadata().get(FINGERPRINT) == Some(&self.fingerprint) => file,
            Ok(file) => {
                tracing::info!("ignoring {}: it is of another training", file.path().display());
                return Ok(None);
            }
            Err(error) => {
                tracing::warn!("ignoring a checkpoint: {error}");
                return Ok(None);
            }
        };
        let costs = file.read::<f64>(COSTS, &Lattice::new([1; 4])?).map_err(Error::other)?;
        Ok(Some(costs.to_vec().iter().map(|cost| cost.re).collect()))
    }

    fn field(&mut self, stage: &str, name: &str, lattice: &Lattice) -> Result<Field<f32>, Error> {
        self.open(stage).and_then(|file| file.read(name, lattice)).map_err(Error::other)
    }
}
