//! The learned preconditioner for domain walls.

use std::path::PathBuf;

use equigrid_domain_wall::Training;
use equigrid_lattice::{Lattice, Seed};
use equigrid_model_files as files;
use pyo3::prelude::*;

use crate::call::run;
use crate::dirac::Dirac;
use crate::failure::Result;

#[pyclass(frozen, module = "equigrid._native")]
pub(crate) struct WallModel(files::WallModel);

#[pymethods]
impl WallModel {
    #[new]
    fn new(
        py: Python<'_>,
        fields: Vec<Py<Dirac>>,
        steps: Option<usize>,
        degree: Option<usize>,
        seed: u64,
    ) -> Result<Self> {
        let mut training = Training::default();
        (training.steps, training.degree) =
            (steps.unwrap_or(training.steps), degree.unwrap_or(training.degree));
        run(py, || {
            let walls = fields.iter().map(|own| Ok(own.get().0.walls()?));
            let weights = training.run(
                &walls.collect::<Result<Vec<_>>>()?,
                None,
                Seed::new(seed).child(0),
            )?;
            Ok(Self(files::WallModel::new(weights, &fields[0].get().0, training.steps, seed)))
        })
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> Result<Self> {
        run(py, || Ok(Self(files::WallModel::load(path)?)))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Result<()> {
        run(py, || Ok(self.0.save(path, &Lattice::new([1; 4])?)?))
    }

    /// `dirac`, to be solved with it.
    fn serve(&self, py: Python<'_>, dirac: &Dirac) -> Result<Dirac> {
        run(py, || {
            let served = dirac.0.preconditioned(&self.0.weights)?;
            self.0.notes(&served).iter().for_each(|note| tracing::warn!("{note}"));
            Ok(Dirac(served))
        })
    }
}

#[pyfunction]
pub(crate) fn residual_mass(midpoint: Vec<f64>, pion: Vec<f64>) -> Option<f64> {
    equigrid_domain_wall::residual_mass(&midpoint, &pion)
}
