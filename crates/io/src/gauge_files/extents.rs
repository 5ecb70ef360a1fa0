//! Finding the true x extent of a file whose size is the user's word.
//!
//! With a wrong x extent every plaquette vanishes, as on a hot field. Any other wrong extent leaves
//! the plane of x and y in order, which [`GaugeField::doubts`](equigrid_gauge::GaugeField::doubts) sees.

use equigrid_lattice::Axis;
use equigrid_linear::C64;

use super::averages::loop_trace;
use super::stored::{Link, Stored};
use crate::error::{ErrorKind, Result};
use crate::limits;
use crate::source::Source;

/// Enough to show a mean of 0.2 at twelve standard deviations of a hot field.
const SAMPLES: u64 = 200;
const ORDERED: f64 = 0.2;

/// The objection to the given size, if the links are in order under another x extent and not under it.
pub(super) fn objection(source: &Source, stored: &Stored) -> Result<Option<ErrorKind>> {
    let (given, volume) = (stored.dims[Axis::X] as u64, limits::volume(stored.dims)?);
    if volume < SAMPLES || plaquette(source, stored, given, volume)? > ORDERED / 2.0 {
        return Ok(None);
    }
    for extent in (2..=volume.isqrt()).filter(|&n| volume.is_multiple_of(n)) {
        if plaquette(source, stored, extent, volume)? > ORDERED {
            let reason = format!("the plaquette vanishes, but not if the x extent is {extent}");
            return Ok(Some(ErrorKind::DoubtfulDims { given: stored.dims, reason }));
        }
    }
    Ok(None)
}

/// The mean of some plaquettes in the plane of x and y, if a row of sites has this `extent`.
fn plaquette(source: &Source, stored: &Stored, extent: u64, volume: u64) -> Result<f64> {
    let site_bytes = stored.site_bytes() as u64;
    let link = |site: u64, axis: Axis| {
        let offset = stored.offset + site % volume * site_bytes + axis as u64 * site_bytes / 4;
        let mut link: Link = [C64::ZERO; 9];
        stored.encoding.decode(&source.bytes(offset, site_bytes / 4)?, &mut link);
        if link[6..] == [C64::ZERO; 3] {
            let minor = |j: usize, k: usize| (link[j] * link[3 + k] - link[k] * link[3 + j]).conj();
            let third = [minor(1, 2), minor(2, 0), minor(0, 1)];
            link[6..].copy_from_slice(&third);
        }
        Ok::<_, ErrorKind>(link)
    };
    let mut sum = 0.0;
    for site in (0..SAMPLES).map(|sample| sample * volume / SAMPLES) {
        let beside = site - site % extent + (site + 1) % extent;
        let [x, y] = [Axis::X, Axis::Y];
        let edges = [link(site, x)?, link(beside, y)?, link(site, y)?, link(site + extent, x)?];
        sum += loop_trace(edges.each_ref());
    }
    Ok(sum / SAMPLES as f64)
}
