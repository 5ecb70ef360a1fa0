//! What the arguments of several kernels have in common, as `kernels/numbers.h` declares it.

use std::ops::Range;

use equigrid_lattice::Sites;
use equigrid_linear::C64;

use crate::array::Shape;
use crate::card::THREADS;

/// The threads that take consecutive sites.
const RUN: usize = 32;

/// The complex numbers of a spinor. Coarse sites are made of such runs too.
pub(crate) const SPINOR: usize = equigrid_lattice::SiteLayout::SPINOR.width;

/// A number in both precisions.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Factor {
    wide: [f64; 2],
    narrow: [f32; 2],
}

impl<N: Into<C64>> From<N> for Factor {
    fn from(number: N) -> Self {
        let C64 { re, im } = number.into();
        Self { wide: [re, im], narrow: [re as f32, im as f32] }
    }
}

/// One thread for each part of each site.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Tasks {
    first: u32,
    count: u32,
    parts: u32,
    parities: u32,
}

impl Tasks {
    pub(crate) fn new(sites: Range<usize>, parts: usize) -> Self {
        Self {
            first: sites.start as u32,
            count: sites.len() as u32,
            parts: parts as u32,
            parities: 1,
        }
    }

    /// On the sites of `shape`.
    pub(crate) fn on(shape: &Shape, parts: usize) -> Self {
        let tasks = Self::new(shape.range(), parts);
        match shape.sites == Sites::All && shape.lattice.check_even_extents().is_ok() {
            true => Self { count: tasks.count / 2, parities: 2, ..tasks },
            false => tasks,
        }
    }

    pub(crate) fn blocks(self) -> usize {
        let runs = (self.count as usize).div_ceil(RUN) * (self.parts * self.parities) as usize;
        runs.div_ceil(THREADS / RUN)
    }
}
