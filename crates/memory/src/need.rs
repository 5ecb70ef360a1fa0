//! Estimates of the peak memory.

use std::ops::Add;

use equigrid_lattice::{Axis, Coordinates, SiteLayout, usual_block};

/// An estimate of the peak memory, on any lattice. Its users fit their numbers to measured peaks.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    on_each_site: f64,
    /// The bytes on each block, and its size if that is known. With several, that of the largest need.
    coarse: Option<(f64, Option<Coordinates>)>,
}

/// The matrices on a coarse site: the operator, its even-odd form, and their copies during a set-up.
const COARSE_MATRICES: f64 = 14.0;
/// The part of the coarse operators that the numbers for each site cover: so many sites in a block,
/// and components on each.
const USUAL_BLOCK: f64 = 256.0;
const USUAL_WIDTH: f64 = 36.0;

const COMPLEX: f64 = 16.0;

impl Need {
    /// `count` bytes on each site.
    pub const fn bytes(count: f64) -> Self {
        Self { on_each_site: count, coarse: None }
    }

    /// `count` gauge fields.
    pub const fn fields(count: f64) -> Self {
        Self::bytes(count * 36.0 * COMPLEX)
    }

    /// `count` spinors in f64.
    pub const fn spinors(count: f64) -> Self {
        Self::bytes(count * SiteLayout::SPINOR.width as f64 * COMPLEX)
    }

    /// The same with vectors of `layout` in place of spinors.
    pub fn for_layout(self, layout: SiteLayout) -> Self {
        let factor = layout.width as f64 / SiteLayout::SPINOR.width as f64;
        Self { on_each_site: self.on_each_site * factor, ..self }
    }

    /// The same, and whatever a Galerkin operator of `width` components for each `block` takes beyond
    /// the usual one.
    pub fn with_galerkin(self, width: usize, block: Option<Coordinates>) -> Self {
        Self { coarse: Some((matrices(width as f64), block)), ..self }
    }

    /// The larger of two needs that do not overlap in time.
    pub fn max(self, other: Self) -> Self {
        self.joined(other, f64::max)
    }

    fn joined(self, other: Self, join: fn(f64, f64) -> f64) -> Self {
        let coarse = match (self.coarse, other.coarse) {
            (Some(a), Some(b)) => Some((join(a.0, b.0), if a.0 < b.0 { b.1 } else { a.1 })),
            (a, b) => a.or(b),
        };
        Self { on_each_site: join(self.on_each_site, other.on_each_site), coarse }
    }

    /// The bytes of a rank whose part of the lattice has these `extents`.
    pub(crate) fn on(self, extents: Coordinates) -> f64 {
        // An odd extent is stored twice.
        let stored = |dims: Coordinates| {
            dims.iter().map(|&n| n as f64 * (1 + n % 2) as f64).product::<f64>()
        };
        let coarse = self.coarse.map_or(0.0, |(bytes, block)| {
            let block = block.unwrap_or_else(|| usual_block(extents, extents));
            let blocks = stored(Axis::ALL.map(|axis| extents[axis].div_ceil(block[axis].max(1))));
            (bytes * blocks - matrices(USUAL_WIDTH) * stored(extents) / USUAL_BLOCK).max(0.0)
        });
        self.on_each_site * stored(extents) + coarse
    }
}

/// In f32.
fn matrices(width: f64) -> f64 {
    COARSE_MATRICES * COMPLEX / 2.0 * width.powi(2)
}

impl Add for Need {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.joined(other, |a, b| a + b)
    }
}
