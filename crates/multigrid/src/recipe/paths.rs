//! The paths of a layer, as a recipe names them.

use std::collections::BTreeSet;

use equigrid_gauge::Path;
use equigrid_lattice::{Axis, Direction};
use equigrid_layers::Shape;
use serde::{Deserialize, Serialize};

const AXES: &str = "xyzt";
const MOST_KINDS: usize = 8;
const MOST_HOPS: usize = 8;
const MOST_PATHS: usize = 256;

/// The paths of a layer beside the empty one, by kind. A kind stands for all its rotations and reflections.
///
/// With serde it is a list: `"x"` is the eight single hops, `"xx"` the straight pairs, `"xy"` the corners, and
/// `"yx-y"` the staples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Vec<String>", into = "Vec<String>")]
pub struct Paths([[Option<Direction>; MOST_HOPS]; MOST_KINDS]);

impl Paths {
    /// The eight single hops, as in the paper.
    pub const fn nearest() -> Self {
        let mut kinds = [[None; MOST_HOPS]; MOST_KINDS];
        kinds[0][0] = Some(Direction::ALL[0]);
        Self(kinds)
    }

    /// The empty path, then each kind with its paths in the order of their directions.
    pub(crate) fn all(&self) -> Vec<Path> {
        let orders = (0..256_usize).map(|code| [0, 2, 4, 6].map(|shift| code >> shift & 3));
        let orders = Vec::from_iter(orders.filter(|order| BTreeSet::from(*order).len() == 4));
        let mut paths = vec![Vec::new()];
        for kind in &self.0 {
            let image = |order: &[usize; 4], signs: usize| {
                let step = |step: &Direction| {
                    let axis = order[step.axis()];
                    let forward = Direction::forward(Axis::ALL[axis]);
                    let is_forward = step.is_forward() == (signs >> axis & 1 == 0);
                    if is_forward { forward } else { forward.opposite() }.index()
                };
                Vec::from_iter(kind.iter().flatten().map(step))
            };
            let images = orders.iter().flat_map(|order| (0..16).map(|signs| image(order, signs)));
            let new = BTreeSet::from_iter(images.filter(|path| !paths.contains(path)));
            paths.extend(new);
        }
        paths.iter().map(|path| Path::new(path.iter().map(|&step| Direction::ALL[step]))).collect()
    }

    pub(crate) fn shape(&self) -> Shape {
        Shape::new(self.all())
    }
}

impl TryFrom<Vec<String>> for Paths {
    type Error = String;

    fn try_from(names: Vec<String>) -> Result<Self, String> {
        let mut paths = Self([[None; MOST_HOPS]; MOST_KINDS]);
        for (index, name) in names.iter().enumerate() {
            let wrong = || {
                format!("`{name}` is no path of 1 to {MOST_HOPS} hops, as in `x`, `xy` or `yx-y`")
            };
            let kind = paths
                .0
                .get_mut(index)
                .ok_or(format!("there are over {MOST_KINDS} kinds of path"))?;
            let hops = name.split_inclusive(char::is_alphabetic);
            for (place, hop) in hops.enumerate() {
                let letter = hop.strip_prefix('-').unwrap_or(hop).to_ascii_lowercase();
                let axis = AXES.find(&letter).filter(|_| letter.len() == 1).ok_or_else(wrong)?;
                let step =
                    if hop.starts_with('-') { Direction::backward } else { Direction::forward };
                *kind.get_mut(place).ok_or_else(wrong)? = Some(step(Axis::ALL[axis]));
            }
            kind[0].ok_or_else(wrong)?;
        }
        match paths.all().len() {
            ..=MOST_PATHS => Ok(paths),
            count => Err(format!("these are {count} paths, but a layer has at most {MOST_PATHS}")),
        }
    }
}

impl From<Paths> for Vec<String> {
    fn from(paths: Paths) -> Self {
        let hop = |step: &Direction| {
            let sign = if step.is_forward() { "" } else { "-" };
            format!("{sign}{}", &AXES[step.axis() as usize..][..1])
        };
        let names = paths.0.iter().map(|kind| kind.iter().flatten().map(hop).collect::<String>());
        names.filter(|name| !name.is_empty()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(names: &[&str]) -> Result<Paths, String> {
        Vec::from_iter(names.iter().map(|&name| name.to_owned())).try_into()
    }

    #[test]
    fn a_kind_is_all_its_images_once() {
        let single = Direction::ALL.map(|step| Path::new([step]));
        assert_eq!(Paths::nearest().all()[1..], single);
        for (names, count) in [(&["-t", "x"][..], 9), (&["x", "xx"], 17), (&["yx-y"], 49), (&[], 1)]
        {
            let paths = parsed(names).unwrap();
            assert_eq!(
                (paths.all().len(), Vec::from(paths)),
                (count, names.iter().map(|&n| n.into()).collect())
            );
        }
        for name in ["", "w", "x-", "--x", "xxxxxxxxx", "xyzt", "é"] {
            assert!(parsed(&[name]).is_err(), "{name}");
        }
    }
}
