//! Model files: the weights as safetensors, with what they were trained on.

use std::path::Path;

use equigrid_error::Error;
use equigrid_io::{MODEL_FORMAT, Output, TensorFile, Tensors};
use equigrid_lattice::Lattice;
use equigrid_linear as linear;
use equigrid_multigrid::{self as multigrid, Multigrid, Weights};
use equigrid_quark::Dirac;

use crate::checkpoints::Checkpoint;
use crate::note::Note;
use crate::packing;
use crate::provenance::Provenance;

/// A model from a file, set up for the operator that it was loaded for.
#[non_exhaustive]
pub struct LoadedModel {
    /// The model.
    pub model: Multigrid,
    /// The name of its preset.
    pub name: String,
    /// The seed of its training.
    pub seed: u64,
    /// How the operator differs from that of the training.
    pub notes: Vec<Note>,
}

/// Writes `model` atomically. It was trained on `dirac` with `Seed::new(seed)`, from the preset
/// `name` or a change of it.
pub fn save_model(
    output: impl Into<Output>,
    name: &str,
    model: &Multigrid,
    dirac: &Dirac,
    seed: u64,
) -> Result<(), Error> {
    let weights = packing::packed(model.weights()?);
    Ok(contents(&weights, name, model, dirac, seed)?.write(output, dirac.lattice())?)
}

/// The bytes that [`save_model`] writes. The lattice must not be distributed.
pub fn model_to_bytes(
    name: &str,
    model: &Multigrid,
    dirac: &Dirac,
    seed: u64,
) -> Result<Vec<u8>, Error> {
    let weights = packing::packed(model.weights()?);
    Ok(contents(&weights, name, model, dirac, seed)?.to_bytes()?)
}

/// Reads a model and sets it up for `dirac`, if the memory holds that.
///
/// The weights are gauge invariant, so they serve any gauge transform of their field equally well.
/// Another mass, action or field gives a [`Note`]. Another size is refused, unless the recipe
/// [fits any lattice](equigrid_multigrid::Recipe::fits_any_lattice). The model
/// `ensemble` is made for other fields, sizes and masses, and only another ensemble or action gives one.
///
/// `path` may be a [`Checkpoint`] too.
pub fn load_model(path: impl AsRef<Path>, dirac: &Dirac) -> Result<LoadedModel, Error> {
    dirac.action().refuse_walls("a multigrid model")?;
    if let Some(checkpoint) = Checkpoint::at(path.as_ref())? {
        return checkpoint.model(dirac);
    }
    load(&TensorFile::open_on(path, MODEL_FORMAT, dirac.lattice())?, dirac)
}

/// [`load_model`] on the bytes of a file.
pub fn model_from_bytes(bytes: impl Into<Vec<u8>>, dirac: &Dirac) -> Result<LoadedModel, Error> {
    load(&TensorFile::from_bytes(bytes, MODEL_FORMAT)?, dirac)
}

fn contents<'a>(
    weights: &'a Weights,
    name: &str,
    model: &Multigrid,
    dirac: &Dirac,
    seed: u64,
) -> Result<Tensors<'a>, Error> {
    if model.lattice() != dirac.lattice() {
        let (expected, found) = (model.lattice().to_string(), dirac.lattice().to_string());
        return Err(linear::Error::Shape { expected, found }.into());
    }
    let mut tensors = Tensors::new(MODEL_FORMAT);
    Provenance::new(name, weights.recipe, dirac, seed)?.write(&mut tensors);
    for (name, field) in &weights.single {
        tensors.add(name, field);
    }
    for (name, field) in &weights.double {
        tensors.add(name, field);
    }
    Ok(tensors)
}

fn load(file: &TensorFile, dirac: &Dirac) -> Result<LoadedModel, Error> {
    let stored = Provenance::read(file)?;
    let (problem, found) = (dirac.problem(), dirac.lattice().dims());
    if stored.dims != found && !stored.recipe.fits_any_lattice() {
        return Err(Error::ModelSize { path: file.path().into(), trained: stored.dims, found });
    }
    stored.recipe.check()?;
    problem.offload().map(|_| stored.recipe.check_for_gpu()).transpose()?;
    let needs = stored.recipe.needs();
    (needs.model + needs.weights).check_on(dirac.lattice())?;

    // The reader's own error says more than the one that the model passes on.
    let mut unread = None;
    let read = |name: &str, lattice: &Lattice| {
        packing::read(file, name, lattice).map_err(|error| {
            unread = Some(error);
            multigrid::Error::MissingWeights(name.into())
        })
    };
    let model = Multigrid::from_weights(&stored.recipe, problem.links(), problem.single(), read);
    let mut model = model.map_err(|error| unread.map_or(error.into(), Error::Io))?;

    let notes = stored.differences(dirac)?;
    if !notes.is_empty() && !stored.recipe.learns_filter() {
        model.update(problem)?;
    }
    Ok(LoadedModel {
        model: model.on_device_of(problem)?,
        name: stored.name,
        seed: stored.seed,
        notes,
    })
}
