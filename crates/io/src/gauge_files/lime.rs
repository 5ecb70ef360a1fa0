//! ILDG and SciDAC files: a sequence of LIME records, one of which holds the links.

use equigrid_gauge::GaugeField;
use equigrid_lattice::Coordinates;
use equigrid_linear::C64;

use super::stored::{Average, LINK_BYTES, Layout, Stated, Stored, write_standard};
use crate::atomic::Draft;
use crate::checksum::{Checksum, parse_word};
use crate::encoding::{Encoding, Endian, Precision};
use crate::error::{ErrorKind, Result, excerpt};
use crate::limits::{self, MAX_HEADER_BYTES, MAX_RECORDS};
use crate::options::Format;
use crate::scidac::{
    self, HEADER_BYTES, MAGIC, SCIDAC_CHECKSUM, SCIDAC_DATA, SCIDAC_FILE, SCIDAC_RECORD,
};
use crate::source::Source;

const ILDG_DATA: &str = "ildg-binary-data";
const ILDG_FORMAT: &str = "ildg-format";

struct Record {
    kind: String,
    offset: u64,
    length: u64,
}

impl Record {
    fn is_data(&self) -> bool {
        [ILDG_DATA, SCIDAC_DATA].contains(&self.kind.as_str())
    }
}

/// All records. The flags that group them into messages are ignored: writers get them wrong.
fn list_records(source: &Source) -> Result<Vec<Record>> {
    let (mut records, mut position) = (Vec::new(), 0);
    while position < source.len {
        limits::check("the number of LIME records", records.len() as u64 + 1, MAX_RECORDS)?;
        let header = source.array::<HEADER_BYTES>(position)?;
        if !header.starts_with(&MAGIC) {
            return Err(ErrorKind::Malformed(format!("no LIME record starts at byte {position}")));
        }
        let name = header[16..].split(|&byte| byte == 0).next().unwrap_or_default();
        let kind = String::from_utf8_lossy(name).trim().to_owned();
        let length = u64::from_be_bytes(header.as_chunks().0[1]);
        let offset = position + HEADER_BYTES as u64;
        let padded = length.checked_next_multiple_of(8).unwrap_or(u64::MAX);
        source.check_holds(offset, padded)?;
        records.push(Record { kind, offset, length });
        position = offset + padded;
    }
    Ok(records)
}

/// The text of a record, if there is one. Real files are not well-formed XML, so tags are searched.
struct Text(&'static str, Option<String>);

impl Text {
    /// The first record of `kind` among `records`.
    fn find<'a>(
        source: &Source,
        kind: &'static str,
        mut records: impl Iterator<Item = &'a Record>,
    ) -> Result<Self> {
        let read = |record: &Record| {
            limits::check(&format!("the length of {kind}"), record.length, MAX_HEADER_BYTES)?;
            source.text(record.offset, record.length)
        };
        Ok(Self(kind, records.find(|record| record.kind == kind).map(read).transpose()?))
    }

    fn tag(&self, name: &str) -> Option<&str> {
        let content = self.1.as_ref()?.split_once(&format!("<{name}>"))?.1.split('<').next()?;
        Some(content.trim()).filter(|content| !content.is_empty())
    }

    fn invalid(&self, name: &str) -> ErrorKind {
        let content = excerpt(self.tag(name).unwrap_or_default());
        ErrorKind::Malformed(format!("invalid <{name}> `{content}` in {}", self.0))
    }

    fn optional<T>(&self, name: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
        self.tag(name).map(|content| parse(content).ok_or_else(|| self.invalid(name))).transpose()
    }

    /// The values of tags that a record must have, if there is a record.
    fn all<T: Default, const N: usize>(
        &self,
        names: [&str; N],
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<[T; N]>> {
        let Some(_) = self.1 else { return Ok(None) };
        let mut values = names.map(|_| T::default());
        for (value, name) in values.iter_mut().zip(names) {
            *value = self.optional(name, &parse)?.ok_or_else(|| self.invalid(name))?;
        }
        Ok(Some(values))
    }
}

/// The first gauge field in the file. `dims` serves if no record states a size.
pub(super) fn read_header(source: &Source, dims: Option<Coordinates>) -> Result<Stored> {
    let records = list_records(source)?;
    let data: Vec<_> = (0..records.len()).filter(|&index| records[index].is_data()).collect();
    let mut refusal = None;
    for &index in &data {
        match describe(source, &records, index, dims) {
            // Another kind of field, such as a colour vector, can come before the links.
            Err(other @ ErrorKind::Unsupported(_)) => refusal = refusal.or(Some(other)),
            result => {
                if data.last() != Some(&index) {
                    tracing::warn!("the LIME file holds further fields: reading the first links");
                }
                return result;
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
        None => shared(SCIDAC_FILE)?.optional("dims", |text| {
            let extents: Option<Vec<_>> = text.split_whitespace().map(|n| n.parse().ok()).collect();
            extents?.try_into().ok()
        })?,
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
    let stored = Stored {
        checksum: sums.all(["suma", "sumb"], parse_word)?.map(Checksum::Scidac),
        averages: averages.into_iter().flatten().collect(),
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
pub(super) fn write(draft: &mut Draft, field: &GaugeField) -> Result<()> {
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
    let creator = "<info><creator>equigrid</creator></info>";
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
