//! Multigrid models.

use std::path::PathBuf;
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use equigrid_lattice::{Coordinates, Field, Seed};
use equigrid_linear::{C64, Flat, Preconditioner, Vector};
use equigrid_model_files::{CheckpointDirectory, Provenance, load_model, save_model};
use equigrid_multigrid::{Checkpoints, Multigrid, Recipe, Trainer};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::arrays::{Input, Output, Slots};
use crate::call::run;
use crate::dirac::{Dirac, map_spinors};
use crate::failure::{Result, invalid};
use crate::layers::SPIN_MATRIX;

/// The name, the lattice and the spin matrices of a layer.
type Weights<'py> = (String, Coordinates, Bound<'py, PyArray1<C64>>);

/// What a model holds between two updates.
pub(crate) struct State {
    pub(crate) multigrid: Multigrid,
    /// The operator that it was last set up for.
    dirac: equigrid_quark::Dirac,
}

#[pyclass(frozen, module = "equigrid._native")]
pub(crate) struct Model {
    /// An update waits for the calls of other threads.
    state: RwLock<State>,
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
        let recipe = equigrid_model_files::changed_recipe(&Recipe::named(&name)?, &settings)
            .map_err(invalid)?;
        let others = others.iter().map(|other| &other.get().0);
        run(py, || {
            recipe.check_room(dirac.problem())?;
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
            Ok(Self {
                state: State { multigrid, dirac: dirac.clone() }.into(),
                name,
                seed,
                curves: curves.collect(),
            })
        })
    }

    fn set_up_on(&self, py: Python<'_>, dirac: &Dirac) -> Result<Self> {
        run(py, || {
            let own = &self.read().multigrid;
            let multigrid = own.set_up_on(dirac.0.problem())?;
            let (name, curves) = (self.name.clone(), self.curves.clone());
            Ok(Self {
                state: State { multigrid, dirac: dirac.0.clone() }.into(),
                name,
                seed: self.seed,
                curves,
            })
        })
    }

    /// `stated` names the parameters of the action that the caller gave to `dirac`.
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, dirac: &Dirac, stated: Vec<String>) -> Result<Self> {
        run(py, || {
            let trained = Provenance::of_file(&path)?;
            trained.check_stated(&path, dirac.0.action(), |name| {
                stated.iter().any(|own| own == name)
            })?;
            let loaded = load_model(path, &dirac.0)?;
            loaded.notes.iter().for_each(|note| tracing::warn!("{note}"));
            Ok(Self {
                state: State { multigrid: loaded.model, dirac: dirac.0.clone() }.into(),
                name: loaded.name,
                seed: loaded.seed,
                curves: Vec::new(),
            })
        })
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Result<()> {
        run(py, || {
            let State { multigrid, dirac } = &*self.read();
            Ok(save_model(path, &self.name, multigrid, dirac, self.seed)?)
        })
    }

    #[getter]
    fn dims(&self, py: Python<'_>) -> Coordinates {
        py.detach(|| self.read().dirac.lattice().dims())
    }

    /// As JSON.
    #[getter]
    fn recipe(&self, py: Python<'_>) -> Result<String> {
        py.detach(|| serde_json::to_string(self.read().multigrid.recipe())).map_err(invalid)
    }

    fn weights<'py>(&self, py: Python<'py>) -> Result<Vec<Weights<'py>>> {
        let layers = run(py, || {
            let (weights, mut layers) = (self.read().multigrid.weights()?, Vec::new());
            let names = weights
                .double
                .iter()
                .map(|own| &own.0)
                .chain(weights.single.iter().map(|own| &own.0));
            for name in names.filter(|name| {
                ["pooling", "coarse", "smoother"].iter().any(|own| name.starts_with(own))
            }) {
                let field = weights.get(name)?;
                let mut values = vec![C64::ZERO; field.components() * field.lattice().volume()];
                Slots::Double(&mut values).put(0, &field, SPIN_MATRIX)?;
                layers.push((name.clone(), field.lattice().dims(), values));
            }
            Ok(layers)
        })?;
        Ok(layers
            .into_iter()
            .map(|(name, dims, values)| (name, dims, PyArray1::from_vec(py, values)))
            .collect())
    }

    fn update(&self, py: Python<'_>, dirac: &Dirac) -> Result<()> {
        run(py, || {
            let mut state = self.state.write().unwrap_or_else(PoisonError::into_inner);
            state.multigrid.update(dirac.0.problem())?;
            state.dirac = dirac.0.clone();
            Ok(())
        })
    }

    /// In the order of the fields of `Followed`.
    fn follow(&self, py: Python<'_>, dirac: &Dirac) -> Result<(f64, usize, bool)> {
        run(py, || {
            let mut state = self.state.write().unwrap_or_else(PoisonError::into_inner);
            let followed = state.multigrid.follow(dirac.0.problem(), Seed::new(self.seed))?;
            state.dirac = dirac.0.clone();
            Ok((followed.distance, followed.sweeps, followed.afresh))
        })
    }

    fn apply(&self, py: Python<'_>, psi: Input<'_>, out: Output<'_>) -> Result<()> {
        let lattice = py.detach(|| self.read().dirac.lattice().clone());
        map_spinors(py, &lattice, psi, out, |mut psi| {
            // The cycle runs in f32, whose range is not the caller's.
            let scale = largest(&psi);
            psi.scale(scale.recip().into());
            let psi = psi.cast::<f32>();
            let mut image = psi.scratch_like();
            self.read().multigrid.precondition(&psi, &mut image)?;
            let mut image = image.cast::<f64>();
            image.scale(scale.into());
            Ok(image)
        })
    }
}

impl Model {
    /// A call that Ctrl-C has stopped leaves the state whole.
    pub(crate) fn read(&self) -> RwLockReadGuard<'_, State> {
        self.state.read().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The largest real or imaginary part, or else the least number that has an inverse.
fn largest(field: &Field<f64>) -> f64 {
    field.reals().iter().fold(f64::MIN_POSITIVE, |largest, real| largest.max(real.abs()))
}
