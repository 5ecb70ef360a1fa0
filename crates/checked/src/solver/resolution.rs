//! How well a solution is known where it is small.
//!
//! The solution of a heavy quark falls by many orders of magnitude away from its source. The norm of
//! the residual says nothing of those sites, so here the residual is set against the solution, site by
//! site and slice by slice.

use equigrid_lattice::simd::{LANES, Lanes};
use equigrid_lattice::{Axis, Field, Sites};
use equigrid_linear::{C64, Vector};

use crate::error::Error;
use crate::problem::Problem;

/// A slice with a smaller estimated error counts as resolved, whatever the tolerance.
const GOOD_ENOUGH: f64 = 1e-4;
/// The estimate leaves out what neighbouring slices add, so it must be this much below its bound.
const CAUTION: f64 = 0.2;
/// Once a tail needs work, a correction aims this much further, since a solver's start costs most.
const AIM: f64 = 1e-2;
/// Below this norm, a slice's squares are about to underflow.
const UNDERFLOW: f64 = 1e-140;
/// What is this much smaller than a neighbouring slice is that one's rounding error.
const ROUNDING: f64 = 1e-13;

/// `sqrt(mean over sites of |r|^2 / |x|^2)` for the residual `r = b - D x`, as in QUDA. A site with
/// `x = 0` counts 1, and the edges of an open lattice are left out. Collective.
pub fn heavy_quark_residual(
    problem: &Problem,
    b: &Field<f64>,
    x: &Field<f64>,
) -> Result<f64, Error> {
    [b, x]
        .iter()
        .try_for_each(|field| field.check(problem.lattice(), Sites::All, problem.layout().width))?;
    let mut residual = problem.double().applied(x)?;
    residual.axpy(-C64::ONE, b);
    Ok(Resolution::new(&residual, x, &problem.double().idle_slices()).heavy_quark_residual)
}

pub(super) struct Resolution {
    pub(super) heavy_quark_residual: f64,
    /// The time, `|r|^2` and `|x|^2` of each slice.
    slices: Vec<(usize, f64, f64)>,
    /// The extent in time, unless the lattice is open.
    period: Option<usize>,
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
            period: idle.is_empty().then_some(extent),
        }
    }

    /// The slices that may have lost more than half the digits of `tolerance`, for a source of norm
    /// `size`.
    ///
    /// `|x| / |b|` stands for `D^-1`, so the relative error of slice `t` is about
    /// `(|r_t| / |b|) / (|x_t| / |x|)`, whatever the normalisation of the operator.
    pub(super) fn tail(&self, size: f64, tolerance: f64) -> Tail {
        let inverse = self.slices.iter().map(|slice| slice.2).sum::<f64>().sqrt() / size;
        let slices = Vec::from_iter(self.slices.iter().map(|&(time, r, x)| Slice {
            time,
            error: inverse * r.sqrt(),
            norm: x.sqrt(),
        }));
        let bound = tolerance.sqrt().max(GOOD_ENOUGH);
        // A solution that falls nowhere has about the tolerance on each slice, and needs no more.
        let trusted = (CAUTION * bound).max(2.0 * tolerance);
        let is_lost = |slice: &Slice| slice.error >= trusted * slice.norm || slice.norm < UNDERFLOW;
        let (lost, resolved): (Vec<Slice>, Vec<Slice>) = slices.iter().partition(|s| is_lost(s));

        let distance = |a: usize, b: usize| match self.period {
            Some(period) => a.abs_diff(b).min(period - a.abs_diff(b)),
            None => a.abs_diff(b),
        };
        let vanishes = |slice: &Slice| {
            let nearest = resolved.iter().min_by_key(|other| distance(other.time, slice.time));
            let floor = nearest.map_or(0.0, |other| ROUNDING * other.norm).max(UNDERFLOW);
            slice.norm.max(slice.error) < floor
        };
        let open = lost.iter().filter(|slice| !vanishes(slice));
        let Some(worst) = open.map(|slice| slice.error / slice.norm).reduce(f64::max) else {
            return Tail::Resolved { vanishing: lost.iter().map(|slice| slice.time).collect() };
        };
        let aim = AIM * trusted;
        let (wanting, done): (Vec<Slice>, Vec<Slice>) = slices.iter().partition(|slice| {
            slice.error > aim * slice.norm && slice.error.max(slice.norm) >= UNDERFLOW
        });
        let errors = wanting.iter().map(|slice| slice.error.powi(2)).sum::<f64>().sqrt();
        let least = wanting.iter().map(|slice| slice.norm).fold(f64::INFINITY, f64::min);
        Tail::Open {
            done: done.iter().map(|slice| slice.time).collect(),
            reduction: aim * least / errors,
            error: worst.min(1.0),
            bound: trusted,
        }
    }
}

/// The norms of a solution on one time slice, and of its estimated error there.
#[derive(Clone, Copy)]
struct Slice {
    time: usize,
    error: f64,
    norm: f64,
}

/// Whether a solution is known on every time slice.
pub(super) enum Tail {
    /// It is, but for the `vanishing` slices, where f64 cannot tell it from zero.
    Resolved { vanishing: Vec<usize> },
    /// Its relative `error` exceeds the `bound` somewhere. The residual outside the slices that are
    /// `done` is to fall by `reduction`.
    Open { done: Vec<usize>, reduction: f64, error: f64, bound: f64 },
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
