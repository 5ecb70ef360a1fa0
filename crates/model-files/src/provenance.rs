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

use crate::checkpoints::Checkpoint;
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
        write_common(tensors, &self.name, (self.action, self.plaquette), self.seed);
        let values = [
            ("recipe", used_settings(&self.recipe, |key| self.recipe.uses(key))),
            ("lattice", json!(self.dims)),
            ("fingerprint", json!(self.fingerprint.map(|known| known.0))),
        ];
        values.into_iter().for_each(|(key, value)| _ = tensors.set(key, value.to_string()));
    }

    /// That of a training whose field is not at hand.
    pub(crate) fn of_training(
        recipe: Recipe,
        dims: Coordinates,
        action: Action,
        seed: u64,
    ) -> Self {
        let settings = |recipe: &Recipe| {
            json!([
                recipe.restriction.kind,
                recipe.restriction.near_null,
                recipe.coarse.kind,
                recipe.coarse.links,
                recipe.smoother.kind
            ])
        };
        let likeness = |name: &&&str| {
            let (own, theirs) = (
                settings(&recipe),
                Recipe::named(name).map_or(Value::Null, |preset| settings(&preset)),
            );
            (0..5).filter(|&index| own[index] == theirs[index]).count()
        };
        let name = Recipe::NAMES.iter().max_by_key(likeness).copied().unwrap_or_default().into();
        Self { name, recipe, dims, action, seed, plaquette: f64::NAN, fingerprint: None }
    }

    /// Reads the header of the model file at `path`, or of a [`Checkpoint`], which is named after the nearest preset.
    pub fn of_file(path: &Path) -> Result<Self, Error> {
        if let Some(checkpoint) = Checkpoint::at(path)? {
            return checkpoint.provenance();
        }
        Self::read(&TensorFile::open(path, MODEL_FORMAT)?)
    }

    pub(crate) fn read(file: &TensorFile) -> Result<Self, Error> {
        let name = text(file, "model")?.to_owned();
        if let Some(walls) = action(file)?.domain_wall {
            return Err(unusable(
                file,
                format!("it is no multigrid model, but for the domain walls {walls}"),
            ));
        }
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
        check_stated(path, (trained, action), is_stated)
    }

    /// Whether it is the model that `recipe` gives on `dirac`, as far as its header tells. Collective.
    pub fn is_of(&self, recipe: &Recipe, dirac: &Dirac) -> bool {
        let mut asked = *recipe;
        // The lattice decides what a recipe leaves open.
        asked.restriction.block = asked.restriction.block.or(self.recipe.restriction.block);
        asked.levels = asked.levels.or(self.recipe.levels);
        let settings = |recipe: &Recipe| used_settings(recipe, |key| recipe.uses(key));
        settings(&asked) == settings(&self.recipe)
            && self.differences(dirac).is_ok_and(|notes| notes.is_empty())
    }

    fn difference_of_field(&self, dirac: &Dirac) -> Result<Option<Note>, Error> {
        let (trained, now) = (self.plaquette, dirac.plaquette());
        Ok(if self.recipe.learns_filter() {
            other_ensemble(trained, dirac)
        } else if self.dims != dirac.lattice().dims() {
            Some(Note::OtherSize { trained: self.dims })
        } else if (trained - now).abs() > SAME_PLAQUETTE {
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
        notes.extend(other_parameters(trained, action));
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

/// What every model file states.
pub(crate) fn write_common(
    tensors: &mut Tensors,
    name: &str,
    (action, plaquette): (Action, f64),
    seed: u64,
) {
    tensors.set("model", name).set("version", VERSION);
    let values =
        [("mass", json!(action.mass)), ("plaquette", json!(plaquette)), ("seed", json!(seed))];
    let values = values.map(|(key, value)| (key.to_owned(), value));
    for (key, value) in values.into_iter().chain(action_json::stored(action)) {
        tensors.set(key, value.to_string());
    }
}

pub(crate) fn check_stated(
    path: &Path,
    (trained, action): (Action, Action),
    is_stated: impl Fn(&str) -> bool,
) -> Result<(), Error> {
    match action_json::differences(trained, action).find(|name| !is_stated(name)) {
        Some(name) => {
            Err(Error::UnstatedParameter { path: path.into(), name, trained: shown(trained, name) })
        }
        None => Ok(()),
    }
}

pub(crate) fn other_ensemble(trained: f64, dirac: &Dirac) -> Option<Note> {
    let now = dirac.plaquette();
    ((trained - now).abs() > SAME_ENSEMBLE).then_some(Note::OtherEnsemble { trained, now })
}

pub(crate) fn other_parameters(trained: Action, now: Action) -> impl Iterator<Item = Note> {
    let note = move |name| Note::OtherParameter {
        name,
        trained: shown(trained, name),
        now: shown(now, name),
    };
    action_json::differences(trained, now).map(note)
}

fn shown(action: Action, name: &str) -> String {
    let setting = action.settings().find(|(own, _)| *own == name);
    setting.map_or("the default".into(), |(_, value)| value.to_string())
}

pub(crate) fn unusable(file: &TensorFile, reason: String) -> Error {
    Error::ModelFile { path: file.path().into(), reason }
}

fn text<'a>(file: &'a TensorFile, key: &str) -> Result<&'a str, Error> {
    let text = file.metadata().get(key).map(String::as_str);
    text.ok_or_else(|| unusable(file, format!("it does not state its `{key}`")))
}

pub(crate) fn value<T: DeserializeOwned>(file: &TensorFile, key: &str) -> Result<T, Error> {
    serde_json::from_str(text(file, key)?)
        .map_err(|error| unusable(file, format!("in its `{key}`: {error}")))
}

fn optional<T: DeserializeOwned>(file: &TensorFile, key: &str) -> Result<Option<T>, Error> {
    file.metadata().contains_key(key).then(|| value(file, key)).transpose()
}

pub(crate) fn action(file: &TensorFile) -> Result<Action, Error> {
    let mut values = Map::new();
    for name in Action::PARAMETERS.iter().map(|parameter| parameter.name) {
        values.extend(optional(file, name)?.map(|value| (name.into(), value)));
    }
    action_json::read(Action::new(value(file, "mass")?), &values)
        .map_err(|error| unusable(file, format!("in its {error}")))
}
