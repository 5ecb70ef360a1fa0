//! With serde: a number, or `"auto"` for none, since TOML has no null.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number of levels, or `auto`")]
enum Written {
    Number(usize),
    Word(String),
}

pub(super) fn serialize<S: Serializer>(value: &Option<usize>, to: S) -> Result<S::Ok, S::Error> {
    match value {
        Some(number) => to.serialize_u64(*number as u64),
        None => to.serialize_str("auto"),
    }
}

pub(super) fn deserialize<'d, D: Deserializer<'d>>(from: D) -> Result<Option<usize>, D::Error> {
    match Written::deserialize(from)? {
        Written::Number(number) => Ok(Some(number)),
        Written::Word(word) if word.eq_ignore_ascii_case("auto") => Ok(None),
        Written::Word(word) => Err(D::Error::custom(format!("`{word}` is no number, nor `auto`"))),
    }
}
