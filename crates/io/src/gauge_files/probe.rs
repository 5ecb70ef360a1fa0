//! Telling openQCD from DDalphaAMG: only the right layout has smooth links, and only it reproduces
//! the header's plaquette.
//!
//! The two disagree on the lattice size, so this must be settled before there is a lattice.

use equigrid_lattice::{Axis, Coordinates, Direction, Sites, coordinates_of, index_of};
use equigrid_linear::C64;

use super::averages::{PLANES, loop_trace};
use super::odd_sites::{DIRECTIONS, ORDER};
use super::stored::{LINK_BYTES, Layout, Link, Stated, Stored};
use crate::error::{ErrorKind, Result};
use crate::limits;
use crate::source::Source;
use crate::stream::record_of;

/// The one of `candidates` whose links are smooth, or else whose plaquette is the `stated` one.
pub(super) fn choose(
    source: &Source,
    candidates: [Stored; 2],
    stated: Option<Stated>,
) -> Result<Stored> {
    let [first, second] = candidates;
    // On a thermalised field the wrong layout gives about zero, and a small sample shows it.
    let [(a, a_error), (b, b_error)] = [sample(source, &first)?, sample(source, &second)?];
    if clearly_differ(a, b, a_error + b_error) {
        return Ok(if a.abs() > b.abs() { first } else { second });
    }
    // If the samples differ at all, the whole plaquettes will not both fit to twelve digits.
    let samples_differ = (a - b).abs() > 1e-9;
    let fits = |plaquette| stated.is_some_and(|stated| stated.fits(plaquette));
    let (a, uniform) = whole_plaquette(source, &first)?;
    if fits(a) && samples_differ || uniform && first.dims == second.dims {
        return Ok(first);
    }
    let (b, _) = whole_plaquette(source, &second)?;
    // One plaquette of random links has a variance of 1/18.
    let noise = (18.0 * 6.0 * limits::volume(first.dims)? as f64).sqrt().recip();
    match (fits(a), fits(b)) {
        (true, false) => Ok(first),
        (false, true) => Ok(second),
        (true, true) => Err(ErrorKind::AmbiguousFormat),
        _ if !(a + b).is_finite() => {
            Err(ErrorKind::NonFinite("the links or their products".into()))
        }
        _ if clearly_differ(a, b, noise) => Ok(if a.abs() > b.abs() { first } else { second }),
        _ => {
            let header = stated.map_or("the header states no plaquette".into(), |stated| {
                format!("plaquette mismatch: the header states {}", stated.value)
            });
            let (first, second) = (first.format, second.format);
            Err(ErrorKind::UnknownLayout(format!(
                "{header}, and the links give {a} as {first} and {b} as {second}"
            )))
        }
    }
}

/// Whether one of two mean plaquettes is that of far smoother links than the other.
fn clearly_differ(a: f64, b: f64, error: f64) -> bool {
    (a.abs() - b.abs()).abs() > 0.1 + 8.0 * error
}

/// The place among the file's links of the one from `site` along `axis`.
fn link_number(stored: &Stored, site: Coordinates, axis: Axis) -> u64 {
    let slot = |axes: [Axis; 4]| axes.iter().take_while(|&&other| other != axis).count() as u64;
    if let Layout::BySite { directions, .. } = stored.layout {
        return 4 * index_of(site, stored.dims) as u64 + slot(directions);
    }
    let even = Sites::Even.contains(site);
    let odd = if even { Direction::forward(axis).step(site, stored.dims) } else { site };
    8 * (record_of(odd, stored.dims, ORDER) / 2) + 2 * slot(DIRECTIONS) + u64::from(even)
}

/// The mean of the six plaquettes at `site`, of the links that `fetch` gives by number.
fn plaquette<B: AsRef<[u8]>>(
    stored: &Stored,
    site: Coordinates,
    fetch: impl Fn(u64) -> Result<B>,
) -> Result<f64> {
    // Entry `[mu][nu]` is the link along `nu` from one step along `mu`, or from `site` if they are equal.
    let mut links: [[Link; 4]; 4] = [[[C64::ZERO; 9]; 4]; 4];
    for mu in Axis::ALL {
        let ahead = Direction::forward(mu).step(site, stored.dims);
        for nu in Axis::ALL {
            let bytes = fetch(link_number(stored, if mu == nu { site } else { ahead }, nu))?;
            stored.encoding.decode(bytes.as_ref(), &mut links[mu][nu]);
        }
    }
    let trace = |[mu, nu]: [Axis; 2]| {
        loop_trace([&links[mu][mu], &links[mu][nu], &links[nu][nu], &links[nu][mu]])
    };
    Ok(PLANES.into_iter().map(trace).sum::<f64>() / 6.0)
}

/// The mean of a few plaquettes from all over the lattice, and its standard error.
fn sample(source: &Source, stored: &Stored) -> Result<(f64, f64)> {
    const COUNT: u64 = 60;
    const GOLDEN_STRIDE: u64 = 0x9e37_79b9_7f4a_7c15;
    let volume = limits::volume(stored.dims)?;
    let fetch = |number| source.array::<LINK_BYTES>(stored.offset + number * LINK_BYTES as u64);
    let (mut mean, mut square) = (0.0, 0.0);
    for i in 0..COUNT {
        let site =
            coordinates_of(((i.wrapping_mul(GOLDEN_STRIDE) >> 16) % volume) as usize, stored.dims);
        let value = plaquette(stored, site, fetch)?;
        mean += value / COUNT as f64;
        square += value * value / COUNT as f64;
    }
    Ok((mean, ((square - mean * mean).abs() / COUNT as f64).sqrt()))
}

/// The mean of all plaquettes, and whether all links are the same matrix.
///
/// Time is slowest in both layouts, so two time slices in memory suffice.
fn whole_plaquette(source: &Source, stored: &Stored) -> Result<(f64, bool)> {
    let times = stored.dims[Axis::T] as u64;
    let sites = limits::volume(stored.dims)? / times;
    let slice_bytes = 4 * sites * LINK_BYTES as u64;
    limits::check_memory(2 * slice_bytes)?;
    let mut now = source.bytes(stored.offset, slice_bytes)?;
    let mut next = vec![0; now.len()];
    let first_link = source.array::<LINK_BYTES>(stored.offset)?;
    let (mut mean, mut uniform) = (0.0, true);
    for time in 0..times {
        source.fill(stored.offset + (time + 1) % times * slice_bytes, &mut next)?;
        uniform &= now.as_chunks().0.iter().all(|link| *link == first_link);
        let current = 4 * sites * time..4 * sites * (time + 1);
        let slices = [(&now, current.start), (&next, current.end % (4 * sites * times))];
        let fetch = |number: u64| {
            let (slice, first) = slices[usize::from(!current.contains(&number))];
            Ok(&slice.as_chunks::<LINK_BYTES>().0[(number - first) as usize])
        };
        let mut sum = 0.0;
        for index in time * sites..(time + 1) * sites {
            sum += plaquette(stored, coordinates_of(index as usize, stored.dims), fetch)?;
        }
        mean += sum / (sites * times) as f64;
        std::mem::swap(&mut now, &mut next);
    }
    Ok((mean, uniform))
}
