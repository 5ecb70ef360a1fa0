//! Reading settings: a TOML file, or what an earlier run has recorded.

use std::io::Read;
use std::path::Path;

use equigrid_system::{Provenance, action_json};
use serde_json::{Value, json};

use crate::failure::Failure;

/// Far beyond any recipe. It keeps a gauge file, named by mistake, out of memory.
const MOST_BYTES: u64 = 1 << 24;
const UNKNOWN: char = char::REPLACEMENT_CHARACTER;

/// The settings in the file at `path`, whichever of the three kinds it is.
pub(super) fn read(path: &Path) -> Result<Value, Failure> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes))
        .map_err(|error| Failure::failed(format!("{}: {error}", path.display())))?;
    // Safetensors: a 64-bit length, then JSON. No text has four zero bytes in a row.
    if bytes.get(4..9) == Some(b"\0\0\0\0{") {
        return Ok(of_model(&Provenance::of_file(path)?));
    }
    let parsed = match bytes.len() as u64 {
        MOST_BYTES => Err("far too long for a recipe".into()),
        _ => decode(&bytes).and_then(|text| parse(&text)),
    };
    parsed.map_err(|why| Failure::usage(format!("{}: {}", path.display(), why.trim_end())))
}

/// The settings that trained a model.
pub(super) fn of_model(model: &Provenance) -> Value {
    let mut settings = json!(model.recipe);
    settings["model"] = json!(model.name);
    settings["mass"] = json!(model.action.mass);
    for (key, value) in action_json::typed(model.action) {
        settings[key] = value;
    }
    settings["seed"] = json!(model.seed);
    settings
}

/// UTF-8 or UTF-16, with or without a byte-order mark. A recipe starts with an ASCII character,
/// whose zero byte gives UTF-16 away. Bytes of a code page become [`UNKNOWN`].
fn decode(bytes: &[u8]) -> Result<String, String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks();
        let units: Vec<_> = pairs.iter().map(|&pair| unit(pair)).collect();
        String::from_utf16(&units).ok().filter(|_| rest.is_empty())
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [_, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, ..] => utf16(u16::from_be_bytes),
        _ => Some(String::from_utf8_lossy(bytes).into()),
    };
    let text = text.filter(|text| !text.contains('\0'));
    let text = text.ok_or("not text in UTF-8 or UTF-16: save it as UTF-8")?;
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// Which code page a file has cannot be told, and matters only outside comments.
fn parse(text: &str) -> Result<Value, String> {
    let settings = parse_any(text);
    let is_unclear = |line: &str| line.split('#').next().is_some_and(|code| code.contains(UNKNOWN));
    let place = match &settings {
        Ok(settings) if !settings.to_string().contains(UNKNOWN) => None,
        Ok(_) => (text.lines().position(is_unclear))
            .or_else(|| text.lines().position(|line| line.contains(UNKNOWN))),
        Err(_) => text.lines().position(is_unclear),
    };
    let why =
        |place| format!("line {} is not text in UTF-8 or UTF-16: save it as UTF-8", place + 1);
    place.map_or(settings, |place| Err(why(place)))
}

fn parse_any(text: &str) -> Result<Value, String> {
    if text.trim_start().starts_with('{') {
        let mut result: Value = serde_json::from_str(text).map_err(|error| error.to_string())?;
        return Ok(result.get_mut("settings").map(Value::take).unwrap_or(result));
    }
    let table = text.parse::<toml::Table>().map_err(|error| error.to_string())?;
    from_toml("", &toml::Value::Table(table))
}

/// JSON has no NaN, and would turn one into a missing value.
fn from_toml(key: &str, value: &toml::Value) -> Result<Value, String> {
    Ok(match value {
        toml::Value::Float(number) if !number.is_finite() => {
            return Err(format!("`{key}` is {number}, but must be finite"));
        }
        toml::Value::Array(items) => {
            items.iter().map(|item| from_toml(key, item)).collect::<Result<_, _>>()?
        }
        toml::Value::Table(table) => {
            let entry = |(key, value): (&String, _)| Ok((key.clone(), from_toml(key, value)?));
            Value::Object(table.iter().map(entry).collect::<Result<_, String>>()?)
        }
        other => json!(other),
    })
}
