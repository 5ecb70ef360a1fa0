//! Fork and join over a fixed binary tree, so that no result depends on the number of threads.
//!
//! Leaves are trait objects, which compiles rayon's machinery once and not once per kernel.

use std::ops::Range;

use equigrid_linear::C64;

fn join<A: Send, B: Send>(a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
    if rayon::current_num_threads() == 1 { (a(), b()) } else { rayon::join(a, b) }
}

/// Storage that can be cut between items.
pub(crate) trait Divisible: Send + Sized {
    fn divide(self, elements: usize) -> (Self, Self);
}

impl<E: Send> Divisible for &mut [E] {
    fn divide(self, elements: usize) -> (Self, Self) {
        self.split_at_mut(elements)
    }
}

impl<D: Divisible> Divisible for (D, D) {
    fn divide(self, elements: usize) -> (Self, Self) {
        let (first, second) = (self.0.divide(elements), self.1.divide(elements));
        ((first.0, second.0), (first.1, second.1))
    }
}

impl<D: Divisible> Divisible for Vec<D> {
    fn divide(self, elements: usize) -> (Self, Self) {
        self.into_iter().map(|part| part.divide(elements)).unzip()
    }
}

/// Calls `leaf(items, their data)` on runs of at most `grain` items of `width` elements each.
pub(crate) fn for_runs<D: Divisible>(
    items: Range<usize>,
    data: D,
    width: usize,
    grain: usize,
    leaf: &(dyn Fn(Range<usize>, D) + Sync),
) {
    if items.len() <= grain {
        return leaf(items, data);
    }
    let middle = items.start + items.len() / 2;
    let (low, high) = data.divide((middle - items.start) * width);
    join(
        || for_runs(items.start..middle, low, width, grain, leaf),
        || for_runs(middle..items.end, high, width, grain, leaf),
    );
}

/// Enough runs to even out a late start, and few enough to keep the prefetchers going.
fn grain_for(items: usize) -> usize {
    const RUNS_PER_THREAD: usize = 16;
    items.div_ceil(RUNS_PER_THREAD * rayon::current_num_threads()).max(1)
}

/// Calls `each(item, its data)` for items that each hold much work.
pub(crate) fn for_each<E: Send>(
    items: Range<usize>,
    data: &mut [E],
    width: usize,
    each: impl Fn(usize, &mut [E]) + Sync,
) {
    for_runs(items.clone(), data, width, grain_for(items.len()), &|items, data| {
        for (item, data) in items.zip(data.chunks_exact_mut(width.max(1))) {
            each(item, data);
        }
    });
}

/// [`for_each`] on an even `count` of items, taking the two halves in turn.
pub(crate) fn for_each_alternating<E: Send>(
    count: usize,
    data: &mut [E],
    width: usize,
    each: impl Fn(usize, &mut [E]) + Sync,
) {
    let half = count / 2;
    let halves = data.split_at_mut(half * width);
    for_runs(0..half, halves, width, grain_for(half), &|items, (first, second)| {
        let pairs = first.chunks_exact_mut(width.max(1)).zip(second.chunks_exact_mut(width.max(1)));
        for (item, (first, second)) in items.zip(pairs) {
            for (item, data) in [(item, first), (half + item, second)] {
                each(item, data);
            }
        }
    });
}

/// The element-wise sum of `leaf` over runs of at most `grain` items.
pub(crate) fn sum<R: AsMut<[C64]> + Send>(
    items: Range<usize>,
    grain: usize,
    leaf: &(dyn Fn(Range<usize>) -> R + Sync),
) -> R {
    if items.len() <= grain {
        return leaf(items);
    }
    let middle = items.start + items.len() / 2;
    let (mut low, mut high) =
        join(|| sum(items.start..middle, grain, leaf), || sum(middle..items.end, grain, leaf));
    low.as_mut().iter_mut().zip(high.as_mut()).for_each(|(low, high)| *low += *high);
    low
}
