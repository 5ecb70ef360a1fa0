//! openQCD and DDalphaAMG files. Both start with four extents, time first, and three times the
//! plaquette, and have the same length; only the order of the links differs.

use equigrid_gauge::GaugeField;

use super::odd_sites::{DIRECTIONS, links_touching, odd_places};
use super::stored::{Average, LINK_BYTES, Layout, Stated, Stored, TIME_FIRST};
use super::{averages, probe};
use crate::atomic::Draft;
use crate::encoding::{Encoding, Endian, Precision};
use crate::error::{ErrorKind, Result};
use crate::limits;
use crate::options::Format;
use crate::source::Source;

const HEADER_BYTES: u64 = 24;
const MILC_PROPAGATOR: usize = 12781;

/// The header of a file that has no magic number, in the `named` format or the one that fits.
pub(super) fn read_header(source: &Source, named: Option<Format>) -> Result<Stored> {
    // With no magic number, extents below 2^16 are what marks the format and its byte order.
    let start = source.start(16)?;
    let extents = |endian: Endian| {
        let small = endian.words(&start).filter(|word| (1..1 << 16).contains(word));
        let extents: Vec<_> = small.map(|word| word as usize).collect();
        Some((endian, <[usize; 4]>::try_from(extents).ok()?))
    };
    let found = extents(Endian::Little).or_else(|| extents(Endian::Big));
    let (endian, [t, a, b, c]) = found.ok_or(ErrorKind::UnknownFormat)?;
    let trace = match endian {
        Endian::Little => f64::from_le_bytes(source.array(16)?),
        Endian::Big => f64::from_be_bytes(source.array(16)?),
    };

    // The writer's rounding errors add up like a random walk over the plaquettes.
    let tolerance = 1e-12 + 1e-15 * (6.0 * limits::volume([a, b, c, t])? as f64).sqrt();
    let plaquette =
        Stated { what: Average::Plaquette, value: trace / 3.0, tolerance, record: None };
    // Converters that have not measured it leave a zero.
    let plaquette = (trace != 0.0).then_some(plaquette);
    let stored = |format, dims, layout| Stored {
        averages: plaquette.into_iter().collect(),
        ..Stored::new(format, dims, HEADER_BYTES, Encoding(Precision::Double, endian), layout)
    };
    let openqcd = stored(Format::OpenQcd, [a, b, c, t], Layout::OddSites);
    let ddalphaamg = stored(Format::DdAlphaAmg, [c, b, a, t], TIME_FIRST);
    openqcd.check_length(source.len - HEADER_BYTES).map_err(|error| match error {
        // Its magic number passes for a time extent.
        _ if t == MILC_PROPAGATOR => {
            ErrorKind::Unsupported("the file is a MILC propagator, not a gauge field".into())
        }
        ErrorKind::Length { what, expected, found } => {
            let what = format!("{what} in an openQCD export (in one piece) or a DDalphaAMG file");
            ErrorKind::Length { what, expected, found }
        }
        other => other,
    })?;

    match (named, [a, b, c, t].iter().all(|extent| extent % 2 == 0)) {
        (Some(Format::OpenQcd), true) => Ok(openqcd),
        (Some(Format::OpenQcd), false) => {
            Err(ErrorKind::Malformed("an openQCD lattice with an odd extent".into()))
        }
        (None, true) => probe::choose(source, [openqcd, ddalphaamg], plaquette),
        _ => Ok(ddalphaamg),
    }
}

pub(super) fn write(draft: &mut Draft, field: &GaugeField) -> Result<()> {
    let (lattice, dims) = (field.lattice(), field.lattice().dims());
    lattice.check_even_extents()?;
    let extents = DIRECTIONS.map(|axis| (dims[axis] as u32).to_le_bytes());
    let trace = 3.0 * averages::plaquette(field)?;
    draft.write_once(0, &[extents.as_flattened(), &trace.to_le_bytes()].concat())?;
    draft.write(|sink| {
        let (mut link, mut bytes) = (Vec::new(), [0; LINK_BYTES]);
        for (odd, record) in odd_places(lattice) {
            for (number, (site, axis)) in (8 * record..).zip(links_touching(odd, dims)) {
                let Some(values) = field.links(axis).site(site) else { continue };
                link.clear();
                link.extend(values);
                Encoding::DOUBLE_LITTLE.encode(&link, &mut bytes);
                sink.put(HEADER_BYTES + number * LINK_BYTES as u64, &bytes)?;
            }
        }
        Ok(())
    })
}
