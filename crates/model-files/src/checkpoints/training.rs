//! Which training a checkpoint belongs to, and which others it can serve.

use std::path::{Path, PathBuf};

use equigrid_dirac::Action;
use equigrid_lattice::{Axis, Field, Seed};
use equigrid_linear::{C64, Vector};
use equigrid_multigrid::Recipe;
use equigrid_multigrid::recipe::Schedule;
use equigrid_quark::Dirac;
use serde_json::{Deserializer, Value, json};
use xxhash_rust::xxh3::xxh3_64;

use crate::provenance::Provenance;
use crate::recipe_json::{changed_recipe, used_settings};
use crate::{VERSION, action_json, version_1_preset};

/// All that a training depends on. As text it is one JSON object, and an array for each further field.
#[derive(Clone, Debug)]
pub(super) struct Training {
    recipe: Recipe,
    /// The first has no recipe and no version.
    parts: Vec<Value>,
}

impl Training {
    pub(super) fn new(recipe: &Recipe, dirac: &Dirac, seed: u64) -> Self {
        let (links, action) = (digest_of_links(dirac), action(dirac));
        let first = json!({"lattice": dirac.lattice().dims(), "links": links, "action": action, "seed": seed});
        Self { recipe: *recipe, parts: vec![first] }
    }

    pub(super) fn add_field(&mut self, dirac: &Dirac) {
        self.parts.push(json!([digest_of_links(dirac), action(dirac)]));
    }

    pub(super) fn add_earlier(&mut self, path: &Path, digest: u128, run: Schedule) {
        self.parts[0]["after"] = json!((path.to_string_lossy(), digest.to_string(), run));
    }

    /// If it goes on from a model file: that file, its digest, and the further run.
    pub(super) fn earlier(&self) -> Option<(PathBuf, String, Schedule)> {
        serde_json::from_value(self.parts[0]["after"].clone()).ok()
    }

    pub(super) fn provenance(&self) -> Option<Provenance> {
        let (first, action) = (&self.parts[0], &self.parts[0]["action"]);
        let action =
            action_json::read(Action::new(action[0].as_f64()?), action[1].as_object()?).ok()?;
        let dims = serde_json::from_value(first["lattice"].clone()).ok()?;
        Some(Provenance::of_training(self.recipe, dims, action, first["seed"].as_u64()?))
    }

    /// Whether its first field has the links of `dirac`. Collective.
    pub(super) fn is_on(&self, dirac: &Dirac) -> bool {
        self.parts[0]["links"] == digest_of_links(dirac)
    }

    pub(super) fn has_parts_of(&self, other: &Self) -> bool {
        self.parts == other.parts
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut parts: Vec<Value> =
            Deserializer::from_str(text).into_iter().collect::<Result<_, _>>().ok()?;
        let first = parts.first_mut()?.as_object_mut()?;
        first.remove("version");
        let recipe =
            changed_recipe(&version_1_preset("fast").ok()?, &first.remove("recipe")?).ok()?;
        Some(Self { recipe, parts })
    }

    pub(super) fn text(&self) -> String {
        let mut parts = self.parts.clone();
        (parts[0]["version"], parts[0]["recipe"]) = (json!(VERSION), json!(self.recipe));
        parts.iter().map(Value::to_string).collect()
    }

    /// What sets its files apart from those of other trainings, in any release.
    pub(super) fn hash(&self) -> u64 {
        xxh3_64(json!([self.parts, self.recipe]).to_string().as_bytes())
    }

    /// Whether both go through `stage` alike.
    pub(super) fn shares(&self, stage: &str, other: &Self) -> bool {
        let settings = |recipe: &Recipe| used_settings(recipe, |key| recipe.stage_uses(stage, key));
        self.parts == other.parts && settings(&self.recipe) == settings(&other.recipe)
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        self.parts == other.parts && self.recipe == other.recipe
    }
}

fn action(dirac: &Dirac) -> Value {
    json!((dirac.action().mass, action_json::stored(dirac.action())))
}

/// Unlike the plaquette, this tells a field from its gauge transforms and mirror images.
fn digest_of_links(dirac: &Dirac) -> String {
    let probe = |axis| Field::random(dirac.lattice(), 9, Seed::new(axis as u64));
    let links = Axis::ALL.map(|axis| probe(axis).dot(dirac.problem().links().links(axis)));
    format!("{:.8e}", links.iter().sum::<C64>())
}
