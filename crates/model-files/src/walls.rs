//! The model file of a preconditioner for domain walls.

use std::path::Path;

use equigrid_dirac::Action;
use equigrid_domain_wall::Weights;
use equigrid_error::Error;
use equigrid_io::{MODEL_FORMAT, Output, TensorFile, Tensors};
use equigrid_lattice::Lattice;
use equigrid_quark::Dirac;

use crate::note::Note;
use crate::provenance::{self, unusable, value};

/// The weights of a preconditioner for domain walls, with what they were trained on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WallModel {
    /// The weights.
    pub weights: Weights,
    /// The action of the training.
    pub action: Action,
    /// Its steps of Adam.
    pub steps: usize,
    /// Its seed.
    pub seed: u64,
    plaquette: f64,
}

impl WallModel {
    /// The name of such a model.
    pub const NAME: &str = "domain-wall";

    /// `weights` that were trained on `dirac` for so many `steps`, with `Seed::new(seed)`.
    pub fn new(weights: Weights, dirac: &Dirac, steps: usize, seed: u64) -> Self {
        Self { weights, action: dirac.action(), steps, seed, plaquette: dirac.plaquette() }
    }

    /// Writes it atomically, on the first of the `ranks`. Collective.
    pub fn save(&self, output: impl Into<Output>, ranks: &Lattice) -> Result<(), Error> {
        let mut tensors = Tensors::new(MODEL_FORMAT);
        provenance::write_common(
            &mut tensors,
            Self::NAME,
            (self.action, self.plaquette),
            self.seed,
        );
        tensors.set("steps", self.steps.to_string());
        self.weights.iter().for_each(|(name, field)| _ = tensors.add(name, field));
        Ok(tensors.write(output, ranks)?)
    }

    /// Reads the file at `path`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (file, site) = (TensorFile::open(path, MODEL_FORMAT)?, Lattice::new([1; 4])?);
        let action = provenance::action(&file)?;
        let multigrid =
            || unusable(&file, "it is a multigrid model, which domain walls do not go with".into());
        let walls = action.domain_wall.ok_or_else(multigrid)?;
        Ok(Self {
            weights: Weights::read(walls, |name| Ok::<_, Error>(file.read(name, &site)?))?,
            action,
            steps: value(&file, "steps")?,
            seed: value(&file, "seed")?,
            plaquette: value(&file, "plaquette")?,
        })
    }

    /// As [`Provenance::check_stated`](crate::Provenance::check_stated).
    pub fn check_stated(
        &self,
        path: &Path,
        action: Action,
        is_stated: impl Fn(&str) -> bool,
    ) -> Result<(), Error> {
        // The weights know nothing of the boundary.
        provenance::check_stated(path, (self.action.boundary(action.boundary), action), is_stated)
    }

    /// How `dirac` differs from the training in what matters: the ensemble, and the smearing.
    pub fn notes(&self, dirac: &Dirac) -> Vec<Note> {
        let parameters = provenance::other_parameters(
            self.action.boundary(dirac.action().boundary),
            dirac.action(),
        );
        provenance::other_ensemble(self.plaquette, dirac).into_iter().chain(parameters).collect()
    }
}
