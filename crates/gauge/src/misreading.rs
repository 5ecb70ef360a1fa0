//! Telling unitary links that are in the wrong places from those of a hot field.
//!
//! Both have plaquettes near zero. But a hot field has no order anywhere, and misplaced links keep
//! theirs in some plane, on some slices, or along other directions than their own.

use std::ops::Range;

use equigrid_lattice::Axis::{self, T, X, Y, Z};
use equigrid_lattice::simd::{LANES, Lanes};
use equigrid_lattice::{Direction, Field, Sites};
use equigrid_linear::C64;

use crate::GaugeField;
use crate::tile::{self, Store};

const PLANES: [[Axis; 2]; 6] = [[X, Y], [X, Z], [Y, Z], [X, T], [Y, T], [Z, T]];

/// The standard deviation of `Re Tr / 3` of a random matrix.
const SCATTER: f64 = 0.236;

/// A mean of `Re Tr / 3` over some loops, and the error that it would have on a hot field.
#[derive(Clone, Copy)]
struct Mean {
    value: f64,
    noise: f64,
}

impl Mean {
    fn of(slices: &[f64], loops_in_each: usize) -> Self {
        let loops = (slices.len() * loops_in_each) as f64;
        Self { value: slices.iter().sum::<f64>() / loops, noise: SCATTER / loops.sqrt() }
    }

    fn vanishes(self) -> bool {
        self.value.abs() < 0.02 + 4.0 * self.noise
    }

    fn clearly_exceeds(self, other: Self, by: f64) -> bool {
        self.value - other.value > by + 6.0 * self.noise.hypot(other.noise)
    }
}

impl GaugeField {
    /// What shows that these unitary links are no field of a periodic or open lattice. Collective.
    pub(crate) fn misreading(&self, is_open: bool) -> Option<String> {
        let lattice = self.lattice();
        let times = lattice.dims()[T];
        let mean = |slices: &[f64]| Mean::of(slices, lattice.volume() / times);
        let loops = |links: [Axis; 2], hops| closed_loops(links.map(|a| self.links(a)), hops);
        let slices = PLANES.map(|plane| loops(plane, plane));
        let planes = slices.each_ref().map(|slices| mean(slices));

        let is_smoother_reversed = |(plane, own): ([Axis; 2], Mean)| {
            let reversed = plane.map(|axis| Axis::ALL[3 - axis as usize]);
            mean(&loops(reversed, plane)).clearly_exceeds(own, 0.0)
        };
        if PLANES.into_iter().zip(planes).all(is_smoother_reversed) {
            return Some(
                "the links are smoother with the site axes in reverse order: they were read as \
                 (x, y, z, t) but stored as (t, z, y, x), or the other way round (for a NumPy file, \
                 name its axes)"
                    .into(),
            );
        }
        let is_disordered =
            |rough: Mean, smooth: Mean| rough.vanishes() && smooth.clearly_exceeds(rough, 0.1);
        for (rough, [mu, nu]) in planes.into_iter().zip(PLANES) {
            if let Some(smooth) = planes.iter().find(|&&smooth| is_disordered(rough, smooth))
                && self.scatters_as_if_random([mu, nu])
            {
                return Some(format!(
                    "the plaquette vanishes in the plane of {mu} and {nu}, but is {:.2} in another: \
                     the lattice has the wrong extents, or its directions are out of order",
                    smooth.value
                ));
            }
        }
        if planes[0].vanishes()
            && self.scatters_as_if_random(PLANES[0])
            && self.has_order_if_rearranged(|s| is_disordered(planes[0], mean(s)))
        {
            return Some(
                "the plaquette vanishes, but not if the directions are exchanged or the matrices \
                 transposed: the links are stored in another order than they were read in"
                    .into(),
            );
        }
        self.schroedinger_boundaries(&slices).filter(|_| !is_open)
    }

    /// Whether the links look like those of a lattice with Schrödinger-functional boundaries, which
    /// openQCD's files do not declare. Collective.
    pub fn has_schroedinger_boundaries(&self) -> bool {
        let slices = PLANES.map(|plane| closed_loops(plane.map(|axis| self.links(axis)), plane));
        !self.is_open() && self.schroedinger_boundaries(&slices).is_some()
    }

    /// They fix the spatial links at a time T that no file holds and, unless that end is open, at
    /// time 0. `slices` has the plaquettes of each of the [`PLANES`].
    fn schroedinger_boundaries(&self, slices: &[Vec<f64>; 6]) -> Option<String> {
        let (spatial, temporal) = slices.split_at(3);
        let times = self.lattice().dims()[T];
        let mean = |planes: &[Vec<f64>], times: Range<usize>| {
            let sums =
                Vec::from_iter(planes.iter().flat_map(|plane| &plane[times.clone()]).copied());
            Mean::of(&sums, self.lattice().volume() / slices[0].len())
        };
        let (bulk, seam) = (mean(temporal, 0..times - 1), mean(temporal, times - 1..times));
        let sign = if seam.value < 0.4 * bulk.value && bulk.clearly_exceeds(seam, 0.1) {
            "the last time links do not lead to the first slice"
        } else if times > 1 && mean(spatial, 1..2).value < 0.95 && self.is_fixed_at_first_slice() {
            "the spatial links at t = 0 are fixed"
        } else {
            return None;
        };
        Some(format!(
            "{sign}, as with Schrödinger-functional boundaries, which no operator here has"
        ))
    }

    /// Whether the plaquettes of this plane scatter as random matrices do. Those of an abelian field or
    /// a strong uniform flux can have a mean of zero too, but scatter more or less.
    fn scatters_as_if_random(&self, plane: [Axis; 2]) -> bool {
        let squares = sum_over_loops(plane.map(|axis| self.links(axis)), plane, |w| w * w);
        let variance = squares.iter().sum::<f64>() / self.lattice().volume() as f64;
        (0.5..2.0).contains(&(variance / SCATTER.powi(2)))
    }

    /// Whether the plane of x and y `is_ordered` with the links of other directions, or transposed.
    fn has_order_if_rearranged(&self, is_ordered: impl Fn(&[f64]) -> bool) -> bool {
        let transposed = |axis| {
            Field::from_tiles(self.lattice(), Sites::All, 9, |tile, out| {
                let link = self.links(axis).tile(tile);
                (0..9).for_each(|i| out[i] = link[3 * (i % 3) + i / 3]);
            })
        };
        let mut pairs = PLANES.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]).skip(1);
        pairs.any(|pair| is_ordered(&closed_loops(pair.map(|axis| self.links(axis)), [X, Y])))
            || is_ordered(&closed_loops([&transposed(X), &transposed(Y)], [X, Y]))
    }

    /// Whether the spatial links are constant and diagonal at time 0. Collective.
    fn is_fixed_at_first_slice(&self) -> bool {
        let lattice = self.lattice();
        let sites = || lattice.local_sites().take_while(|site| site[T] == 0);
        let varies = [X, Y, Z].into_iter().any(|axis| {
            let link = |site| self.links(axis).site(site).into_iter().flatten();
            let Some(first) = sites().next() else { return false };
            link(first).enumerate().any(|(i, entry)| i % 4 != 0 && entry != C64::ZERO)
                || sites().any(|site| link(site).ne(link(first)))
        });
        !lattice.on_any_rank(varies)
    }
}

/// For each time, the sum of `Re Tr a(x) b(x + mu) (b(x) a(x + nu))^dagger / 3`. Collective.
pub(crate) fn closed_loops(links: [&Field<f64>; 2], hops: [Axis; 2]) -> Vec<f64> {
    sum_over_loops(links, hops, |value| value)
}

/// As [`closed_loops`], for a `term` that is a function of each loop's value.
fn sum_over_loops(
    [a, b]: [&Field<f64>; 2],
    hops: [Axis; 2],
    term: impl Fn(f64) -> f64 + Sync,
) -> Vec<f64> {
    let (lattice, [mu, nu]) = (a.lattice(), hops.map(Direction::forward));
    let (isa, a_ahead, b_ahead) = (lattice.isa(), a.halo(&[nu]), b.halo(&[mu]));
    let sums = lattice.sum_over_sites::<f64>(Sites::All, lattice.dims()[T], |tile, sums| {
        let (mut one, mut other, mut trace) = (tile::ZERO, tile::ZERO, Lanes::ZERO);
        tile::mul(isa, a.tile(tile), b_ahead.tile(mu, tile), &mut one, Store::Overwrite);
        tile::mul(isa, b.tile(tile), a_ahead.tile(nu, tile), &mut other, Store::Overwrite);
        tile::add_inner_product(isa, &other, &one, &mut trace);
        for lane in 0..LANES {
            sums[lattice.site(tile, lane)[T]].re[lane] += term(trace.re[lane] / 3.0);
        }
    });
    sums.iter().map(|sum| sum.re).collect()
}
