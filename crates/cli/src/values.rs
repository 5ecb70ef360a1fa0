//! Sizes, numbers and boundary phases as users type them.

use std::ffi::OsString;

use equigrid_gauge::Boundary;
use equigrid_lattice::Coordinates;
use equigrid_linear::C64;

/// Makes one word of the numbers that follow `--masses` or `--boundary`. A parser cannot tell a
/// second negative number from a flag, but can take one value that starts with a minus.
pub(crate) fn join_lists(arguments: Vec<OsString>) -> Vec<OsString> {
    let is_numbers = |word: &OsString| {
        word.to_str().is_some_and(|word| items(word).all(|item| item.parse::<C64>().is_ok()))
    };
    let mut joined = Vec::new();
    let mut words = arguments.into_iter().peekable();
    while let Some(word) = words.next() {
        let takes_list = word == "--masses" || word == "--boundary";
        joined.push(word);
        if let Some(mut list) = words.next_if(|word| takes_list && is_numbers(word)) {
            while let Some(more) = words.next_if(is_numbers) {
                list.push(",");
                list.push(more);
            }
            joined.push(list);
        }
    }
    joined
}

fn items(text: &str) -> impl Iterator<Item = &str> {
    text.split([',', ' ']).filter(|item| !item.is_empty())
}

pub(crate) fn dims(text: &str) -> Result<Coordinates, String> {
    let extents: Option<Vec<usize>> =
        text.split(['x', 'X', ',']).map(|n| n.trim().parse().ok().filter(|&n| n > 0)).collect();
    let dims = extents.and_then(|extents| extents.try_into().ok());
    dims.ok_or_else(|| "expected four positive integers for x, y, z and t, as in 8x8x8x16".into())
}

pub(crate) fn finite(text: &str) -> Result<f64, String> {
    let number: f64 = text.trim().parse().map_err(|_| format!("`{text}` is not a number"))?;
    if number.is_finite() { Ok(number) } else { Err("the number must be finite".into()) }
}

pub(crate) fn non_negative(text: &str) -> Result<f64, String> {
    let number = finite(text)?;
    if number >= 0.0 { Ok(number) } else { Err("the number must not be negative".into()) }
}

/// Numbers with commas between them.
#[derive(Clone, Debug)]
pub(crate) struct Numbers(pub(crate) Vec<f64>);

pub(crate) fn numbers(text: &str) -> Result<Numbers, String> {
    items(text).map(finite).collect::<Result<_, _>>().map(Numbers)
}

pub(crate) fn boundary(text: &str) -> Result<Boundary, String> {
    match text.trim().to_lowercase().as_str() {
        "antiperiodic" => Ok(Boundary::ANTIPERIODIC),
        "periodic" => Ok(Boundary::PERIODIC),
        "open" => Err("open boundaries are not supported".into()),
        list => phases(&items(list).map(phase).collect::<Result<Vec<_>, _>>()?),
    }
}

const BOUNDARY_FORMS: &str =
    "expected `antiperiodic`, `periodic`, or four phases as in 1,1,0.6+0.8i,-1";

pub(crate) fn phase(text: &str) -> Result<C64, String> {
    text.parse().map_err(|_| BOUNDARY_FORMS.into())
}

/// A phase that was typed with too few digits gets modulus 1. Any other keeps its bits.
pub(crate) fn phases(phases: &[C64]) -> Result<Boundary, String> {
    let phases: [C64; 4] = phases.try_into().map_err(|_| BOUNDARY_FORMS)?;
    let is_rounded = |phase: C64| (1e-15..=1e-6).contains(&(phase.norm() - 1.0).abs());
    Boundary::new(phases.map(|phase| if is_rounded(phase) { phase / phase.norm() } else { phase }))
        .map_err(|error| error.to_string())
}

/// The text that [`boundary`] reads back.
pub(crate) fn boundary_text(boundary: Boundary) -> String {
    let text = |phase: C64| if phase.im == 0.0 { phase.re.to_string() } else { phase.to_string() };
    match boundary {
        _ if boundary == Boundary::ANTIPERIODIC => "antiperiodic".into(),
        _ if boundary == Boundary::PERIODIC => "periodic".into(),
        _ => boundary.phases().map(text).join(","),
    }
}
