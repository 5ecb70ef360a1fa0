//! Multigrid models.

use std::path::PathBuf;

use equigrid_lattice::{Coordinates, Field, Seed};
use equigrid_linear::{Flat, Preconditioner, Vector};
use equigrid_multigrid::{Checkpoints, Multigrid, Recipe, Trainer};
use equigrid_system::{CheckpointDirectory, Need, Note, Provenance, load_model, save_model};
use pyo3::prelude::*;

use crate::arrays::{Input, Output};
use crate::call::run;
use crate::dirac::{Dirac, map_spinors};
use crate::failure::{Result, invalid};
use crate::machine::check_need;

#[pyclass(module = "equigrid._native")]
pub(crate) struct Model {
    pub(crate) multigrid: Multigrid,
    /// The operator that it was last set up for.
    dirac: equigrid_system::Dirac,
    #[pyo3(get)]
    name: String,
    seed: u64,
    /// The costs of each stage of the training.
    #[pyo3(get)]
    curves: Vec<(&'static str, Vec<f64>)>,
}

#[pymethods]
impl Model {
    /// The model for `dirac`, whose shared weights are also trained on the `others`. `settings` is
    /// JSON, in the shape of a recipe.
    #[new]
    fn new(
        py: Python<'_>,
        dirac: &Dirac,
        others: Vec<Py<Dirac>>,
        name: &str,
        settings: &str,
        seed: u64,
        checkpoints: Option<PathBuf>,
    ) -> Result<Self> {
        let (name, dirac) = (name.trim().to_lowercase(), &dirac.0);
        let settings = serde_json::from_str(settings).map_err(invalid)?;
        let recipe =
            equigrid_system::overlay(&Recipe::named(&name)?, &settings).map_err(invalid)?;
        let others = others.iter().map(|other| &other.get().0);
        run(py, || {
            check_set_up(&recipe, dirac)?;
            let mut store = checkpoints.map(|path| {
                let store = CheckpointDirectory::new(path, &recipe, dirac, seed);
                others.clone().fold(store, CheckpointDirectory::with_field)
            });
            let checkpoints = store.as_mut().map(|store| store as &mut dyn Checkpoints);
            let problems =
                Vec::from_iter([dirac].into_iter().chain(others).map(|one| one.problem().clone()));
            tracing::info!("setting up the model {name}");
            let mut trainer = Trainer::on_ensemble(&problems, Seed::new(seed))?;
            let (multigrid, history) = trainer.train(&recipe, dirac.problem(), checkpoints)?;
            let curves = history.curves.into_iter().map(|curve| (curve.stage, curve.costs));
            Ok(Self { multigrid, dirac: dirac.clone(), name, seed, curves: curves.collect() })
        })
    }

    fn set_up_on(&self, py: Python<'_>, dirac: &Dirac) -> Result<Self> {
        run(py, || {
            check_set_up(self.multigrid.recipe(), &dirac.0)?;
            let multigrid = self.multigrid.set_up_on(dirac.0.problem())?;
            let (name, curves) = (self.name.clone(), self.curves.clone());
            Ok(Self { multigrid, dirac: dirac.0.clone(), name, seed: self.seed, curves })
        })
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, dirac: &Dirac) -> Result<Self> {
        run(py, || {
            let recipe = Provenance::of_file(&path)?.recipe;
            recipe.check()?;
            check_need(
                "the model",
                dirac.0.lattice().dims(),
                Need::model(&recipe) + Need::weights(&recipe),
            )?;
            let loaded = load_model(path, &dirac.0)?;
            warn(&loaded.notes);
            Ok(Self {
                multigrid: loaded.model,
                dirac: dirac.0.clone(),
                name: loaded.name,
                seed: loaded.seed,
                curves: Vec::new(),
            })
        })
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Result<()> {
        run(py, || {
            warn(&save_model(path, &self.name, &self.multigrid, &self.dirac, self.seed)?);
            Ok(())
        })
    }

    #[getter]
    fn dims(&self) -> Coordinates {
        self.dirac.lattice().dims()
    }

    /// As JSON.
    #[getter]
    fn recipe(&self) -> Result<String> {
        serde_json::to_string(self.multigrid.recipe()).map_err(invalid)
    }

    fn update(&mut self, py: Python<'_>, dirac: &Dirac) -> Result<()> {
        run(py, || {
            self.multigrid.update(dirac.0.problem())?;
            self.dirac = dirac.0.clone();
            Ok(())
        })
    }

    /// In the order of the fields of `Followed`.
    fn follow(&mut self, py: Python<'_>, dirac: &Dirac) -> Result<(f64, usize, bool)> {
        run(py, || {
            check_set_up(self.multigrid.recipe(), &dirac.0)?;
            let followed = self.multigrid.follow(dirac.0.problem(), Seed::new(self.seed))?;
            self.dirac = dirac.0.clone();
            Ok((followed.distance, followed.sweeps, followed.afresh))
        })
    }

    fn apply(&self, py: Python<'_>, psi: Input<'_>, out: Output<'_>) -> Result<()> {
        map_spinors(py, self.multigrid.lattice(), psi, out, |mut psi| {
            // The cycle runs in f32, whose range is not the caller's.
            let scale = largest(&psi);
            psi.scale(scale.recip().into());
            let psi = psi.cast::<f32>();
            let mut image = psi.scratch_like();
            self.multigrid.precondition(&psi, &mut image)?;
            let mut image = image.cast::<f64>();
            image.scale(scale.into());
            Ok(image)
        })
    }
}

fn check_set_up(recipe: &Recipe, dirac: &equigrid_system::Dirac) -> Result<()> {
    recipe.check()?;
    check_need("the set-up", dirac.lattice().dims(), Need::model(recipe) + Need::setup(recipe))
}

/// The largest real or imaginary part, or else the least number that has an inverse.
fn largest(field: &Field<f64>) -> f64 {
    field.reals().iter().fold(f64::MIN_POSITIVE, |largest, real| largest.max(real.abs()))
}

fn warn(notes: &[Note]) {
    notes.iter().for_each(|note| tracing::warn!("{note}"));
}
