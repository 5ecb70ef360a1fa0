//! The values of parameters as users type them. Text arrives trimmed and in lower case.

use equigrid_gauge::Boundary;
use equigrid_linear::C64;

pub(super) fn number(text: &str) -> Result<f64, String> {
    let number: f64 = text.parse().map_err(|_| format!("`{text}` is not a number"))?;
    if number.is_finite() { Ok(number) } else { Err("the number must be finite".into()) }
}

pub(super) fn boundary(text: &str) -> Result<Boundary, String> {
    match text {
        "antiperiodic" => Ok(Boundary::ANTIPERIODIC),
        "periodic" => Ok(Boundary::PERIODIC),
        "open" => Err("open boundaries are not supported".into()),
        list => phases(list),
    }
}

/// A phase that was typed with too few digits gets modulus 1. Any other keeps its bits.
fn phases(list: &str) -> Result<Boundary, String> {
    let items = list.split([',', ' ']).filter(|item| !item.is_empty());
    let phases: Option<Vec<C64>> = items.map(|item| item.parse().ok()).collect();
    let phases: [C64; 4] = phases
        .and_then(|phases| phases.try_into().ok())
        .ok_or("expected `antiperiodic`, `periodic`, or four phases as in 1,1,0.6+0.8i,-1")?;
    let is_rounded = |phase: C64| (1e-15..=1e-6).contains(&(phase.norm() - 1.0).abs());
    Boundary::new(phases.map(|phase| if is_rounded(phase) { phase / phase.norm() } else { phase }))
        .map_err(|error| error.to_string())
}

/// The text that [`boundary`] reads back.
pub(super) fn of_boundary(boundary: Boundary) -> String {
    let text = |phase: C64| if phase.im == 0.0 { phase.re.to_string() } else { phase.to_string() };
    match boundary {
        _ if boundary == Boundary::ANTIPERIODIC => "antiperiodic".into(),
        _ if boundary == Boundary::PERIODIC => "periodic".into(),
        _ => boundary.phases().map(text).join(","),
    }
}
