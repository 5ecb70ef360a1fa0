//! Whether the modes near a shift settle which have the least real part.

use super::inverse_space::Mode;

/// Until its residual is below this share of its distance, a pair may stand for several modes.
const RESOLVED: f64 = 0.15;
/// The modes beyond the wanted ones that speak for all the farther ones.
const WITNESSES: usize = 10;

pub(super) struct Verdict {
    /// So many of the nearest modes matter.
    pub(super) reach: usize,
    /// Those among them that may be wanted, or are not resolved.
    pub(super) open: Vec<Mode>,
    /// Whether the witnesses lie right of the wanted modes by more than their own scatter.
    pub(super) is_clear: bool,
}

impl Verdict {
    /// On the `count` leftmost of `modes`, which are sorted by distance, from at least `reach` of them.
    pub(super) fn new(modes: &[Mode], count: usize, reach: usize) -> Self {
        let reach = reach.max(count.saturating_add(WITNESSES));
        let near = &modes[..reach.min(modes.len())];
        let rightmost = |index: usize| near[index].value.re + near[index].residual;
        let mut wanted: Vec<_> = (0..near.len()).collect();
        wanted.sort_by(|&a, &b| rightmost(a).total_cmp(&rightmost(b)));
        wanted.truncate(count);
        let needed = wanted.iter().max().map_or(0, |last| last + 1 + WITNESSES);
        if needed > reach {
            return Self::new(modes, count, needed);
        }

        let bound = wanted.last().map_or(f64::INFINITY, |&last| rightmost(last));
        let is_open = |mode: &&Mode| {
            mode.value.re - mode.residual <= bound || mode.residual > RESOLVED * mode.distance
        };
        let mut reals: Vec<_> = near.iter().skip(reach - WITNESSES).map(|m| m.value.re).collect();
        reals.sort_by(f64::total_cmp);
        // Real modes inside the spectrum have no bearing on its edge, so only the left half counts.
        let is_clear =
            reals.get(WITNESSES / 2).is_some_and(|mid| reals[0] - bound >= mid - reals[0]);
        Self { reach, open: near.iter().filter(is_open).cloned().collect(), is_clear }
    }
}
