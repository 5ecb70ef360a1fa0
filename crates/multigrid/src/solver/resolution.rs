//! How well a solution is known where it is small.
//!
//! The solution of a heavy quark falls by many orders of magnitude away from its source. The norm of
//! the residual says nothing of those sites, so here the residual is set against the solution, site by
//! site and slice by slice.

use equigrid_lattice::simd::{LANES, Lanes};
use equigrid_lattice::{Axis, Field, Sites};
use equigrid_linear::{C64, Vector};

use crate::SPINOR;
use crate::error::Error;
use crate::problem::Problem;

/// A slice with a smaller estimated error counts as resolved, whatever the tolerance.
const GOOD_ENOUGH: f64 = 1e-4;

/// `sqrt(mean over sites of |r|^2 / |x|^2)` for the residual `r = b - D x`, as in QUDA. A site with
/// `x = 0` counts 1, and the edges of an open lattice are left out. Collective.
pub fn heavy_quark_residual(
    problem: &Problem,
    b: &Field<f64>,
    x: &Field<f64>,
) -> Result<f64, Error> {
    [b, x].iter().try_for_each(|field| field.check(problem.lattice(), Sites::All, SPINOR))?;
    let mut residual = problem.double().applied(x)?;
    residual.axpy(-C64::ONE, b);
    Ok(Resolution::new(&residual, x, &problem.double().idle_slices()).heavy_quark_residual)
}

pub(super) struct Resolution {
    pub(super) heavy_quark_residual: f64,
    /// The time, `|r|^2` and `|x|^2` of each slice.
    slices: Vec<(usize, f64, f64)>,
}

impl Resolution {
    pub(super) fn new(residual: &Field<f64>, x: &Field<f64>, idle: &[usize]) -> Self {
        let lattice = x.lattice();
        let extent = lattice.dims()[Axis::T];
        // Two sums for each slice: of `|r|^2 + i |x|^2`, and of their ratio.
        let sums = lattice.sum_over_sites(Sites::All, 2 * extent, |tile, sums| {
            let (r, x) = (squares(residual.tile(tile)), squares(x.tile(tile)));
            for lane in 0..LANES {
                let sums: &mut [Lanes<f64>] = &mut sums[2 * lattice.site(tile, lane)[Axis::T]..];
                sums[0].re[lane] += r[lane];
                sums[0].im[lane] += x[lane];
                sums[1].re[lane] += if x[lane] == 0.0 { 1.0 } else { r[lane] / x[lane] };
            }
        });
        let times = (0..extent).filter(|time| !idle.contains(time));
        let ratios: f64 = times.clone().map(|time| sums[2 * time + 1].re).sum();
        let sites = lattice.volume() / extent * times.clone().count();
        Self {
            // An overflow must not pass for a missing value in a report.
            heavy_quark_residual: (ratios / sites as f64).sqrt().clamp(0.0, f64::MAX),
            slices: times.map(|time| (time, sums[2 * time].re, sums[2 * time].im)).collect(),
        }
    }

    /// The slices that have lost more than half the digits of `tolerance`, for a source of norm `size`.
    ///
    /// `|x| / |b|` stands for `D^-1`, so the relative error of slice `t` is about
    /// `(|r_t| / |b|) / (|x_t| / |x|)`, whatever the normalisation of the operator.
    pub(super) fn unresolved_slices(&self, size: f64, tolerance: f64) -> Vec<usize> {
        let inverse = self.slices.iter().map(|slice| slice.2).sum::<f64>().sqrt() / size;
        let most = tolerance.sqrt().max(GOOD_ENOUGH);
        let is_lost = |r: f64, x: f64| inverse * r.sqrt() >= most * x.sqrt();
        self.slices.iter().filter(|&&(_, r, x)| is_lost(r, x)).map(|slice| slice.0).collect()
    }
}

/// Clears `residual` on the sites where it is within `tolerance` times `x`.
///
/// What is left near the source is rounding noise, yet far larger than the whole solution in the tail.
/// A solver that saw it would work on nothing else.
pub(super) fn keep_unresolved(residual: &mut Field<f64>, x: &Field<f64>, tolerance: f64) {
    residual.for_each_tile(|tile, values| {
        let (r, x) = (squares(values), squares(x.tile(tile)));
        for lane in (0..LANES).filter(|&lane| r[lane].sqrt() <= tolerance * x[lane].sqrt()) {
            values.iter_mut().for_each(|value| value.set(lane, C64::ZERO));
        }
    });
}

/// The squared norm on each site of a tile.
fn squares(components: &[Lanes<f64>]) -> [f64; LANES] {
    let mut sums = [0.0; LANES];
    for value in components {
        for lane in 0..LANES {
            sums[lane] += value.re[lane] * value.re[lane] + value.im[lane] * value.im[lane];
        }
    }
    sums
}
