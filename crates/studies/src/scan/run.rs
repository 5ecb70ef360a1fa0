//! Going through the points of a scan.

use std::path::Path;

use equigrid_quark::Dirac;

use super::error::Error;
use super::models::Models;
use super::plan::Scan;
use super::record::Record;
use super::row::Row;

impl Scan {
    /// Trains and solves at every point, with the field and action of `dirac`, and returns
    /// the rows model by model. Collective; rank 0 reads and writes the files.
    ///
    /// RL and the smoother's first training are done once, at the lightest mass. Rows in
    /// `directory` are taken over if they come from the same field and settings. If some do not,
    /// the old files are kept as `scan.1.json` and so on, or under the next free number. A second
    /// scan into the directory is refused while this one runs.
    ///
    /// Trainings resume from `checkpoints` there. Each model is saved at the lightest mass as `NAME.safetensors`,
    /// and one that was trained with a `joint.shift` is loaded again for all masses that it serves.
    pub fn run(&self, dirac: &Dirac, directory: impl AsRef<Path>) -> Result<Vec<Row>, Error> {
        self.run_watched(dirac, directory.as_ref(), &mut |_| ())
    }

    /// [`run`](Self::run), which shows the rows so far to `watch` after each model.
    pub fn run_watched(
        &self,
        dirac: &Dirac,
        directory: &Path,
        watch: &mut dyn FnMut(&[Row]),
    ) -> Result<Vec<Row>, Error> {
        self.check(dirac.lattice())?;
        let operators: Vec<_> =
            self.masses.iter().map(|&mass| dirac.with_mass(mass)).collect::<Result<_, _>>()?;
        let lightest =
            dirac.with_mass(self.masses.iter().copied().fold(f64::INFINITY, f64::min))?;
        let mut record = Record::open(self, &lightest, directory)?;
        let mut models = Models::new(self, &lightest, directory);

        let points = self.methods().count() * self.masses.len();
        let mut rows = Vec::new();
        for (model, recipe) in self.methods() {
            for (&mass, dirac) in self.masses.iter().zip(&operators) {
                let place = format!("point {} of {points}", rows.len() + 1);
                let row = match record.find(model, mass) {
                    Some(row) => row.clone(),
                    None => {
                        let saved = record.find(model, lightest.action().mass);
                        let setup_seconds = saved.and_then(|row| row.setup_seconds);
                        let row = Row { setup_seconds, ..Row::new(model, mass) };
                        let row = self.measure(row, recipe, dirac, &mut models);
                        record.add(row.map_err(|cause| Error::Model {
                            name: model.into(),
                            cause: cause.into(),
                        })?)?
                    }
                };
                tracing::info!("{place}: {model} at mass {mass:.6}: {}", row.outcome());
                rows.push(row);
            }
            models.finish_model();
            watch(&rows);
        }
        record.finish(&rows, self.recorded.as_deref(), self.critical_mass)?;
        Ok(rows)
    }
}
