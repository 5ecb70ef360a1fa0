//! The plaquette and link trace for a header, to the last bit the same on any split.
//!
//! The last bits of a floating-point sum depend on its order. Here each term is computed without
//! fused operations and the sum is taken in integers.

use equigrid_gauge::GaugeField;
use equigrid_lattice::Axis::{self, T, X, Y, Z};
use equigrid_lattice::simd::LANES;
use equigrid_lattice::{Direction, Field, Lattice, Sites};
use rayon::prelude::*;

use super::stored::Link;
use crate::error::{ErrorKind, Result};
use crate::ranks::{agree, sum_exactly};

pub(super) const PLANES: [[Axis; 2]; 6] = [[X, Y], [X, Z], [X, T], [Y, Z], [Y, T], [Z, T]];

/// Re Tr (a b (c d)^dagger) / 3.
pub(super) fn loop_trace([a, b, c, d]: [&Link; 4]) -> f64 {
    let mut sum = 0.0;
    for row in [0, 3, 6] {
        for column in 0..3 {
            let [ab, cd] = [(a, b), (c, d)].map(|(u, v)| {
                u[row] * v[column] + u[row + 1] * v[column + 3] + u[row + 2] * v[column + 6]
            });
            sum += (ab * cd.conj()).re;
        }
    }
    sum / 3.0
}

pub(super) fn plaquette(field: &GaugeField) -> Result<f64> {
    let means = PLANES.into_iter().map(|plane| plaquette_in(field, plane));
    Ok(means.sum::<Result<f64>>()? / 6.0)
}

fn plaquette_in(field: &GaugeField, [mu, nu]: [Axis; 2]) -> Result<f64> {
    let ahead = |of, along| field.links(of).shifted(Direction::forward(along));
    let edges = [field.links(mu), &ahead(nu, mu), field.links(nu), &ahead(mu, nu)];
    mean(field.lattice(), edges, |links| loop_trace(links.each_ref()))
}

pub(super) fn link_trace(field: &GaugeField) -> Result<f64> {
    let trace =
        |links: &[Link; 4]| links.iter().map(|u| (u[0] + u[4] + u[8]).re).sum::<f64>() / 12.0;
    mean(field.lattice(), Axis::ALL.map(|axis| field.links(axis)), trace)
}

/// The mean over all sites of `term` of the four matrices there.
fn mean(
    lattice: &Lattice,
    fields: [&Field<f64>; 4],
    term: impl Fn(&[Link; 4]) -> f64 + Sync,
) -> Result<f64> {
    const UNITS_IN_ONE: f64 = (1_u64 << 56) as f64;
    const LARGEST_TERM: f64 = (1_u64 << 32) as f64;
    // An odd extent puts a site in several lanes.
    let is_first = |&lane: &usize| lattice.locate(lattice.site(0, lane)) == Some((0, lane));
    let lanes: Vec<_> = (0..LANES).filter(is_first).collect();
    let units = |tile: usize, lane: usize| {
        let tiles = fields.map(|field| field.tile(tile));
        let value = term(&tiles.map(|tile| std::array::from_fn(|i| tile[i].get(lane))));
        (value.abs() < LARGEST_TERM).then_some((value * UNITS_IN_ONE) as i128)
    };
    let tiles = lattice.tiles(Sites::All).into_par_iter();
    let sum: Option<i128> =
        tiles.map(|tile| lanes.iter().map(|&lane| units(tile, lane)).sum::<Option<i128>>()).sum();
    let huge = || ErrorKind::Request("the links are too large for a header's plaquette".into());
    let sum = sum_exactly(lattice, agree(lattice, sum.ok_or_else(huge))?);
    Ok(sum as f64 / UNITS_IN_ONE / lattice.volume() as f64)
}
