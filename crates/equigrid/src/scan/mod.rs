//! Iteration counts and times of several models at several masses.
//!
//! A scan writes `scan.csv` and `scan.json` after every point, and run again it does only what is
//! missing. [`table`] formats its rows, and [`plot`](crate::plot) draws them.

mod point;
mod record;
mod row;
#[cfg(test)]
mod tests;

use std::path::Path;

use equigrid_lattice::{Lattice, Seed};
use equigrid_multigrid::recipe::RestrictionKind;
use equigrid_multigrid::{Limits, Recipe, Trainer};
use record::Record;
pub use row::{Curve, Row, Statistic, table};

use crate::Dirac;

/// The name that plain BiCGStab has in the rows of a scan.
pub const BICGSTAB: &str = "bicgstab";

/// What to scan. Start from [`Scan::new`] and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scan {
    /// The bare masses.
    pub masses: Vec<f64>,
    /// The preconditioners of FGMRES, each under a name of its own.
    pub models: Vec<(String, Recipe)>,
    /// Whether to add BiCGStab, which has no model. Default no.
    pub bicgstab: bool,
    /// The number of Gaussian sources, which are the same at all points. Default 3.
    pub sources: usize,
    /// When a solve stops.
    pub limits: Limits,
    /// Another limit on iterations for `none` and BiCGStab, whose iterations are far cheaper.
    pub max_plain_iterations: Option<usize>,
    /// The seed of the sources and of all training. Default 0.
    pub seed: u64,
}

/// Why a scan could not go on. A point that does not converge is no error, but a [`Row`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The settings make no sense.
    #[error("invalid scan: {0}")]
    Settings(String),
    /// The results could not be read or written.
    #[error("{0}")]
    Files(String),
    /// A model could not be built.
    #[error("model `{name}`: {cause}")]
    Model {
        /// Its name in the scan.
        name: String,
        /// What went wrong.
        cause: equigrid_multigrid::Error,
    },
    /// The operator could not be built.
    #[error(transparent)]
    Operator(#[from] crate::Error),
}

impl Scan {
    /// These `models` at these `masses`.
    pub fn new(masses: Vec<f64>, models: Vec<(String, Recipe)>) -> Self {
        Self {
            masses,
            models,
            bicgstab: false,
            sources: 3,
            limits: Limits::default(),
            max_plain_iterations: None,
            seed: 0,
        }
    }

    /// Trains and solves at every point, with the field, `csw` and boundary of `dirac`, and returns
    /// the rows model by model. Collective; rank 0 reads and writes the files.
    ///
    /// RL and the smoother's first training are done once, at the lightest mass. Rows in
    /// `directory` are taken over if they come from the same field and settings. If some do not,
    /// the old files are kept as `scan.1.json` and `scan.1.csv`, or under the next free number.
    pub fn run(&self, dirac: &Dirac, directory: impl AsRef<Path>) -> Result<Vec<Row>, Error> {
        self.check(dirac.lattice())?;
        let operators: Vec<_> =
            self.masses.iter().map(|&mass| dirac.with_mass(mass)).collect::<Result<_, _>>()?;
        let lightest =
            dirac.with_mass(self.masses.iter().copied().fold(f64::INFINITY, f64::min))?;
        let mut record = Record::open(self, &lightest, directory.as_ref())?;
        let mut trainer = Trainer::new(lightest.problem(), Seed::new(self.seed));

        let points = self.methods().count() * self.masses.len();
        let mut rows = Vec::new();
        for (model, recipe) in self.methods() {
            for (&mass, dirac) in self.masses.iter().zip(&operators) {
                let place = format!("point {} of {points}", rows.len() + 1);
                let row = match record.find(model, mass) {
                    Some(row) => row.clone(),
                    None => {
                        let row = Row::new(model, mass);
                        let row = self.measure(row, recipe, dirac.problem(), &mut trainer);
                        record
                            .add(row.map_err(|cause| Error::Model { name: model.into(), cause })?)?
                    }
                };
                tracing::info!("{place}: {model} at mass {mass:.6}: {}", row.outcome());
                rows.push(row);
            }
        }
        record.finish(&rows)?;
        Ok(rows)
    }

    /// Each name, with its recipe unless it is BiCGStab.
    fn methods(&self) -> impl Iterator<Item = (&str, Option<&Recipe>)> {
        let models = self.models.iter().map(|(name, recipe)| (name.as_str(), Some(recipe)));
        models.chain(self.bicgstab.then_some((BICGSTAB, None)))
    }

    /// Refuses at once what would otherwise fail after hours.
    fn check(&self, lattice: &Lattice) -> Result<(), Error> {
        let names: Vec<_> = self.methods().map(|(name, _)| name).collect();
        let Limits { tolerance, max_iterations, restart, .. } = self.limits;
        let counts = [
            ("mass", self.masses.len()),
            ("model", names.len()),
            ("source", self.sources),
            ("iteration", max_iterations.min(self.max_plain_iterations.unwrap_or(1))),
            ("iteration between restarts", restart),
        ];
        let complaint = if let Some((what, _)) = counts.iter().find(|(_, count)| *count == 0) {
            format!("it needs at least one {what}")
        } else if let Some(name) = repeated(&names) {
            format!("two models are named `{name}`")
        } else if let Some(mass) = repeated(&self.masses) {
            format!("the mass {mass} is given twice")
        } else if !(tolerance > 0.0 && tolerance < 1.0) {
            equigrid_multigrid::Error::Tolerance(tolerance).to_string()
        } else {
            return self.models.iter().try_for_each(|(name, recipe)| {
                fits(recipe, lattice).map_err(|cause| Error::Model { name: name.clone(), cause })
            });
        };
        Err(Error::Settings(complaint))
    }
}

fn fits(recipe: &Recipe, lattice: &Lattice) -> Result<(), equigrid_multigrid::Error> {
    if recipe.restriction.kind != RestrictionKind::None {
        recipe.restriction.blocks(lattice)?;
    }
    recipe.check()
}

fn repeated<T: PartialEq>(values: &[T]) -> Option<&T> {
    values.iter().enumerate().find(|&(i, value)| values[..i].contains(value)).map(|(_, v)| v)
}
