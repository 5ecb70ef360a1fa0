//! A part of a recipe, as JSON.

use equigrid_multigrid::Recipe;
use serde_json::{Value, json};

/// `preset` with the values of `settings`, which has the shape of a serialised recipe or of a part.
pub fn changed_recipe(preset: &Recipe, settings: &Value) -> Result<Recipe, String> {
    let mut whole = json!(preset);
    merge(&mut whole, settings, "")?;
    serde_path_to_error::deserialize(whole).map_err(|e| format!("`{}`: {}", e.path(), e.inner()))
}

/// Replaces values of `whole`, whose keys all start with `prefix`.
pub(crate) fn merge(whole: &mut Value, change: &Value, prefix: &str) -> Result<(), String> {
    let (Value::Object(known), Value::Object(table)) = (&mut *whole, change) else {
        *whole = change.clone();
        return Ok(());
    };
    table.iter().try_for_each(|(key, value)| match known.get_mut(key) {
        Some(inner) => merge(inner, value, &format!("{prefix}{key}.")),
        None => Err(unknown_key(
            &format!("{prefix}{key}"),
            known.keys().map(|own| format!("{prefix}{own}")),
        )),
    })
}

/// `recipe` with only the settings that it `uses`.
pub(crate) fn used_settings(recipe: &Recipe, uses: impl Fn(&str) -> bool) -> Value {
    let mut settings = json!(recipe).as_object().cloned().unwrap_or_default();
    settings.retain(|name, value| match value {
        Value::Object(table) => {
            table.retain(|key, _| uses(&format!("{name}.{key}")));
            !table.is_empty()
        }
        _ => uses(name),
    });
    settings.into()
}

/// The message for a `key` that is none of the `known` ones.
pub fn unknown_key(key: &str, known: impl IntoIterator<Item = String>) -> String {
    let likeness = |known: &String| strsim::jaro(&key.to_lowercase(), known);
    match known.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) => format!("unknown key `{key}`: did you mean `{nearest}`?"),
        None => format!("unknown key `{key}`"),
    }
}
