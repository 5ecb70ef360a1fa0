//! Reading the records of a LIME file.

use equigrid_lattice::Coordinates;

use crate::error::{ErrorKind, Result, excerpt};
use crate::limits::{self, MAX_HEADER_BYTES};
use crate::scidac::{HEADER_BYTES, MAGIC, SCIDAC_DATA};
use crate::source::Source;

pub(crate) const ILDG_DATA: &str = "ildg-binary-data";

pub(crate) struct Record {
    pub(crate) kind: String,
    pub(crate) offset: u64,
    pub(crate) length: u64,
}

impl Record {
    pub(crate) fn is_data(&self) -> bool {
        [ILDG_DATA, SCIDAC_DATA].contains(&self.kind.as_str())
    }
}

/// All records, up to the `most`. The flags that group them into messages are ignored: writers get them wrong.
pub(crate) fn list_records(source: &Source, most: u64) -> Result<Vec<Record>> {
    let (mut records, mut position) = (Vec::new(), 0);
    while position < source.len {
        limits::check("the number of LIME records", records.len() as u64 + 1, most)?;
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
pub(crate) struct Text(pub(crate) &'static str, pub(crate) Option<String>);

impl Text {
    /// The first record of `kind` among `records`.
    pub(crate) fn find<'a>(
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

    pub(crate) fn tag(&self, name: &str) -> Option<&str> {
        let content = self.1.as_ref()?.split_once(&format!("<{name}>"))?.1.split('<').next()?;
        Some(content.trim()).filter(|content| !content.is_empty())
    }

    pub(crate) fn invalid(&self, name: &str) -> ErrorKind {
        let content = excerpt(self.tag(name).unwrap_or_default());
        ErrorKind::Malformed(format!("invalid <{name}> `{content}` in {}", self.0))
    }

    pub(crate) fn optional<T>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        self.tag(name).map(|content| parse(content).ok_or_else(|| self.invalid(name))).transpose()
    }

    /// The lattice size in a SciDAC file's first record.
    pub(crate) fn dims(&self) -> Result<Option<Coordinates>> {
        self.optional("dims", |text| {
            let extents: Option<Vec<_>> = text.split_whitespace().map(|n| n.parse().ok()).collect();
            extents?.try_into().ok()
        })
    }

    /// The values of tags that a record must have, if there is a record.
    pub(crate) fn all<T: Default, const N: usize>(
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
