//! The models of a scan: loaded, or trained with checkpoints and saved.

use std::path::{Path, PathBuf};
use std::time::Instant;

use equigrid_error::Error;
use equigrid_lattice::Seed;
use equigrid_model_files::{CheckpointDirectory, Note, Provenance, load_model, save_model};
use equigrid_multigrid::{History, Multigrid, Recipe, Trainer};
use equigrid_quark::Dirac;

use super::plan::Scan;

/// Where the models of one scan come from. All its methods are collective.
pub(super) struct Models<'a> {
    scan: &'a Scan,
    lightest: &'a Dirac,
    directory: &'a Path,
    trainer: Trainer,
    /// Those of the present model, which are needed until its last point is safe.
    checkpoints: Vec<CheckpointDirectory>,
}

impl<'a> Models<'a> {
    pub(super) fn new(scan: &'a Scan, lightest: &'a Dirac, directory: &'a Path) -> Self {
        let trainer = Trainer::new(lightest.problem(), Seed::new(scan.seed));
        Self { scan, lightest, directory, trainer, checkpoints: Vec::new() }
    }

    /// The model `name` for `dirac`. A loaded one has no curves, and one that an earlier point has saved has
    /// no history at all.
    pub(super) fn get(
        &mut self,
        name: &str,
        recipe: &Recipe,
        dirac: &Dirac,
    ) -> Result<(Multigrid, Option<History>), Error> {
        let is_lightest = dirac.action().mass == self.lightest.action().mass;
        let is_shifted = self.trainer.shifts(recipe, dirac.problem())?;
        if let Some(path) = self.scan.files.get(name) {
            let (start, mut history) = (Instant::now(), History::default());
            let model = load(path, dirac)?;
            history.seconds = start.elapsed().as_secs_f64();
            return Ok((model, Some(history)));
        }
        // Only a shifted training gives one model for several masses.
        let (own, is_saved) = self.file(name, recipe);
        if is_saved && is_shifted {
            return Ok((load(&own, dirac)?, None));
        }

        let store = CheckpointDirectory::new(
            self.directory.join("checkpoints"),
            recipe,
            self.lightest,
            self.scan.seed,
        );
        let mut store = if is_shifted || is_lightest { store } else { store.with_field(dirac) };
        let (model, history) = self.trainer.train(recipe, dirac.problem(), Some(&mut store))?;
        self.checkpoints.push(store);
        if is_lightest && !is_saved && !recipe.is_bare() {
            save_model(own.as_path(), name, &model, dirac, self.scan.seed)?;
        }
        Ok((model, Some(history)))
    }

    /// Deletes the checkpoints so far.
    pub(super) fn finish_model(&mut self) {
        self.checkpoints.drain(..).for_each(CheckpointDirectory::remove);
    }

    /// The file for the model at the lightest mass, and whether it has that already. The file of another
    /// training stays, and this one gets a number.
    fn file(&self, name: &str, recipe: &Recipe) -> (PathBuf, bool) {
        let plain = |c: char| if c.is_alphanumeric() || c == '-' { c } else { '_' };
        let (stem, ranks) =
            (String::from_iter(name.chars().take(50).map(plain)), self.lightest.lattice());
        let numbers =
            [String::new()].into_iter().chain((1_u32..).map(|number| format!(".{number}")));
        let mut paths =
            numbers.map(|number| self.directory.join(format!("{stem}{number}.safetensors")));
        let found = paths.find_map(|path| {
            if !ranks.on_any_rank(path.exists()) {
                return Some((path, false));
            }
            let stored = Provenance::of_file(&path).ok();
            let stored = stored.filter(|own| own.name == name && own.seed == self.scan.seed);
            let is_known = !ranks.on_any_rank(stored.is_none());
            stored.filter(|own| is_known && own.is_of(recipe, self.lightest)).map(|_| (path, true))
        });
        found.expect("some number is free")
    }
}

fn load(path: &Path, dirac: &Dirac) -> Result<Multigrid, Error> {
    let loaded = load_model(path, dirac)?;
    for note in loaded.notes.iter().filter(|note| !matches!(note, Note::OtherMass { .. })) {
        tracing::warn!("{}: {note}", path.display());
    }
    Ok(loaded.model)
}
