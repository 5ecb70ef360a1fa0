//! Some settings laid over a complete set.

use equigrid_multigrid::Recipe;
use serde_json::Value;

/// `preset` with the values of `settings`, which has the shape of a serialised recipe or of a part.
pub fn overlay(preset: &Recipe, settings: &Value) -> Result<Recipe, String> {
    let mut whole = serde_json::to_value(preset).map_err(|error| error.to_string())?;
    let mut leaves = Vec::new();
    collect(&whole, settings, "", &mut leaves)?;
    let mut recipe = *preset;
    // One value at a time, so that an error can name its key.
    for (pointer, value) in leaves {
        if let Some(place) = whole.pointer_mut(&pointer) {
            *place = value.clone();
        }
        recipe = serde_json::from_value(whole.clone())
            .map_err(|error| format!("`{}`: {error}", dotted(&pointer)))?;
    }
    Ok(recipe)
}

/// Adds each value of `settings` to `leaves`, under its JSON pointer.
fn collect<'a>(
    known: &Value,
    settings: &'a Value,
    pointer: &str,
    leaves: &mut Vec<(String, &'a Value)>,
) -> Result<(), String> {
    let (Value::Object(known), Value::Object(settings)) = (known, settings) else {
        leaves.push((pointer.into(), settings));
        return Ok(());
    };
    for (key, value) in settings {
        let Some(inner) = known.get(key) else {
            let keys = known.keys().map(|known| dotted(&format!("{pointer}/{known}")));
            return Err(unknown_key(&dotted(&format!("{pointer}/{key}")), keys));
        };
        collect(inner, value, &format!("{pointer}/{key}"), leaves)?;
    }
    Ok(())
}

fn dotted(pointer: &str) -> String {
    pointer.trim_start_matches('/').replace('/', ".")
}

/// The message for a `key` that is none of the `known` ones.
pub fn unknown_key(key: &str, known: impl IntoIterator<Item = String>) -> String {
    let likeness = |known: &String| strsim::jaro(&key.to_lowercase(), known);
    match known.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) => format!("unknown key `{key}`: did you mean `{nearest}`?"),
        None => format!("unknown key `{key}`"),
    }
}
