//! ILDG and SciDAC files: a sequence of LIME records, one of which holds the links.

use equigrid_gauge::GaugeField;
use equigrid_lattice::Coordinates;
use equigrid_linear::C64;

use super::ChainRecord;
use super::chain::{Entries, SeaRecord};
use super::stored::{Average, LINK_BYTES, Layout, Stated, Stored, write_standard};
use crate::atomic::Draft;
use crate::checksum::{Checksum, parse_word};
use crate::encoding::{Encoding, Endian, Precision};
use crate::error::{ErrorKind, Result, excerpt};
use crate::lime::{ILDG_DATA, Record, Text, list_records};
use crate::limits::{self, MAX_RECORDS};
use crate::options::Format;
use crate::scidac::{self, SCIDAC_CHECKSUM, SCIDAC_DATA, SCIDAC_FILE, SCIDAC_RECORD};
use crate::source::Source;

const ILDG_FORMAT: &str = "ildg-format";

/// The first gauge field in the file. `dims` serves if no record states a size.
pub(super) fn read_header(source: &Source, dims: Option<Coordinates>) -> Result<Stored> {
    let records = list_records(source, MAX_RECORDS)?;
    let data: Vec<_> = (0..records.len()).filter(|&index| records[index].is_data()).collect();
    let mut refusal = None;
    for &index in &data {
        match describe(source, &records, index, dims) {
            // Another kind of field, such as a colour vector, can come before the links.
            Err(other @ ErrorKind::Unsupported(_)) => refusal = refusal.or(Some(other)),
            result => {
                let mut stored = result?;
                if data.len() > 1 {
                    stored.notes.push(
                        "the LIME file holds further fields: its first links are read".into(),
                    );
                }
                return Ok(stored);
            }
        }
    }
    let no_data = format!("the LIME file is truncated or has no {ILDG_DATA} or {SCIDAC_DATA}");
    Err(refusal.unwrap_or(ErrorKind::Malformed(no_data)))
}

/// What the other records say about the data in record number `index`.
fn describe(
    source: &Source,
    records: &[Record],
    index: usize,
    given_dims: Option<Coordinates>,
) -> Result<Stored> {
    let data = &records[index];
    let before = || records[..index].iter().rev();
    let after = || records[index + 1..].iter().take_while(|record| !record.is_data());
    let own_before = || before().take_while(|record| !record.is_data());
    let own = |kind| Text::find(source, kind, own_before().chain(after()));
    let shared = |kind| Text::find(source, kind, before().chain(after()));

    let (format, ildg) = match data.kind.as_str() {
        ILDG_DATA => (Format::Ildg, shared(ILDG_FORMAT)?),
        _ => (Format::Scidac, Text(ILDG_FORMAT, None)),
    };
    let scidac = own(SCIDAC_RECORD)?;
    check_is_gauge_field(&ildg, &scidac)?;

    let grid = own("grid-format")?;
    let dims = match ildg.all(["lx", "ly", "lz", "lt"], |text| text.parse().ok())? {
        Some(dims) => Some(dims),
        None => shared(SCIDAC_FILE)?.dims()?,
    };
    let stated_dims = if dims.is_some() { dims } else { grid_dims(&grid)? };
    let dims = stated_dims.or(given_dims).ok_or(ErrorKind::MissingDims)?;
    let rows = ildg.optional("rows", |text| text.parse().ok().filter(|n| (2..=3).contains(n)))?;
    let rows = rows.unwrap_or(3);
    let precision = match (ildg.tag("precision"), scidac.tag("precision")) {
        (Some("32"), _) | (None, Some("F")) => Precision::Single,
        (Some("64"), _) | (None, Some("D")) => Precision::Double,
        (Some(_), _) => return Err(ildg.invalid("precision")),
        (None, Some(_)) => return Err(scidac.invalid("precision")),
        _ => match precision_of_rows(source, data)? {
            Some(precision) => precision,
            None if data.length == limits::volume(dims)? * 96 * rows as u64 => Precision::Single,
            None => Precision::Double,
        },
    };

    // A checksum before the data is theirs only if no other data precede it.
    let is_first = !before().any(Record::is_data);
    let sums = Text::find(source, SCIDAC_CHECKSUM, after().chain(before().filter(|_| is_first)))?;
    let xlf = own("xlf-info")?;
    let averages = [
        stated(&grid, Average::Plaquette, grid.tag("plaquette")),
        stated(&grid, Average::LinkTrace, grid.tag("link_trace")),
        stated(&xlf, Average::Plaquette, xlf_plaquette(&xlf)),
    ];
    let encoding = Encoding(precision, Endian::Big);
    let info = own("scidac-record-xml").unwrap_or(Text("", None));
    let stored = Stored {
        checksum: sums.all(["suma", "sumb"], parse_word)?.map(Checksum::Scidac),
        averages: averages.into_iter().flatten().collect(),
        chain: ChainRecord::read(info.tag("creator"), |key| info.tag(&key.to_lowercase())),
        sea: SeaRecord::read(info.tag("creator"), |key| info.tag(&key.to_lowercase())),
        dims_are_given: stated_dims.is_none(),
        ..Stored::new(format, dims, data.offset, encoding, Layout::standard(rows))
    };
    stored.check_length(data.length)?;
    Ok(stored)
}

fn check_is_gauge_field(ildg: &Text, scidac: &Text) -> Result<()> {
    let content = match (ildg.tag("field"), scidac.tag("typesize"), scidac.tag("datacount")) {
        (Some(field), ..) if field.eq_ignore_ascii_case("su3gauge") => return Ok(()),
        (Some(field), ..) => format!("the field `{}`", excerpt(field)),
        (_, Some("72" | "144"), Some("4")) | (_, Some("288" | "576"), Some("1")) => return Ok(()),
        (_, Some(size), Some(count)) if ildg.1.is_none() => {
            format!("{} items of {} bytes a site", excerpt(count), excerpt(size))
        }
        _ => return Ok(()),
    };
    Err(ErrorKind::Unsupported(format!("the LIME file holds {content}, not SU(3) links")))
}

/// The size in Grid's own record, which is all that its checkpoints have.
fn grid_dims(grid: &Text) -> Result<Option<Coordinates>> {
    let list = grid
        .1
        .as_ref()
        .and_then(|text| text.split_once("<dimension>")?.1.split_once("</dimension>"));
    let Some((list, _)) = list else { return Ok(None) };
    let extent = |element: &str| element.split('<').next()?.trim().parse().ok();
    let extents: Option<Vec<usize>> = list.split("<elem>").skip(1).map(extent).collect();
    let extents = extents.ok_or_else(|| grid.invalid("dimension"))?;
    let other = format!("the LIME file holds a field in {} dimensions", extents.len());
    extents.try_into().map(Some).map_err(|_| ErrorKind::Unsupported(other))
}

/// The precision in which the first rows of `data` have length 1, if there is one.
///
/// The length of the data cannot tell: twice the sites in half the bits take as many bytes.
fn precision_of_rows(source: &Source, data: &Record) -> Result<Option<Precision>> {
    const SAMPLE_BYTES: u64 = 48 << 10;
    let bytes = source.bytes(data.offset, data.length.min(SAMPLE_BYTES))?;
    Ok([Precision::Double, Precision::Single].into_iter().find(|&precision| {
        let mut values = vec![C64::ZERO; bytes.len() / precision.complex_bytes()];
        Encoding(precision, Endian::Big).decode(&bytes, &mut values);
        let lengths = values.chunks_exact(3).map(|row| row.iter().map(C64::norm_sqr).sum::<f64>());
        2 * lengths.filter(|length| (length - 1.0).abs() < 1e-3).count() > values.len() / 3
    }))
}

/// An average in an informative `record`. Writers that have not measured it leave a zero.
fn stated(record: &Text, what: Average, text: Option<&str>) -> Option<Stated> {
    let value = text?.parse().ok().filter(|&value| value != 0.0)?;
    Some(Stated { record: Some(record.0), ..Stated::printed(what, value) })
}

/// The plaquette in the text of tmLQCD and CL2QCD, or in the XML of later tmLQCD versions.
fn xlf_plaquette(info: &Text) -> Option<&str> {
    let in_text = || {
        let value = info.1.as_ref()?.split_once("plaquette")?.1.trim_start().strip_prefix('=')?;
        value.trim_start().split(|c: char| c.is_whitespace() || c == ',' || c == '\0').next()
    };
    info.tag("plaquette").or_else(in_text)
}

/// Writes the SciDAC records around the ILDG ones, as QIO does, for readers of either kind.
pub(super) fn write(draft: &mut Draft, field: &GaugeField, entries: Entries) -> Result<()> {
    let [x, y, z, t] = field.lattice().dims();
    let length = (field.lattice().volume() * 4 * LINK_BYTES) as u64;
    let description = "<recordtype>0</recordtype><datatype>QDP_D3_ColorMatrix</datatype>\
         <precision>D</precision><colors>3</colors><spins>1</spins><typesize>144</typesize>\
         <datacount>4</datacount>";
    let ildg = format!(
        "<ildgFormat xmlns=\"http://www.lqcd.org/ildg\"><version>1.0</version>\
         <field>su3gauge</field><precision>64</precision>\
         <lx>{x}</lx><ly>{y}</ly><lz>{z}</lz><lt>{t}</lt></ildgFormat>"
    );
    let tags: String = entries
        .iter()
        .map(|(key, value)| format!("<{0}>{value}</{0}>", key.to_lowercase()))
        .collect();
    let creator = &format!("<info><creator>equigrid</creator>{tags}</info>");
    let head = [
        scidac::file_records(field.lattice().dims(), creator),
        scidac::field_records(description, creator),
        scidac::xml_record(ILDG_FORMAT, 0, &ildg),
        scidac::text_record("ildg-data-lfn", 0, "unregistered"),
        scidac::record_header(ILDG_DATA, 0, length),
    ]
    .concat();
    draft.write_once(0, &head)?;

    let offset = head.len() as u64;
    let checksum = write_standard(draft, field, offset, Checksum::Scidac([0; 2]))?;
    draft.write_once(offset + length, &scidac::checksum_record(checksum))
}
