//! NERSC files: lines of `KEY = value`, then the links.

use equigrid_gauge::GaugeField;
use equigrid_linear::C64;

use super::chain::{Entries, SeaRecord};
use super::stored::{Average, Layout, Stated, Stored, write_standard};
use super::{ChainRecord, averages};
use crate::atomic::Draft;
use crate::checksum::{Checksum, parse_word};
use crate::encoding::{Encoding, Endian, Precision};
use crate::error::{ErrorKind, Result, excerpt};
use crate::limits::MAX_HEADER_BYTES;
use crate::options::Format;
use crate::source::Source;

pub(super) const BEGIN: &str = "BEGIN_HEADER";
const END: &str = "END_HEADER";

/// The lines of a header.
struct Keys(String);

impl Keys {
    /// The header, and the offset of the data.
    fn read(source: &Source) -> Result<(Self, u64)> {
        const USUALLY_ENOUGH: u64 = 8 << 10;
        for count in [USUALLY_ENOUGH, MAX_HEADER_BYTES] {
            let bytes = source.start(count)?;
            let mut end = 0;
            for line in bytes.split_inclusive(|&byte| byte == b'\n') {
                end += line.len();
                if line.ends_with(b"\n") && line.trim_ascii() == END.as_bytes() {
                    return Ok((Self(String::from_utf8_lossy(&bytes[..end]).into()), end as u64));
                }
            }
        }
        Err(if source.len > MAX_HEADER_BYTES {
            let what = format!("the length of the NERSC header, which has no {END},");
            ErrorKind::Limit { what, limit: MAX_HEADER_BYTES }
        } else {
            ErrorKind::Malformed(format!("the NERSC header is truncated or has no {END}"))
        })
    }

    /// The last value of `key` that is not empty. Upper case wins over any other spelling.
    fn get(&self, key: &str) -> Option<&str> {
        let pairs = self.0.lines().filter_map(|line| line.split_once('='));
        let pairs = pairs.map(|(name, value)| (name.trim(), value.trim()));
        let given =
            pairs.filter(|(name, value)| name.eq_ignore_ascii_case(key) && !value.is_empty());
        given.max_by_key(|&(name, _)| name == key).map(|(_, value)| value)
    }

    fn parsed<T>(&self, key: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
        let invalid = |value| ErrorKind::Malformed(format!("invalid {key} `{}`", excerpt(value)));
        self.get(key).map(|value| parse(value).ok_or_else(|| invalid(value))).transpose()
    }
}

pub(super) fn read_header(source: &Source) -> Result<Stored> {
    let (keys, offset) = Keys::read(source)?;
    let missing = |key: &str| ErrorKind::Malformed(format!("the NERSC header has no {key}"));
    let unsupported = |key, value| ErrorKind::Unsupported(format!("{key} `{}`", excerpt(value)));

    let datatype = keys.get("DATATYPE").ok_or_else(|| missing("DATATYPE"))?;
    let rows = match datatype.to_ascii_uppercase().as_str() {
        "4D_SU3_GAUGE_3X3" => 3,
        "4D_SU3_GAUGE" => 2,
        _ => return Err(unsupported("not an SU(3) gauge field, but DATATYPE", datatype)),
    };
    let mut dims = [0; 4];
    for (number, extent) in (1..).zip(&mut dims) {
        let key = format!("DIMENSION_{number}");
        *extent = keys.parsed(&key, |text| text.parse().ok())?.ok_or_else(|| missing(&key))?;
    }
    let floats = keys.get("FLOATING_POINT").unwrap_or("IEEE32");
    let encoding = match floats.to_ascii_uppercase().as_str() {
        "IEEE32BIG" => Encoding(Precision::Single, Endian::Big),
        "IEEE32LITTLE" => Encoding(Precision::Single, Endian::Little),
        "IEEE32" => guess_byte_order(source, offset, Precision::Single)?,
        "IEEE64BIG" => Encoding::DOUBLE_BIG,
        "IEEE64LITTLE" => Encoding::DOUBLE_LITTLE,
        "IEEE64" => guess_byte_order(source, offset, Precision::Double)?,
        _ => return Err(unsupported("FLOATING_POINT", floats)),
    };
    let stated =
        |key, what| keys.parsed(key, |text| Some(Stated::printed(what, text.parse().ok()?)));
    let averages =
        [stated("PLAQUETTE", Average::Plaquette)?, stated("LINK_TRACE", Average::LinkTrace)?];
    let stored = Stored {
        checksum: keys.parsed("CHECKSUM", parse_word)?.map(|sum| Checksum::Nersc(encoding.1, sum)),
        averages: averages.into_iter().flatten().collect(),
        chain: ChainRecord::read(keys.get("CREATOR"), |key| keys.get(key)),
        sea: SeaRecord::read(keys.get("CREATOR"), |key| keys.get(key)),
        ..Stored::new(Format::Nersc, dims, offset, encoding, Layout::standard(rows))
    };
    stored.check_length(source.len - offset)?;
    Ok(stored)
}

/// Writers disagree on the byte order of a bare `IEEE32` or `IEEE64`. The wrong one scatters the
/// exponents, so take the one that gives more entries of order one; the checksum then confirms it.
fn guess_byte_order(source: &Source, offset: u64, precision: Precision) -> Result<Encoding> {
    const SAMPLE_BYTES: u64 = 64 << 10;
    let bytes = source.bytes(offset, SAMPLE_BYTES.min(source.len - offset))?;
    let plausible = |&encoding: &Encoding| {
        let mut values = vec![C64::ZERO; bytes.len() / precision.complex_bytes()];
        encoding.decode(&bytes, &mut values);
        values.iter().filter(|value| (1e-3..4.0).contains(&value.l1_norm())).count()
    };
    let [little, big] = [Endian::Little, Endian::Big].map(|endian| Encoding(precision, endian));
    Ok(std::cmp::max_by_key(little, big, plausible))
}

pub(super) fn write(draft: &mut Draft, field: &GaugeField, entries: Entries) -> Result<()> {
    let dims @ [x, y, z, t] = field.lattice().dims();
    let (plaquette, link_trace) = (averages::plaquette(field)?, averages::link_trace(field)?);
    let place: String = match entries.is_empty() {
        false => entries.iter().map(|(key, value)| format!("{key} = {value}\n")).collect(),
        true => "SEQUENCE_NUMBER = 1\n".into(),
    };
    // Grid insists on every one of these keys. The dates stay empty: one field gives one file.
    let header = |checksum: Checksum| {
        format!(
            "{BEGIN}\nHDR_VERSION = 1.0\nDATATYPE = 4D_SU3_GAUGE_3x3\nSTORAGE_FORMAT = 1.0\n\
             DIMENSION_1 = {x}\nDIMENSION_2 = {y}\nDIMENSION_3 = {z}\nDIMENSION_4 = {t}\n\
             LINK_TRACE = {link_trace:.15}\nPLAQUETTE = {plaquette:.15}\n\
             BOUNDARY_1 = PERIODIC\nBOUNDARY_2 = PERIODIC\n\
             BOUNDARY_3 = PERIODIC\nBOUNDARY_4 = PERIODIC\n\
             CHECKSUM = {checksum}\nSCIDAC_CHECKSUMA = 0\nSCIDAC_CHECKSUMB = 0\n\
             ENSEMBLE_ID = equigrid\nENSEMBLE_LABEL = {}\n{place}\
             CREATOR = equigrid\nCREATOR_HARDWARE = unknown\n\
             CREATION_DATE = \nARCHIVE_DATE = \nFLOATING_POINT = IEEE64BIG\n{END}\n",
            equigrid_lattice::size_text(dims)
        )
    };
    let blank = Checksum::Nersc(Endian::Big, 0);
    let checksum = write_standard(draft, field, header(blank).len() as u64, blank)?;
    draft.write_once(0, header(checksum).as_bytes())
}
