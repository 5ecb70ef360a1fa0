//! Model files: the weights as safetensors, with what they were trained on.

use std::fmt;
use std::path::Path;

use equigrid_dirac::Action;
use equigrid_io::{MODEL_FORMAT, TensorFile, Tensors};
use equigrid_lattice::{Coordinates, Lattice};
use equigrid_linear as linear;
use equigrid_multigrid::{self as multigrid, Multigrid, Recipe, Weights};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use crate::fingerprint::Fingerprint;
use crate::overlay::overlay;
use crate::version_1::version_1_preset;
use crate::{Dirac, Error, VERSION, action_json, size};

/// Gauge transforms of one field have plaquettes that agree this well.
const SAME_PLAQUETTE: f64 = 1e-9;

/// Something that the user of a model file should be told. It displays as a sentence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Note {
    OtherMass { trained: f64, now: f64 },
    OtherCsw { trained: f64, now: f64 },
    OtherBoundary,
    OtherField { trained: f64, now: f64 },
    OtherSize { trained: Coordinates },
    SavedAsVectors,
    OtherParameter { name: &'static str, trained: String, now: String },
    RearrangedField,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let trained_with = match self {
            Self::OtherMass { trained, now } => format!("at another mass ({trained}, not {now})"),
            Self::OtherCsw { trained, now } => format!("with another csw ({trained}, not {now})"),
            Self::OtherBoundary => "with other boundary phases".into(),
            Self::OtherParameter { name, trained, now } => {
                format!("with another {name} ({trained}, not {now})")
            }
            Self::OtherField { trained, now } => {
                format!("on another gauge field (plaquette {trained:.10}, not {now:.10})")
            }
            Self::RearrangedField => {
                "on another gauge field of the same plaquette, such as a shifted copy".into()
            }
            Self::OtherSize { trained } => format!("on another lattice ({})", size(*trained)),
            Self::SavedAsVectors => {
                return f.write_str(
                    "the field is too smooth for pooling weights to hold the set-up, so the file \
                     has its near-null vectors instead",
                );
            }
        };
        write!(f, "the model was trained {trained_with}: solves may need more iterations")
    }
}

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
    path: impl AsRef<Path>,
    name: &str,
    model: &Multigrid,
    dirac: &Dirac,
    seed: u64,
) -> Result<Vec<Note>, Error> {
    let weights = model.weights()?;
    contents(&weights, name, model, dirac, seed)?.write(path, dirac.lattice())?;
    Ok(saving_notes(model, &weights))
}

/// The bytes that [`save_model`] writes. The lattice must not be distributed.
pub fn model_to_bytes(
    name: &str,
    model: &Multigrid,
    dirac: &Dirac,
    seed: u64,
) -> Result<(Vec<u8>, Vec<Note>), Error> {
    let weights = model.weights()?;
    let bytes = contents(&weights, name, model, dirac, seed)?.to_bytes()?;
    Ok((bytes, saving_notes(model, &weights)))
}

/// Reads a model and sets it up for `dirac`.
///
/// The weights are gauge invariant, so they serve any gauge transform of their field equally well.
/// Another mass, action or field gives a [`Note`]. Another size is refused, unless the recipe
/// [fits any lattice](Recipe::fits_any_lattice).
pub fn load_model(path: impl AsRef<Path>, dirac: &Dirac) -> Result<LoadedModel, Error> {
    load(&TensorFile::open_on(path, MODEL_FORMAT, dirac.lattice())?, dirac)
}

/// [`load_model`] on the bytes of a file.
pub fn model_from_bytes(bytes: impl Into<Vec<u8>>, dirac: &Dirac) -> Result<LoadedModel, Error> {
    load(&TensorFile::from_bytes(bytes, MODEL_FORMAT)?, dirac)
}

fn saving_notes(model: &Multigrid, weights: &Weights) -> Vec<Note> {
    Vec::from_iter((weights.recipe != *model.recipe()).then_some(Note::SavedAsVectors))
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
    let action = dirac.action();
    let mut tensors = Tensors::new(MODEL_FORMAT);
    tensors.set("model", name).set("version", VERSION);
    for (key, value) in [
        ("recipe", json!(weights.recipe)),
        ("lattice", json!(dirac.lattice().dims())),
        ("mass", json!(action.mass)),
        ("plaquette", json!(dirac.plaquette())),
        ("fingerprint", json!(Fingerprint::of(&dirac.gauge()?))),
        ("seed", json!(seed)),
    ] {
        tensors.set(key, value.to_string());
    }
    for (key, value) in action_json::stored(action) {
        tensors.set(key, value.to_string());
    }
    for (name, field) in &weights.single {
        tensors.add(name, field);
    }
    for (name, field) in &weights.double {
        tensors.add(name, field);
    }
    Ok(tensors)
}

/// What a model file says about its training.
pub struct Provenance {
    /// The name of its preset.
    pub name: String,
    /// The settings of the model.
    pub recipe: Recipe,
    /// The size of the lattice.
    pub dims: Coordinates,
    /// The action.
    pub action: Action,
    /// The seed.
    pub seed: u64,
    plaquette: f64,
    /// The oldest files have none.
    fingerprint: Option<Fingerprint>,
}

impl Provenance {
    /// Reads the header of the model file at `path`.
    pub fn of_file(path: &Path) -> Result<Self, Error> {
        Self::read(&TensorFile::open(path, MODEL_FORMAT)?)
    }

    fn read(file: &TensorFile) -> Result<Self, Error> {
        let name = text(file, "model")?.to_owned();
        // A name of the user's own has no preset, and its stored recipe says it all.
        let preset = version_1_preset(&name).or_else(|_| version_1_preset("fast"))?;
        let recipe = overlay(&preset, &value::<Value>(file, "recipe")?).map_err(|reason| {
            let version = text(file, "version").unwrap_or("unknown");
            unusable(file, format!("in its recipe, written by version {version}: {reason}"))
        })?;
        Ok(Self {
            name,
            recipe,
            dims: value(file, "lattice")?,
            action: action(file)?,
            seed: value(file, "seed")?,
            plaquette: value(file, "plaquette")?,
            fingerprint: optional(file, "fingerprint")?,
        })
    }

    fn differences(&self, dirac: &Dirac) -> Result<Vec<Note>, Error> {
        let (action, plaquette) = (dirac.action(), dirac.plaquette());
        let mut notes = Vec::new();
        if self.dims != dirac.lattice().dims() {
            notes.push(Note::OtherSize { trained: self.dims });
        } else if (self.plaquette - plaquette).abs() > SAME_PLAQUETTE {
            notes.push(Note::OtherField { trained: self.plaquette, now: plaquette });
        } else if let Some(trained) = &self.fingerprint
            && !trained.matches(&Fingerprint::of(&dirac.gauge()?))
        {
            notes.push(Note::RearrangedField);
        }
        let trained = self.action;
        // Enough to let a kappa stand for its mass.
        if (trained.mass - action.mass).abs() > 1e-12 {
            notes.push(Note::OtherMass { trained: trained.mass, now: action.mass });
        }
        notes.extend(action_json::differences(trained, action).map(|name| {
            let shown = |action: Action| {
                let setting = action.settings().find(|(own, _)| *own == name);
                setting.map_or("the default".into(), |(_, value)| value.to_string())
            };
            match name {
                "csw" => Note::OtherCsw { trained: trained.csw, now: action.csw },
                "boundary" => Note::OtherBoundary,
                _ => Note::OtherParameter { name, trained: shown(trained), now: shown(action) },
            }
        }));
        Ok(notes)
    }
}

fn unusable(file: &TensorFile, reason: String) -> Error {
    Error::ModelFile { path: file.path().into(), reason }
}

fn text<'a>(file: &'a TensorFile, key: &str) -> Result<&'a str, Error> {
    let text = file.metadata().get(key).map(String::as_str);
    text.ok_or_else(|| unusable(file, format!("it does not state its `{key}`")))
}

fn value<T: DeserializeOwned>(file: &TensorFile, key: &str) -> Result<T, Error> {
    serde_json::from_str(text(file, key)?)
        .map_err(|error| unusable(file, format!("in its `{key}`: {error}")))
}

fn optional<T: DeserializeOwned>(file: &TensorFile, key: &str) -> Result<Option<T>, Error> {
    file.metadata().contains_key(key).then(|| value(file, key)).transpose()
}

fn action(file: &TensorFile) -> Result<Action, Error> {
    let mut values = Map::new();
    for name in Action::PARAMETERS.iter().map(|parameter| parameter.name) {
        values.extend(optional(file, name)?.map(|value| (name.into(), value)));
    }
    action_json::read(Action::new(value(file, "mass")?), &values)
        .map_err(|error| unusable(file, format!("in its {error}")))
}

fn load(file: &TensorFile, dirac: &Dirac) -> Result<LoadedModel, Error> {
    let stored = Provenance::read(file)?;
    let (problem, found) = (dirac.problem(), dirac.lattice().dims());
    if stored.dims != found && !stored.recipe.fits_any_lattice() {
        return Err(Error::ModelSize { path: file.path().into(), trained: stored.dims, found });
    }

    // The reader's own error says more than the one that the model passes on.
    let mut unread = None;
    let read = |name: &str, lattice: &Lattice| {
        file.read(name, lattice).map_err(|error| {
            unread = Some(error);
            multigrid::Error::MissingWeights(name.into())
        })
    };
    let model = Multigrid::from_weights(&stored.recipe, problem.links(), problem.single(), read);
    let mut model = model.map_err(|error| unread.map_or(error.into(), Error::Io))?;

    let notes = stored.differences(dirac)?;
    if !notes.is_empty() {
        model.update(problem)?;
    }
    Ok(LoadedModel { model, name: stored.name, seed: stored.seed, notes })
}
