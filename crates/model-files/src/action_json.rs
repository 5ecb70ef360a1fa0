//! An action's parameters, but for the mass, as JSON.

use equigrid_dirac::{Action, Error, Setting};
use equigrid_gauge::Boundary;
use equigrid_linear::C64;
use serde_json::{Map, Value, json};

/// The parameters as a user would write them in a recipe.
pub fn typed(action: Action) -> Map<String, Value> {
    let value = |setting| match setting {
        Setting::Number(number) => json!(number),
        Setting::Text(text) => json!(text),
    };
    action.settings().map(|(name, setting)| (name.into(), value(setting))).collect()
}

/// The parameters as model files and scans hold them: a boundary that its phases describe in full is
/// four pairs `[re, im]`.
pub fn stored(action: Action) -> Map<String, Value> {
    let mut values = typed(action);
    let phases = action.boundary.phases();
    let of_phases = Boundary::new(phases).map(|phases| typed(Action::new(0.0).boundary(phases)));
    if of_phases.is_ok_and(|plain| plain["boundary"] == values["boundary"]) {
        values["boundary"] = json!(phases.map(|phase| [phase.re, phase.im]));
    }
    values
}

/// `action` with those of its parameters that `values` has, in either form.
pub fn read(action: Action, values: &Map<String, Value>) -> Result<Action, Error> {
    Action::PARAMETERS.iter().try_fold(action, |action, parameter| {
        let value = values.get(parameter.name);
        value.map_or(Ok(action), |value| action.with(parameter.name, &text(value)))
    })
}

/// An array stands for a list with commas, and a pair within it for a complex number.
fn text(value: &Value) -> String {
    let item = |item: &Value| match serde_json::from_value::<[f64; 2]>(item.clone()) {
        Ok([re, im]) => C64::new(re, im).to_string(),
        Err(_) => text(item),
    };
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(item).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}

/// The names of the parameters in which two actions differ by more than rounding.
pub(crate) fn differences(a: Action, b: Action) -> impl Iterator<Item = &'static str> {
    let [a, b] = [a, b].map(|action| Value::Object(stored(action)));
    let names = Action::PARAMETERS.iter().map(|parameter| parameter.name);
    names.filter(move |name| !is_near(&a[name], &b[name]))
}

fn is_near(a: &Value, b: &Value) -> bool {
    match (a, b, a.as_f64().zip(b.as_f64())) {
        (_, _, Some((a, b))) => (a - b).abs() <= 1e-12,
        (Value::Array(a), Value::Array(b), _) => a.iter().zip(b).all(|(a, b)| is_near(a, b)),
        _ => a == b,
    }
}
