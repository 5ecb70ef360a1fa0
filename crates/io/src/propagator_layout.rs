//! Where the solutions are in a SciDAC propagator.

use equigrid_lattice::Coordinates;

use crate::checksum::{Checksum, parse_word};
use crate::encoding::{Encoding, Endian, Precision};
use crate::error::{ErrorKind, Result, check_dims, check_length};
use crate::lime::{Text, list_records};
use crate::limits::{self, MAX_SPINORS};
use crate::scidac::{SCIDAC_CHECKSUM, SCIDAC_FILE, SCIDAC_RECORD};
use crate::source::Source;

pub(crate) const FILE_TAG: &str = "usqcdPropFile";
pub(crate) const SOLUTION_TAG: &str = "usqcdPropInfo";

/// Four for a source, and four for its solution.
const RECORDS_IN_PAIR: u64 = 8;

/// One spinor on all sites, with x fastest.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Solution {
    pub(crate) offset: u64,
    pub(crate) encoding: Encoding,
    pub(crate) checksum: Option<Checksum>,
}

/// The solutions of a file for a lattice of `dims`, at least one, and its writer's note.
pub(crate) fn read(source: &Source, dims: Coordinates) -> Result<(Vec<Solution>, Option<String>)> {
    let records = list_records(source, RECORDS_IN_PAIR * (MAX_SPINORS + 1))?;
    let mut solutions = Vec::new();
    for index in (0..records.len()).filter(|&index| records[index].is_data()) {
        let before = || records[..index].iter().rev().take_while(|record| !record.is_data());
        let label = Text::find(source, "scidac-record-xml", before())?;
        if !label.1.is_some_and(|text| text.contains(SOLUTION_TAG)) {
            continue;
        }
        if solutions.is_empty() {
            let stated = Text::find(source, SCIDAC_FILE, records.iter())?.dims()?;
            check_dims("the propagator", stated.ok_or(ErrorKind::MissingDims)?, dims)?;
        }
        let precision = match Text::find(source, SCIDAC_RECORD, before())?.tag("precision") {
            Some("F") => Precision::Single,
            _ => Precision::Double,
        };
        let (data, what) = (&records[index], format!("solution {}", solutions.len()));
        check_length(
            what,
            limits::volume(dims)? * 12 * precision.complex_bytes() as u64,
            data.length,
        )?;
        let after = records[index + 1..].iter().take_while(|record| !record.is_data());
        let sums = Text::find(source, SCIDAC_CHECKSUM, after)?.all(["suma", "sumb"], parse_word)?;
        let encoding = Encoding(precision, Endian::Big);
        solutions.push(Solution {
            offset: data.offset,
            encoding,
            checksum: sums.map(Checksum::Scidac),
        });
    }
    if solutions.is_empty() {
        return Err(ErrorKind::Unsupported("the LIME file holds no USQCD propagator".into()));
    }
    let note = Text::find(source, "scidac-file-xml", records.iter())?;
    Ok((solutions, note.tag("info").map(String::from)))
}
