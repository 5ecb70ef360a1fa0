//! MILC files of versions 5 to 7: 96 bytes of header, then links in single precision.

use super::stored::{Layout, Stored};
use crate::checksum::Checksum;
use crate::encoding::{Encoding, Endian, Precision};
use crate::error::{ErrorKind, Result};
use crate::options::Format;
use crate::source::Source;

const MAGIC: u32 = 20103;
const OLDER_MAGICS: [u32; 2] = [59354, 53546];
const HEADER_BYTES: usize = 96;

/// The byte order in which `start` begins with a magic number of MILC.
pub(super) fn magic(start: &[u8]) -> Option<Endian> {
    let known = |word| word == MAGIC || OLDER_MAGICS.contains(&word);
    [Endian::Little, Endian::Big].into_iter().find(|endian| endian.words(start).take(1).any(known))
}

pub(super) fn read_header(source: &Source) -> Result<Stored> {
    let header = source.array::<HEADER_BYTES>(0)?;
    let endian = magic(&header).ok_or(ErrorKind::UnknownFormat)?;
    let words: Vec<_> = endian.words(&header).collect();
    // The sixteen words after the size are a time stamp.
    let [MAGIC, x, y, z, t, .., order, sum29, sum31] = words[..] else {
        let layout = format!("a MILC layout older than version 5 (magic number {})", words[0]);
        return Err(ErrorKind::Unsupported(layout));
    };
    if order != 0 {
        let layout = format!("a MILC file with a site list (order {order}), not in natural order");
        return Err(ErrorKind::Unsupported(layout));
    }
    let (dims, offset) = ([x, y, z, t].map(|extent| extent as usize), HEADER_BYTES as u64);
    let encoding = Encoding(Precision::Single, endian);
    let stored = Stored {
        checksum: Some(Checksum::Milc(endian, [sum29, sum31])),
        ..Stored::new(Format::Milc, dims, offset, encoding, Layout::standard(3))
    };
    stored.check_length(source.len - offset)?;
    Ok(stored)
}
