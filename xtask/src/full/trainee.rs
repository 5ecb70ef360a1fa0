//! A model whose training is doubled again and again.

use std::path::{Path, PathBuf};

use equigrid::lattice::Seed;
use equigrid::multigrid::recipe::Schedule;
use equigrid::{Dirac, Multigrid, Recipe, load_model, save_model};

use crate::Result;

/// The first run with local weights has this share of the preset's steps.
pub(super) const FIRST_SHARE: usize = 4;

/// A model, and the file that has its weights after the last finished run of Adam.
pub(super) struct Trainee<'a> {
    preset: &'a str,
    recipe: &'a Recipe,
    dirac: &'a Dirac,
    seed: u64,
    path: PathBuf,
    /// Whether a file at `path` may be left from other settings.
    is_new: bool,
    model: Option<Multigrid>,
}

fn steps_of(model: &Multigrid) -> usize {
    model.recipe().joint.training.steps
}

impl<'a> Trainee<'a> {
    pub(super) fn new(
        preset: &'a str,
        recipe: &'a Recipe,
        dirac: &'a Dirac,
        seed: u64,
        stem: &Path,
        is_new: bool,
    ) -> Self {
        let path = stem.with_extension("safetensors");
        Self { preset, recipe, dirac, seed, path, is_new, model: None }
    }

    pub(super) fn first_steps(&self) -> usize {
        self.recipe.joint.training.steps.div_ceil(FIRST_SHARE).max(1)
    }

    /// The steps with local weights so far, in this run or an earlier one.
    pub(super) fn steps_done(&mut self) -> Result<usize> {
        self.resume()?;
        Ok(self.model.as_ref().map_or(0, steps_of))
    }

    fn resume(&mut self) -> Result<()> {
        if self.model.is_none() && !self.is_new && self.path.exists() {
            self.model = Some(load_model(&self.path, self.dirac)?.model);
        }
        Ok(())
    }

    /// The model after `steps` with local weights: the first steps, doubled any number of times.
    pub(super) fn after(&mut self, steps: usize) -> Result<&mut Multigrid> {
        self.resume()?;
        let (problem, seed) = (self.dirac.problem(), Seed::new(self.seed));
        let mut model = match self.model.take().filter(|model| steps_of(model) <= steps) {
            Some(model) => model,
            None => {
                let mut recipe = *self.recipe;
                recipe.joint.training = self.run_of(self.first_steps());
                self.saved(Multigrid::train(&recipe, problem, seed)?)?
            }
        };
        while steps_of(&model) < steps {
            let run = self.run_of(steps_of(&model));
            model = self.saved(model.trained_further(problem, run, seed)?.0)?;
        }
        Ok(self.model.insert(model))
    }

    /// The noise of single samples sets a floor in proportion to the rate, so longer runs are slower.
    fn run_of(&self, steps: usize) -> Schedule {
        let mut run = self.recipe.joint.training;
        run.rate *= (0.5 * run.steps as f64 / steps as f64).sqrt();
        run.steps = steps;
        run
    }

    fn saved(&self, model: Multigrid) -> Result<Multigrid> {
        save_model(&self.path, self.preset, &model, self.dirac, self.seed)?;
        Ok(model)
    }
}
