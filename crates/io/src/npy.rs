//! The header of a NumPy array of complex numbers.
//!
//! The three keys are looked up directly: a general parser of Python literals recurses without
//! bound on a damaged header.

use crate::encoding::{Encoding, Endian, Precision};
use crate::error::{ErrorKind, Result, check_length, excerpt};
use crate::limits::{self, MAX_HEADER_BYTES};
use crate::source::Source;

pub(crate) const MAGIC: &[u8; 6] = b"\x93NUMPY";

#[derive(Debug)]
pub(crate) struct Array {
    pub(crate) shape: Vec<usize>,
    pub(crate) encoding: Encoding,
    /// Whether the first axis is the fastest.
    pub(crate) fortran_order: bool,
    pub(crate) offset: u64,
}

impl Array {
    /// Reads the header, and checks it against the length of the file.
    pub(crate) fn open(source: &Source) -> Result<Self> {
        let [magic @ .., major, minor] = source.array::<8>(0)?;
        let (start, length) = match (major, minor) {
            _ if &magic != MAGIC => return Err(ErrorKind::Unsupported("not a NumPy file".into())),
            (1, 0) => (10, u16::from_le_bytes(source.array(8)?).into()),
            (2 | 3, 0) => (12, u32::from_le_bytes(source.array(8)?).into()),
            _ => return Err(ErrorKind::Unsupported(format!("NumPy version {major}.{minor}"))),
        };
        limits::check("the length of the NumPy header", length, MAX_HEADER_BYTES)?;
        let text = source.text(start, length)?.replace('"', "'");
        let invalid = |key| ErrorKind::Malformed(format!("the NumPy header has no valid `{key}`"));

        let descr = enclosed(&text, "descr", '\'', '\'').ok_or_else(|| invalid("descr"))?;
        let encoding = match descr {
            "<c16" => Encoding::DOUBLE_LITTLE,
            ">c16" => Encoding::DOUBLE_BIG,
            "<c8" => Encoding(Precision::Single, Endian::Little),
            ">c8" => Encoding(Precision::Single, Endian::Big),
            other => {
                return Err(ErrorKind::Unsupported(format!(
                    "NumPy type `{}`; use complex128 or complex64",
                    excerpt(other)
                )));
            }
        };
        let fortran_order = match after_key(&text, "fortran_order") {
            Some(value) if value.starts_with("True") => true,
            Some(value) if value.starts_with("False") => false,
            _ => return Err(invalid("fortran_order")),
        };
        let shape = shape(&text).ok_or_else(|| invalid("shape"))?;

        let array = Self { shape, encoding, fortran_order, offset: start + length };
        let bytes = (array.shape.iter())
            .fold(encoding.complex_bytes() as u64, |bytes, &n| bytes.saturating_mul(n as u64));
        let what = format!("a `{descr}` array of shape {}", tuple(&array.shape));
        check_length(what, bytes, source.len - array.offset)?;
        Ok(array)
    }

    /// The error for an array whose shape is not the `expected` one.
    pub(crate) fn wrong_shape(&self, expected: &str) -> ErrorKind {
        ErrorKind::Unsupported(format!("an array of shape {}; {expected}", tuple(&self.shape)))
    }
}

fn after_key<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    Some(text.split_once(&format!("'{key}'"))?.1.trim_start().strip_prefix(':')?.trim_start())
}

fn enclosed<'a>(text: &'a str, key: &str, open: char, close: char) -> Option<&'a str> {
    Some(after_key(text, key)?.strip_prefix(open)?.split_once(close)?.0)
}

fn shape(text: &str) -> Option<Vec<usize>> {
    const MOST_AXES: usize = 64;
    let extents = enclosed(text, "shape", '(', ')')?.trim().split_terminator(',');
    // Python 2 marks long integers with an L.
    let shape: Option<Vec<_>> =
        extents.map(|extent| extent.trim().trim_end_matches('L').parse().ok()).collect();
    shape.filter(|shape| shape.len() <= MOST_AXES)
}

fn tuple(shape: &[usize]) -> String {
    format!("({})", shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", "))
}

/// The header of a little-endian complex128 array in C order, with two axes or more.
pub(crate) fn header(shape: &[usize]) -> Vec<u8> {
    let text = format!("{{'descr': '<c16', 'fortran_order': False, 'shape': {}, }}", tuple(shape));
    // The data start at a multiple of 64 bytes, after ten leading bytes and a newline.
    let width = (text.len() + 11).next_multiple_of(64) - 11;
    let text = format!("{text:width$}\n");
    [&MAGIC[..], &[1, 0], &(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
}
