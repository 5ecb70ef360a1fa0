//! Knowing a file by its content.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::Path;

use xxhash_rust::xxh3::Xxh3;

use crate::error::{Error, at};
use crate::source::check_is_file;

/// The 128-bit XXH3 hash of the file at `path`, as `xxhsum -H2` gives it.
pub fn file_digest(path: impl AsRef<Path>) -> Result<u128, Error> {
    let path = path.as_ref();
    at(path, || {
        check_is_file(path)?;
        let mut hash = Xxh3::new();
        io::copy(&mut BufReader::with_capacity(1 << 16, File::open(path)?), &mut hash)?;
        Ok(hash.digest128())
    })
}
