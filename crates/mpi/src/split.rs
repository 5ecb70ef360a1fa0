//! How to cut a lattice.

use equigrid_lattice::{Axis, Coordinates};

use crate::Error;

/// The numbers of ranks along x, y, z and t that suit a lattice of size `dims`.
///
/// The extents that a cut leaves are multiples of 8 if possible, so that 4^4 blocks fill the lanes of
/// the coarse lattice, and otherwise of 4, so that they fit at all. Among such splits it is the one
/// with the least surface, and among those the one that cuts t most, then z, then y.
pub fn default_split(dims: Coordinates, ranks: usize) -> Result<Coordinates, Error> {
    let parts = |axis: Axis, ranks: usize| {
        (1..=ranks).filter(move |&n| ranks.is_multiple_of(n) && dims[axis].is_multiple_of(n))
    };
    let mut splits = Vec::new();
    for x in parts(Axis::X, ranks) {
        for y in parts(Axis::Y, ranks / x) {
            splits.extend(parts(Axis::Z, ranks / (x * y)).map(|z| [x, y, z, ranks / (x * y * z)]));
        }
    }
    splits.retain(|split| dims[Axis::T].is_multiple_of(split[Axis::T]));
    let best = splits.into_iter().min_by_key(|&split| (cost(dims, split), split));
    best.ok_or(Error::NoSplit { dims, ranks })
}

/// How many factors of two the worst extent lacks, and then the sites on the cut faces.
fn cost(dims: Coordinates, split: Coordinates) -> (u32, usize) {
    let local = Axis::ALL.map(|axis| dims[axis] / split[axis]);
    let cut = || Axis::ALL.into_iter().filter(|&axis| split[axis] > 1);
    let face = |axis| {
        let others = Axis::ALL.into_iter().filter(|&other| other != axis);
        others.map(|other| local[other]).fold(1, usize::saturating_mul)
    };
    let lacking = cut().map(|axis| 3_u32.saturating_sub(local[axis].trailing_zeros())).max();
    (lacking.unwrap_or(0), cut().map(face).fold(0, usize::saturating_add))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splits_keep_blocks_whole_and_surfaces_small() {
        for (dims, ranks, split) in [
            ([8, 8, 8, 16], 1, [1, 1, 1, 1]),
            ([8, 8, 8, 8], 2, [1, 1, 1, 2]),
            ([8, 8, 8, 16], 4, [1, 1, 1, 4]),
            ([16, 16, 16, 16], 4, [1, 1, 2, 2]),
            ([8, 8, 8, 12], 2, [1, 1, 2, 1]),
            ([24, 8, 8, 8], 3, [3, 1, 1, 1]),
            ([64, 64, 64, 128], 512, [4, 4, 4, 8]),
        ] {
            assert_eq!(default_split(dims, ranks).unwrap(), split, "{dims:?} on {ranks}");
        }
    }

    #[test]
    fn a_count_that_divides_no_extent_is_refused() {
        let message = default_split([4, 4, 4, 8], 3).unwrap_err().to_string();
        assert!(message.contains("3 ranks") && message.contains("4x4x4x8"), "{message}");
    }
}
