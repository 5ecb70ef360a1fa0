//! The LIME records that QIO puts around a field, for gauge files and propagators alike.

use equigrid_lattice::Coordinates;

use crate::checksum::Checksum;

pub(crate) const MAGIC: [u8; 4] = [0x45, 0x67, 0x89, 0xab];
pub(crate) const HEADER_BYTES: usize = 144;

pub(crate) const SCIDAC_DATA: &str = "scidac-binary-data";
pub(crate) const SCIDAC_FILE: &str = "scidac-private-file-xml";
pub(crate) const SCIDAC_RECORD: &str = "scidac-private-record-xml";
pub(crate) const SCIDAC_CHECKSUM: &str = "scidac-checksum";

const BEGINS_MESSAGE: u16 = 0x8000;
const ENDS_MESSAGE: u16 = 0x4000;

/// The message that opens a file, with the writer's own `xml`.
pub(crate) fn file_records([x, y, z, t]: Coordinates, xml: &str) -> Vec<u8> {
    let file = format!(
        "<scidacFile><version>1.1</version><spacetime>4</spacetime>\
         <dims>{x} {y} {z} {t} </dims><volfmt>0</volfmt></scidacFile>"
    );
    [
        xml_record(SCIDAC_FILE, BEGINS_MESSAGE, &file),
        xml_record("scidac-file-xml", ENDS_MESSAGE, xml),
    ]
    .concat()
}

/// The start of a field's message: QIO's tags in `description`, then the writer's own `xml`.
pub(crate) fn field_records(description: &str, xml: &str) -> Vec<u8> {
    let record = format!(
        "<scidacRecord><version>1.1</version><date>unknown</date>{description}</scidacRecord>"
    );
    [xml_record(SCIDAC_RECORD, BEGINS_MESSAGE, &record), xml_record("scidac-record-xml", 0, xml)]
        .concat()
}

/// The end of a field's message. Its length is the same for every SciDAC `checksum`.
pub(crate) fn checksum_record(checksum: Checksum) -> Vec<u8> {
    let sums = checksum.words();
    let xml = format!(
        "<scidacChecksum><version>1.0</version><suma>{}</suma><sumb>{}</sumb></scidacChecksum>",
        sums[0], sums[1]
    );
    xml_record(SCIDAC_CHECKSUM, ENDS_MESSAGE, &xml)
}

pub(crate) fn record_header(kind: &str, flags: u16, length: u64) -> Vec<u8> {
    let version = 1_u16.to_be_bytes();
    let mut bytes =
        [&MAGIC[..], &version, &flags.to_be_bytes(), &length.to_be_bytes(), kind.as_bytes()]
            .concat();
    bytes.resize(HEADER_BYTES, 0);
    bytes
}

pub(crate) fn text_record(kind: &str, flags: u16, text: &str) -> Vec<u8> {
    let mut bytes = [&record_header(kind, flags, text.len() as u64), text.as_bytes()].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

pub(crate) fn xml_record(kind: &str, flags: u16, xml: &str) -> Vec<u8> {
    text_record(kind, flags, &format!(r#"<?xml version="1.0" encoding="UTF-8"?>{xml}"#))
}
