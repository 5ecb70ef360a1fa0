//! Sizes, numbers and boundary phases as users type them.

use std::ffi::OsString;

use equigrid_dirac::Action;
use equigrid_gauge::Boundary;
use equigrid_hadrons::Momentum;
use equigrid_lattice::Coordinates;
use equigrid_linear::C64;
use equigrid_model_files::action_json;

/// Makes one word of the numbers that follow a flag for a list. A parser cannot tell a
/// second negative number from a flag, but can take one value that starts with a minus.
pub(crate) fn join_lists(arguments: Vec<OsString>) -> Vec<OsString> {
    let is_numbers = |word: &OsString| {
        word.to_str().is_some_and(|word| items(word).all(|item| item.parse::<C64>().is_ok()))
    };
    let mut joined = Vec::new();
    let mut words = arguments.into_iter().peekable();
    while let Some(word) = words.next() {
        let lists =
            ["--masses", "--kappas", "--momenta", "--boundary", "--twists", "--strange-range"];
        let takes_list = lists.iter().any(|&flag| word == flag);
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

pub(crate) fn items(text: &str) -> impl Iterator<Item = &str> {
    text.split([',', ' ']).filter(|item| !item.is_empty())
}

pub(crate) fn dims(text: &str) -> Result<Coordinates, String> {
    let extents: Option<Vec<usize>> =
        text.split(['x', 'X', ',']).map(|n| n.trim().parse().ok().filter(|&n| n > 0)).collect();
    let dims = extents.and_then(|extents| extents.try_into().ok());
    dims.ok_or_else(|| "expected four positive integers for x, y, z and t, as in 8x8x8x16".into())
}

/// A lattice size, as a flag or a recipe states it.
#[derive(Clone, Copy)]
pub(crate) struct Size(pub(crate) Coordinates);

impl std::str::FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        dims(text).map(Self)
    }
}

pub(crate) fn finite(text: &str) -> Result<f64, String> {
    let number: f64 = text.trim().parse().map_err(|_| format!("`{text}` is not a number"))?;
    if number.is_finite() { Ok(number) } else { Err("the number must be finite".into()) }
}

pub(crate) fn non_negative(text: &str) -> Result<f64, String> {
    let number = finite(text)?;
    if number >= 0.0 { Ok(number) } else { Err("the number must not be negative".into()) }
}

/// A number of levels, or none if the lattice is to decide.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Levels(pub(crate) Option<usize>);

pub(crate) fn levels(text: &str) -> Result<Levels, String> {
    let number = (!text.eq_ignore_ascii_case("auto")).then(|| text.parse()).transpose();
    number.map(Levels).map_err(|_| "expected a number of levels, or `auto`".into())
}

/// Numbers with commas between them.
#[derive(Clone, Debug)]
pub(crate) struct Numbers(pub(crate) Vec<f64>);

pub(crate) fn numbers(text: &str) -> Result<Numbers, String> {
    items(text).map(finite).collect::<Result<_, _>>().map(Numbers)
}

/// Integers in threes, with anything that separates lists between them.
#[derive(Clone, Debug)]
pub(crate) struct Momenta(pub(crate) Vec<Momentum>);

impl std::str::FromStr for Momenta {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let items = text.split(|c| ", ;:/[]\"".contains(c)).filter(|item| !item.is_empty());
        let numbers: Option<Vec<i32>> = items.map(|item| item.parse().ok()).collect();
        match numbers.as_deref().map(<[i32]>::as_chunks) {
            Some((momenta, [])) => Ok(Self(momenta.iter().copied().map(Momentum).collect())),
            _ => Err("expected momenta of three integers each, as in 1,0,0 1,1,0"),
        }
    }
}

/// `boundary` as `--boundary` takes it.
pub(crate) fn boundary_text(boundary: Boundary) -> String {
    let settings = action_json::typed(Action::new(0.0).boundary(boundary));
    settings["boundary"].as_str().unwrap_or_default().into()
}
