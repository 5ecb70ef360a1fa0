//! The settings in a result of any length.

use std::cell::Cell;
use std::fmt;
use std::io::{self, BufReader, Read};

use encoding_rs_io::DecodeReaderBytes;
use serde::Deserializer;
use serde::de::{IgnoredAny, MapAccess, Visitor};
use serde_json::Value;

use super::file::MOST_BYTES;

/// The value of the key `settings` in `json`. All other values stream past.
pub(super) fn settings(json: impl Read) -> Option<Value> {
    let room = Cell::new(MOST_BYTES);
    let reader = BufReader::new(Rationed(DecodeReaderBytes::new(json), &room));
    serde_json::Deserializer::from_reader(reader).deserialize_map(Settings(&room)).ok()?
}

/// Ends once it has given as many bytes as there is room for.
struct Rationed<'a, R>(R, &'a Cell<u64>);

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (&mut self.0).take(self.1.get()).read(buffer)?;
        self.1.update(|room| room - count as u64);
        Ok(count)
    }
}

/// Gives unlimited room to the values that it does not keep.
struct Settings<'a>(&'a Cell<u64>);

impl<'de> Visitor<'de> for Settings<'_> {
    type Value = Option<Value>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a result")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut settings = None;
        while let Some(key) = map.next_key::<String>()? {
            if key == "settings" {
                settings = Some(map.next_value()?);
            } else {
                self.0.set(u64::MAX);
                map.next_value::<IgnoredAny>()?;
            }
            self.0.set(MOST_BYTES);
        }
        Ok(settings)
    }
}
