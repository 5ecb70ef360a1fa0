//! The blocks that suit the layout of a lattice.

use crate::{Axis, Coordinates, coordinates_of};

/// A block near 4^4 on a lattice of `dims`, of which a rank has `local`.
///
/// A large coarse operator runs twice as fast if all its extents are multiples of
/// four, since each of its tiles then has one parity. That is worth an oblong block.
pub fn usual_block(dims: Coordinates, local: Coordinates) -> Coordinates {
    const EDGES: [usize; 4] = [3, 4, 5, 6];
    const LARGE: usize = 1 << 18;
    let fits = |block: &Coordinates| {
        let fits =
            |a: Axis| dims[a].is_multiple_of(4 * block[a]) && local[a].is_multiple_of(block[a]);
        dims.iter().fold(1, |sites: usize, &n| sites.saturating_mul(n)) >= LARGE
            && Axis::ALL.into_iter().all(fits)
    };
    let oddness = |block: &Coordinates| {
        let logs = block.map(|edge| (edge as f64 / 4.0).ln());
        let score =
            logs.iter().sum::<f64>().abs() + 0.1 * logs.iter().map(|l| l.abs()).sum::<f64>();
        // In whole numbers, so that rounding does not choose among equals.
        (1000.0 * score).round() as u64
    };
    let all =
        (0..EDGES.len().pow(4)).map(|i| coordinates_of(i, [EDGES.len(); 4]).map(|k| EDGES[k]));
    let plain = || {
        let block = Axis::ALL.map(|axis| choose_edge(dims[axis], local[axis]));
        // An extent of 2 has an even number of blocks only if they are flat, which takes room to spare.
        let flat = Axis::ALL.map(|axis| if dims[axis] == 2 { 1 } else { block[axis] });
        if flat.iter().product::<usize>() >= 16 { flat } else { block }
    };
    all.filter(fits).min_by_key(oddness).unwrap_or_else(plain)
}

/// An edge near 4. An even number of blocks is worth far more than that, since it gives the coarse
/// operator an even-odd form and fills its lanes: an extent of 22 is cut in two, and not in eleven.
fn choose_edge(extent: usize, local: usize) -> usize {
    let edges = |most| {
        [4, 3, 5, 6, 2].into_iter().chain(7..=most).filter(|&edge| local.is_multiple_of(edge))
    };
    let even = edges(local.min(1 << 10)).find(|edge| (extent / edge).is_multiple_of(2));
    even.or_else(|| edges(7).next()).unwrap_or(local)
}
