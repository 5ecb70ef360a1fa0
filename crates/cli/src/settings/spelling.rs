//! Names that the program knows, in whatever case they are typed.

use equigrid_multigrid::Recipe;
use equigrid_studies::scan::BICGSTAB;
use serde_json::{Map, Value};

/// The preset or `bicgstab` that `name` spells. Any other name is the user's own, and stays.
fn model_name(name: &str) -> String {
    let mut known = Recipe::NAMES.iter().copied().chain([BICGSTAB]);
    known.find(|known| known.eq_ignore_ascii_case(name.trim())).unwrap_or(name).into()
}

/// As [`model_name`], unless `[recipes.NAME]` defines a model of just that name.
pub(super) fn name_among(recipes: Option<&Value>, name: &str) -> String {
    let is_defined = recipes.is_some_and(|recipes| !recipes[name]["model"].is_null());
    if is_defined { name.into() } else { model_name(name) }
}

/// Gives the names in a file's `settings` their usual spelling. Paths keep theirs.
pub(super) fn normalise(settings: &mut Map<String, Value>) {
    let recipes = settings.get("recipes").cloned();
    let name = |name: &str| name_among(recipes.as_ref(), name);
    let choice = |text: &str| text.trim().to_lowercase();
    for (key, value) in settings {
        match (key.as_str(), &mut *value) {
            ("model" | "models", _) => respell(value, &name),
            ("recipes", Value::Object(own)) => {
                own.values_mut().for_each(|tables| respell(tables, &choice));
                *own = own.iter().map(|(key, tables)| (name(key), tables.clone())).collect();
            }
            ("solver", _) | (_, Value::Object(_)) => respell(value, &choice),
            _ => {}
        }
    }
}

fn respell(value: &mut Value, spelling: &dyn Fn(&str) -> String) {
    match value {
        Value::String(text) => *text = spelling(text),
        Value::Array(items) => items.iter_mut().for_each(|item| respell(item, spelling)),
        Value::Object(table) => table.values_mut().for_each(|item| respell(item, spelling)),
        _ => {}
    }
}
