//! What a scan is to do.

use std::collections::BTreeMap;
use std::path::PathBuf;

use equigrid_lattice::Lattice;
use equigrid_multigrid::{Limits, Recipe};

use super::error::Error;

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
    /// The model files to use in place of a training, by the names in `models`. Default none.
    pub files: BTreeMap<String, PathBuf>,
    /// With it, the figures show the distance from it.
    pub critical_mass: Option<f64>,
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
    /// The text of `recorded.toml`. With one, the scan ends by writing that and its figures.
    pub recorded: Option<String>,
}

impl Scan {
    /// These `models` at these `masses`.
    pub fn new(masses: Vec<f64>, models: Vec<(String, Recipe)>) -> Self {
        Self {
            masses,
            models,
            files: BTreeMap::new(),
            critical_mass: None,
            bicgstab: false,
            sources: 3,
            limits: Limits::default(),
            max_plain_iterations: None,
            seed: 0,
            recorded: None,
        }
    }

    /// Each name, with its recipe unless it is BiCGStab.
    pub(super) fn methods(&self) -> impl Iterator<Item = (&str, Option<&Recipe>)> {
        let models = self.models.iter().map(|(name, recipe)| (name.as_str(), Some(recipe)));
        models.chain(self.bicgstab.then_some((BICGSTAB, None)))
    }

    /// Refuses at once what would otherwise fail after hours.
    pub(super) fn check(&self, lattice: &Lattice) -> Result<(), Error> {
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
            format!("the mass {mass:?} is given twice")
        } else if !(tolerance > 0.0 && tolerance < 1.0) {
            equigrid_checked::Error::Tolerance(tolerance).to_string()
        } else {
            return self.models.iter().try_for_each(|(name, recipe)| {
                fits(recipe, lattice).map_err(|cause| Error::Model {
                    name: name.clone(),
                    cause: Box::new(cause.into()),
                })
            });
        };
        Err(Error::Settings(complaint))
    }
}

fn fits(recipe: &Recipe, lattice: &Lattice) -> Result<(), equigrid_multigrid::Error> {
    recipe.blocks(lattice)?;
    recipe.check()
}

fn repeated<T: PartialEq>(values: &[T]) -> Option<&T> {
    values.iter().enumerate().find(|&(i, value)| values[..i].contains(value)).map(|(_, v)| v)
}
