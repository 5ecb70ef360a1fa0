//! The values of parameters as users type them. Text arrives trimmed and in lower case.

use std::str::FromStr;

use equigrid_gauge::{Boundary, Smearing};
use equigrid_linear::C64;

use super::definition::{Action, Clover};

pub(super) fn number(text: &str) -> Result<f64, String> {
    let number: f64 = text.parse().map_err(|_| format!("`{text}` is not a number"))?;
    if number.is_finite() { Ok(number) } else { Err("the number must be finite".into()) }
}

pub(super) fn parsed<T: FromStr<Err = equigrid_gauge::Error>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: T::Err| error.to_string())
}

pub(super) fn smearing(text: &str) -> Result<Option<Smearing>, String> {
    (text != "none").then(|| parsed(text)).transpose()
}

pub(super) fn clover(text: &str) -> Result<Clover, String> {
    let found =
        [Clover::Linear, Clover::Exponential].into_iter().find(|form| form.to_string() == text);
    found.ok_or_else(|| format!("`{text}` is not `linear` or `exponential`"))
}

/// `action` with the phases that `text` names, and open if it says so.
pub(super) fn boundary(action: Action, text: &str) -> Result<Action, String> {
    let (boundary, open) = match (text, text.strip_suffix("open")) {
        ("antiperiodic", _) => (Boundary::ANTIPERIODIC, false),
        ("periodic", _) => (Boundary::PERIODIC, false),
        ("open", _) => (Boundary::ANTIPERIODIC, true),
        (_, Some(spatial)) => (phases(&format!("{spatial} -1"))?, true),
        (list, None) => (phases(list)?, false),
    };
    Ok(Action { boundary, open, ..action })
}

/// A phase that was typed with too few digits gets modulus 1. Any other keeps its bits.
fn phases(list: &str) -> Result<Boundary, String> {
    let items = list.split([',', ' ']).filter(|item| !item.is_empty());
    let phases: Option<Vec<C64>> = items.map(|item| item.parse().ok()).collect();
    let phases: [C64; 4] = phases.and_then(|phases| phases.try_into().ok()).ok_or(
        "expected `antiperiodic`, `periodic`, `open`, or four phases as in 1,1,0.6+0.8i,-1",
    )?;
    let is_rounded = |phase: C64| (1e-15..=1e-6).contains(&(phase.norm() - 1.0).abs());
    Boundary::new(phases.map(|phase| if is_rounded(phase) { phase / phase.norm() } else { phase }))
        .map_err(|error| error.to_string())
}

/// The text that [`boundary`] reads back.
pub(super) fn of_boundary(action: &Action) -> String {
    let text = |phase: C64| if phase.im == 0.0 { phase.re.to_string() } else { phase.to_string() };
    match action.boundary.phases() {
        [x, y, z, _] if action.open && [x, y, z] == [C64::ONE; 3] => "open".into(),
        [x, y, z, _] if action.open => [x, y, z].map(text).join(",") + ",open",
        _ if action.boundary == Boundary::ANTIPERIODIC => "antiperiodic".into(),
        _ if action.boundary == Boundary::PERIODIC => "periodic".into(),
        phases => phases.map(text).join(","),
    }
}
