//! Prefetching at the pace of a kernel.

use equigrid_lattice::simd::prefetch;

type Line = [u8; 64];

/// Memory that a later call of a kernel will read. A layer reads more streams than a processor follows
/// by itself, and drops prefetches that come more than about thirty at once.
#[derive(Clone, Copy)]
pub(crate) struct Ahead {
    /// The start of each region, and its lines.
    regions: [(*const Line, usize); 5],
    count: usize,
}

impl Ahead {
    pub(crate) const NOTHING: Self = Self { regions: [(std::ptr::null(), 0); 5], count: 0 };

    pub(crate) fn and<E>(self, region: &[E]) -> Self {
        self.and_from(region.as_ptr(), region.len())
    }

    /// Any address will do.
    pub(crate) fn and_from<E>(mut self, start: *const E, len: usize) -> Self {
        self.regions[self.count] = (start.cast(), len * size_of::<E>() / size_of::<Line>());
        self.count += 1;
        self
    }

    /// Cuts each region into so many `shares`.
    #[inline(always)]
    pub(crate) fn in_shares(mut self, shares: usize) -> Shares {
        for (_, lines) in &mut self.regions[..self.count] {
            *lines = (*lines as u32).div_ceil(shares as u32) as usize;
        }
        Shares(self)
    }
}

/// The next share of each region.
pub(crate) struct Shares(Ahead);

impl Shares {
    #[inline(always)]
    pub(crate) fn fetch(&mut self) {
        for (next, lines) in &mut self.0.regions[..self.0.count] {
            for _ in 0..*lines {
                prefetch(*next);
                *next = next.wrapping_add(1);
            }
        }
    }
}
