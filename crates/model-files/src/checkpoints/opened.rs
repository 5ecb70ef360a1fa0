//! A checkpoint as a model, and as the start of a training.

use std::fs;
use std::path::{Path, PathBuf};

use equigrid_error::Error;
use equigrid_io::{TensorFile, file_digest};
use equigrid_lattice::Seed;
use equigrid_multigrid::Trainer;
use equigrid_multigrid::recipe::Schedule;
use equigrid_quark::Dirac;

use super::training::Training;
use super::{CheckpointDirectory, EXTENSION, FORMAT, training_of};
use crate::model::{LoadedModel, load_model};
use crate::note::Note;
use crate::provenance::Provenance;

/// One file of a [`CheckpointDirectory`]. With the others of its training, it holds a model as far as that
/// has come.
pub struct Checkpoint {
    path: PathBuf,
    training: Training,
}

impl Checkpoint {
    /// The checkpoint at `path`, or the newest in that directory. Nothing if `path` is any other file.
    pub fn at(path: &Path) -> Result<Option<Self>, Error> {
        let open = |path: PathBuf| {
            let training = training_of(&TensorFile::open(&path, FORMAT).ok()?)?;
            Some(Self { path, training })
        };
        let Ok(entries) = fs::read_dir(path) else { return Ok(open(path.into())) };
        let mut paths = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
        paths.retain(|path| path.extension().is_some_and(|own| own == EXTENSION));
        paths.sort_by_cached_key(|path| {
            (fs::metadata(path).and_then(|own| own.modified()).ok(), path.clone())
        });
        let none = || Error::ModelFile {
            path: path.into(),
            reason: "it is a directory without a checkpoint".into(),
        };
        paths.into_iter().rev().find_map(open).ok_or_else(none).map(Some)
    }

    /// Its file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The directory of that.
    pub fn directory(&self) -> &Path {
        self.path.parent().filter(|parent| *parent != "").unwrap_or(Path::new("."))
    }

    /// Succeeds if `store` is for the fields, the action and the seed of its training.
    pub fn check_serves(&self, store: &CheckpointDirectory) -> Result<(), Error> {
        match self.training.has_parts_of(&store.training) {
            true => Ok(()),
            false => Err(self.unusable(
                "it is a checkpoint of other fields, or of another mass, action or seed",
            )),
        }
    }

    /// If its training went on from a model file: that file, and the further run.
    pub fn earlier(&self) -> Result<Option<(PathBuf, Schedule)>, Error> {
        let Some((path, digest, run)) = self.training.earlier() else { return Ok(None) };
        if !file_digest(&path).is_ok_and(|found| found.to_string() == digest) {
            return Err(self.unusable(&format!(
                "it goes on from {}, which has changed or gone",
                path.display()
            )));
        }
        Ok(Some((path, run)))
    }

    pub(crate) fn provenance(&self) -> Result<Provenance, Error> {
        self.training.provenance().ok_or_else(|| self.unusable("it does not state its training"))
    }

    fn unusable(&self, reason: &str) -> Error {
        Error::ModelFile { path: self.path.clone(), reason: reason.into() }
    }

    /// Goes through the training without a step, and moves its model to `dirac`.
    pub(crate) fn model(&self, dirac: &Dirac) -> Result<LoadedModel, Error> {
        let stored = self.provenance()?;
        let trained = Dirac::new(&dirac.gauge()?, stored.action.accept_links(true))?;
        // What it does not hold is made again, and must come out as it did.
        if !stored.recipe.fits_any_lattice() && !self.training.is_on(&trained) {
            return Err(
                self.unusable("it is a checkpoint of another gauge field, or of another gauge")
            );
        }
        stored.recipe.check_room(trained.problem())?;
        let store = CheckpointDirectory::of(
            self.directory().into(),
            self.training.clone(),
            dirac.lattice(),
        );
        let mut store = CheckpointDirectory { is_frozen: true, ..store };
        let mut trainer = Trainer::new(trained.problem(), Seed::new(stored.seed));
        let (mut model, history) = match self.earlier()? {
            Some((path, run)) => {
                trainer.train_further(&load_model(path, &trained)?.model, run, Some(&mut store))?
            }
            None => trainer.train(&stored.recipe, trained.problem(), Some(&mut store))?,
        };
        model.update(dirac.problem())?;

        let last = history.curves.iter().rfind(|curve| !curve.costs.is_empty());
        let reached =
            last.map(|curve| Note::Unfinished { stage: curve.stage, steps: curve.costs.len() });
        let notes = reached.into_iter().chain(stored.differences(dirac)?).collect();
        Ok(LoadedModel { model, name: stored.name, seed: stored.seed, notes })
    }
}
