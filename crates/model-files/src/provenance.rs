//! The metadata of a model file: what was trained, and on what.

use std::path::Path;

use equigrid_dirac::Action;
use equigrid_error::Error;
use equigrid_gauge::Fingerprint;
use equigrid_io::{MODEL_FORMAT, TensorFile, Tensors};
use equigrid_lattice::Coordinates;
use equigrid_multigrid::Recipe;
use equigrid_quark::Dirac;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use crate::note::Note;
use crate::recipe_json::{changed_recipe, used_settings};
use crate::version_1::version_1_preset;
use crate::{VERSION, action_json};

/// Gauge transforms of one field have plaquettes that agree this well.
const SAME_PLAQUETTE: f64 = 1e-9;

/// The fields of one ensemble have plaquettes that agree this well, even on a small lattice.
const SAME_ENSEMBLE: f64 = 0.03;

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
    pub(crate) fn new(name: &str, recipe: Recipe, dirac: &Dirac, seed: u64) -> Result<Self, Error> {
        Ok(Self {
            name: name.into(),
            recipe,
            dims: dirac.lattice().dims(),
            action: dirac.action(),
            seed,
            plaquette: dirac.plaquette(),
            fingerprint: Some(Fingerprint::of(&dirac.gauge()?)),
        })
    }

    pub(crate) fn write(&self, tensors: &mut Tensors) {
        tensors.set("model", &self.name).set("version", VERSION);
        let values = [
            ("recipe", used_settings(&self.recipe, |key| self.recipe.uses(key))),
            ("lattice", json!(self.dims)),
            ("mass", json!(self.action.mass)),
            ("plaquette", json!(self.plaquette)),
            ("fingerprint", json!(self.fingerprint.map(|known| known.0))),
            ("seed", json!(self.seed)),
        ];
        let values = values.map(|(key, value)| (key.to_owned(), value));
        for (key, value) in values.into_iter().chain(action_json::stored(self.action)) {
            tensors.set(key, value.to_string());
        }
    }

    /// Reads the header of the model file at `path`.
    pub fn of_file(path: &Path) -> Result<Self, Error> {
        Self::read(&TensorFile::open(path, MODEL_FORMAT)?)
    }

    pub(crate) fn read(file: &TensorFile) -> Result<Self, Error> {
        let name = text(file, "model")?.to_owned();
        // A name of the user's own has no preset, and its stored recipe says it all.
        let preset = version_1_preset(&name).or_else(|_| version_1_preset("fast"))?;
        let recipe =
            changed_recipe(&preset, &value::<Value>(file, "recipe")?).map_err(|reason| {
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
            fingerprint: optional(file, "fingerprint")?.map(Fingerprint),
        })
    }

    /// Succeeds unless `action` differs from that of the training in a parameter that the user has left
    /// to its default, and so has most likely forgotten. `path` is that of the model.
    pub fn check_stated(
        &self,
        path: &Path,
        action: Action,
        is_stated: impl Fn(&str) -> bool,
    ) -> Result<(), Error> {
        // A field's own open boundary is nothing that the user could forget.
        let trained = if action.open { self.action.open() } else { self.action };
        match action_json::differences(trained, action).find(|name| !is_stated(name)) {
            Some(name) => Err(Error::UnstatedParameter {
                path: path.into(),
                name,
                trained: shown(trained, name),
            }),
            None => Ok(()),
        }
    }

    fn difference_of_field(&self, dirac: &Dirac) -> Result<Option<Note>, Error> {
        let (trained, now) = (self.plaquette, dirac.plaquette());
        let beyond = |most: f64| (trained - now).abs() > most;
        Ok(if self.recipe.learns_filter() {
            beyond(SAME_ENSEMBLE).then_some(Note::OtherEnsemble { trained, now })
        } else if self.dims != dirac.lattice().dims() {
            Some(Note::OtherSize { trained: self.dims })
        } else if beyond(SAME_PLAQUETTE) {
            Some(Note::OtherField { trained, now })
        } else if let Some(trained) = &self.fingerprint {
            (!trained.matches(&Fingerprint::of(&dirac.gauge()?))).then_some(Note::RearrangedField)
        } else {
            None
        })
    }

    pub(crate) fn differences(&self, dirac: &Dirac) -> Result<Vec<Note>, Error> {
        let (mut notes, action) =
            (Vec::from_iter(self.difference_of_field(dirac)?), dirac.action());
        let trained = self.action;
        // Enough to let a kappa stand for its mass.
        if (trained.mass - action.mass).abs() > 1e-12 {
            notes.push(Note::OtherMass { trained: trained.mass, now: action.mass });
        }
        notes.extend(action_json::differences(trained, action).map(|name| Note::OtherParameter {
            name,
            trained: shown(trained, name),
            now: shown(action, name),
        }));
        if self.recipe.learns_filter() {
            // Neither moves the bulk of the spectrum far, and the filter knows nothing else.
            notes.retain(|note| {
                !matches!(
                    note,
                    Note::OtherMass { .. } | Note::OtherParameter { name: "boundary", .. }
                )
            });
        }
        Ok(notes)
    }
}

fn shown(action: Action, name: &str) -> String {
    let setting = action.settings().find(|(own, _)| *own == name);
    setting.map_or("the default".into(), |(_, value)| value.to_string())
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
