//! The paper's four complete sets of paths (Sec. V).

use equigrid_gauge::Path;
use equigrid_lattice::{Axis, Direction};

/// A rule for the path between a reference site and each site of its block.
///
/// The order of axes is that in which a value travels towards the reference site.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prescription {
    /// The first: all hops in x, then those in y, z and t.
    Ascending,
    /// The second: all hops in t, then those in z, y and x.
    Descending,
    /// The third: one hop in each of x, y, z, t in turn.
    AscendingStairs,
    /// The fourth: one hop in each of t, z, y, x in turn.
    DescendingStairs,
}

impl Prescription {
    /// The four, in the paper's order.
    pub const PAPER: [Self; 4] =
        [Self::Ascending, Self::Descending, Self::AscendingStairs, Self::DescendingStairs];

    /// The path from the reference site to the site at `offset` from it.
    pub fn path(self, offset: [isize; 4]) -> Path {
        let mut axes = Axis::ALL;
        if matches!(self, Self::Descending | Self::DescendingStairs) {
            axes.reverse();
        }
        let hops = |axis| (0..offset[axis as usize].unsigned_abs()).map(move |turn| (turn, axis));
        let mut order: Vec<_> = axes.into_iter().flat_map(hops).collect();
        if matches!(self, Self::AscendingStairs | Self::DescendingStairs) {
            order.sort_by_key(|&(turn, _)| turn);
        }
        // A path is walked from the reference site, against the way that the value travels.
        Path::new(order.into_iter().rev().map(|(_, axis)| match offset[axis] > 0 {
            true => Direction::forward(axis),
            false => Direction::backward(axis),
        }))
    }
}
