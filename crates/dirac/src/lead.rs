//! Prefetching for the next tile.
//!
//! The hardware does not foresee a sweep's many short runs. But nearly all that a tile reads lies one
//! tile further on in its field for the next. So each stage asks for that, a few lines at a time:
//! a longer burst would stall the arithmetic.

use equigrid_lattice::simd::{Lanes, Simd, Window};
use equigrid_lattice::{Axis, Direction, Field, Real};

use crate::block::PACKED;
use crate::coefficients::outgrows_cache;
use crate::spinor::SPINOR;
use crate::sweep::Sweep;

/// The stages of a column: eight hops, and the site term of either chirality.
const STAGES: usize = 10;

/// With more columns, the next tile would crowd this one out of the first-level cache, so spinors are
/// asked for one column ahead.
const WIDEST_TILE: usize = 4;

/// The bytes from what one stage reads to the same of the next tile. Zero asks for nothing.
#[derive(Clone, Copy)]
pub(crate) struct Lead {
    spinor: usize,
    coefficients: usize,
}

impl Lead {
    pub(crate) const NONE: Self = Self { spinor: 0, coefficients: 0 };

    #[inline(always)]
    pub(crate) fn fetch_spinor<T: Real, S: Simd, X, const N: usize>(
        self,
        at: Window<T, S>,
        part: &[X; N],
    ) {
        fetch(at, part, self.spinor);
    }

    #[inline(always)]
    pub(crate) fn fetch_coefficients<T: Real, S: Simd, X, const N: usize>(
        self,
        at: Window<T, S>,
        part: &[X; N],
    ) {
        fetch(at, part, self.coefficients);
    }

    /// The half of `blocks` that belongs to `chirality`.
    #[inline(always)]
    pub(crate) fn fetch_block<T: Real, S: Simd, X>(
        self,
        at: Window<T, S>,
        blocks: &[X],
        chirality: usize,
    ) {
        if self.coefficients != 0 {
            let parts = blocks.as_chunks::<PACKED>().0;
            for part in &parts[chirality * parts.len() / 2..][..parts.len() / 2] {
                fetch(at, part, self.coefficients);
            }
        }
    }
}

#[inline(always)]
fn fetch<T: Real, S: Simd, X, const N: usize>(at: Window<T, S>, part: &[X; N], lead: usize) {
    if lead != 0 {
        at.prefetch(std::ptr::from_ref(part).wrapping_byte_add(lead));
    }
}

/// The [`Lead`] of each stage of a sweep.
pub(crate) struct Leads {
    spinor: usize,
    link: usize,
    block: usize,
    /// For each stage, the one column that asks for its coefficients.
    columns: [usize; STAGES],
}

impl Leads {
    pub(crate) fn new<T: Real>(sweep: &Sweep<'_, T>) -> Self {
        // In cache, prefetching would cost a twentieth.
        let gains = sweep.hops == [true; 8] && outgrows_cache::<T>(sweep.x.lattice());
        let tile = |field: Option<&Field<T>>| {
            field.filter(|_| gains).map_or(0, |field| field.components() * size_of::<Lanes<T>>())
        };
        let blocks = sweep.form.site_term().and_then(|term| term.blocks());
        let per_component = 1 + usize::from(sweep.rounded.is_some());
        let count = sweep.x.components() * per_component / SPINOR;
        Self {
            spinor: tile(Some(sweep.x)) / if count > WIDEST_TILE { count } else { 1 },
            link: tile(sweep.rounded.or(Some(sweep.links.along(Axis::X)))),
            block: tile(sweep.rounded.or(blocks)),
            columns: std::array::from_fn(|stage| stage % count),
        }
    }

    #[inline(always)]
    pub(crate) fn of_hop(&self, direction: Direction, column: usize) -> Lead {
        // Recent tiles have read the neighbours in x, and the one behind in y.
        let is_new = match direction.axis() {
            Axis::X => false,
            Axis::Y => direction.is_forward(),
            Axis::Z | Axis::T => true,
        };
        Lead {
            spinor: if is_new { self.spinor } else { 0 },
            coefficients: if self.columns[direction.index()] == column { self.link } else { 0 },
        }
    }

    #[inline(always)]
    pub(crate) fn of_site_term(&self, chirality: usize, column: usize) -> Lead {
        let coefficients = if self.columns[8 + chirality] == column { self.block } else { 0 };
        Lead { spinor: self.spinor, coefficients }
    }
}
