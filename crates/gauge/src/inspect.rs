//! How far links are from SU(3), and whether a boundary condition explains it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use equigrid_lattice::simd::{LANES, Lanes};
use equigrid_lattice::{Axis, Isa, Sites};
use equigrid_linear::C64;

use crate::boundary::crossing_lanes;
use crate::tile::{self, Store, Tile};
use crate::{Boundary, GaugeField};

/// Links that were stored in single precision pass with room to spare.
pub(crate) const TOLERANCE: f64 = 1e-5;

/// A sign must show even in links that have lost most of their digits.
const SIGN_ANGLE: f64 = 0.05;

/// What [`GaugeField::inspect`] finds, over all ranks. Comparisons have a tolerance of 1e-5.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinkReport {
    /// The largest Frobenius norm of `U U^dagger - 1`.
    pub unitarity_error: f64,
    /// The same among the links that are not zero, which an open boundary leaves alone.
    pub nonzero_unitarity_error: f64,
    /// The number of links that are not unitary or whose determinant is not 1. It includes those
    /// counted below.
    pub outside_su3: usize,
    /// The number of links whose determinant is real and negative.
    pub negative_determinant: usize,
    /// The number of links that are exactly zero.
    pub zero_links: usize,
    /// The signs that are already in the links. An axis has one if the determinant is negative on
    /// most of its links that cross the boundary, and not on most of its others. So damage to some
    /// links hides no sign.
    pub boundary: Option<Boundary>,
    /// An axis along which all links that cross the boundary are zero; time, if it is one.
    pub open_boundary: Option<Axis>,
}

/// What decides whether the matrices of a tile are in SU(3).
pub(crate) struct Measures {
    /// `|U U^dagger - 1|^2`, in the real part.
    squared_error: Lanes<f64>,
    determinant: Lanes<f64>,
}

impl Measures {
    pub(crate) fn of(isa: Isa, matrix: &Tile) -> Self {
        let mut excess = tile::ZERO;
        excess.iter_mut().step_by(4).for_each(|diagonal| *diagonal = Lanes::splat(-C64::ONE));
        tile::mul_adjoint(isa, matrix, matrix, &mut excess, Store::Add);
        let mut squared_error = Lanes::ZERO;
        tile::add_inner_product(isa, &excess, &excess, &mut squared_error);
        Self { squared_error, determinant: tile::determinant(isa, matrix) }
    }

    /// Never NaN, so that comparisons hold no surprise.
    pub(crate) fn unitarity_errors(&self) -> [f64; LANES] {
        self.squared_error
            .re
            .map(|square| if square.is_nan() { f64::INFINITY } else { square.sqrt() })
    }
}

/// Counts of the links along one axis.
struct Census {
    outside: usize,
    negative: usize,
    zero: usize,
    /// Those whose determinant is negative to within `SIGN_ANGLE`.
    flipped: usize,
    flipped_crossing: usize,
    zero_crossing: usize,
}

impl GaugeField {
    /// Measures how far the links are from SU(3), in one pass.
    pub fn inspect(&self) -> LinkReport {
        let lattice = self.lattice();
        // Floats that are not negative are ordered like their bits.
        let worst = AtomicU64::new(0);
        let census = Axis::ALL.map(|axis| self.census(axis, &worst));
        let worst = lattice.gather(f64::from_bits(worst.into_inner()));
        let nonzero_unitarity_error = worst.into_iter().fold(0.0, f64::max);

        let total = |count: fn(&Census) -> usize| census.iter().map(count).sum();
        let face = |axis: Axis| lattice.volume() / lattice.dims()[axis];
        let flipped = Axis::ALL.map(|axis| {
            let Census { flipped, flipped_crossing, .. } = census[axis];
            2 * flipped_crossing > face(axis)
                && 2 * (flipped - flipped_crossing) <= lattice.volume() - face(axis)
        });
        let signs = flipped.map(|flipped| C64::from(if flipped { -1.0 } else { 1.0 }));
        let zero_links = total(|census| census.zero);
        let of_zero_links = if zero_links > 0 { 3_f64.sqrt() } else { 0.0 };
        LinkReport {
            unitarity_error: nonzero_unitarity_error.max(of_zero_links),
            nonzero_unitarity_error,
            outside_su3: total(|census| census.outside),
            negative_determinant: total(|census| census.negative),
            zero_links,
            boundary: Boundary::new(signs).ok().filter(|_| flipped.contains(&true)),
            open_boundary: Axis::ALL.into_iter().rfind(|&a| census[a].zero_crossing == face(a)),
        }
    }

    fn census(&self, axis: Axis, worst: &AtomicU64) -> Census {
        let lattice = self.lattice();
        let sums = lattice.sum_over_sites::<f64>(Sites::All, 6, |tile, sums| {
            let link = self.links(axis).tile(tile);
            let measures = Measures::of(lattice.isa(), link);
            let mut errors = measures.unitarity_errors();
            for lane in 0..LANES {
                let determinant = measures.determinant.get(lane);
                if errors[lane] <= TOLERANCE && (determinant - 1.0).norm_sqr() <= TOLERANCE.powi(2)
                {
                    continue;
                }
                let [negative, flipped] = [TOLERANCE, SIGN_ANGLE]
                    .map(|angle| determinant.im.abs() < -angle * determinant.re);
                let zero = link.iter().all(|entry| entry.get(lane) == C64::ZERO);
                let crossing = crossing_lanes(lattice, tile, axis) >> lane & 1 == 1;
                let marks = [true, negative, zero, flipped, crossing && flipped, crossing && zero];
                sums.iter_mut().zip(marks).for_each(|(sum, mark)| sum.re[lane] += f64::from(mark));
                if zero {
                    errors[lane] = 0.0;
                }
            }
            worst.fetch_max(errors.into_iter().fold(0.0, f64::max).to_bits(), Relaxed);
        });
        let [outside, negative, zero, flipped, flipped_crossing, zero_crossing] =
            std::array::from_fn(|i| sums[i].re as usize);
        Census { outside, negative, zero, flipped, flipped_crossing, zero_crossing }
    }
}
