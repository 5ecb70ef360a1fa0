//! Reading settings: a TOML file, or what an earlier run has recorded.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use equigrid_model_files::{Provenance, action_json};
use serde_json::{Value, json};
use toml::de::{DeTable, DeValue};

use super::result;
use crate::failure::Failure;

/// Far beyond any recipe. Parsing one can take hundreds of times its length in memory.
pub(super) const MOST_BYTES: u64 = 1 << 18;
const TEXT: &str = "text in UTF-8, or in UTF-16 with a byte-order mark: save it as UTF-8";
const UNKNOWN: char = char::REPLACEMENT_CHARACTER;

/// The settings in the file at `path`, whichever of the three kinds it is.
pub(super) fn read(path: &Path) -> Result<Value, Failure> {
    let mut bytes = Vec::new();
    let unread = |error| Failure::failed(format!("{}: {error}", path.display()));
    let mut file = File::open(path).map_err(unread)?;
    (&mut file).take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(unread)?;
    // Safetensors: a 64-bit length, then JSON. No text has four zero bytes in a row.
    if bytes.get(4..9) == Some(b"\0\0\0\0{") {
        return Ok(of_model(&Provenance::of_file(path)?));
    }
    let parsed = match bytes.len() as u64 {
        ..=MOST_BYTES => decode(&bytes).and_then(|text| parse(&text)),
        _ if let Err(no_text) = decode(&bytes[..1024]) => Err(no_text),
        _ => result::settings(bytes.chain(file)).ok_or_else(|| {
            format!("far too long for a recipe, which has at most {MOST_BYTES} bytes, and no whole result")
        }),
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

/// UTF-8, unless a byte-order mark says UTF-16. Bytes of a code page become [`UNKNOWN`].
fn decode(bytes: &[u8]) -> Result<String, String> {
    match encoding_rs::UTF_8.decode(bytes).0 {
        text if text.contains('\0') => Err(format!("not {TEXT}")),
        text => Ok(text.replace("\r\n", "\n").replace('\r', "\n")),
    }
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
    let why = |place| format!("line {} is not {TEXT}", place + 1);
    place.map_or(settings, |place| Err(why(place)))
}

fn parse_any(text: &str) -> Result<Value, String> {
    if text.trim_start().starts_with('{') {
        let mut result: Value = serde_json::from_str(text).map_err(|error| error.to_string())?;
        return Ok(result.get_mut("settings").map(Value::take).unwrap_or(result));
    }
    let table = DeTable::parse(text).map_err(|error| error.to_string())?;
    from_toml("", &DeValue::Table(table.into_inner()))
}

/// JSON has no NaN, and would turn one into a missing value. A seed can exceed TOML's usual integers.
fn from_toml(key: &str, value: &DeValue) -> Result<Value, String> {
    Ok(match value {
        DeValue::Float(number) => match number.as_str().parse::<f64>() {
            Ok(number) if number.is_finite() => json!(number),
            _ => return Err(format!("`{key}` is {number}, but must be finite")),
        },
        DeValue::Integer(number) => {
            let whole = i128::from_str_radix(number.as_str(), number.radix()).ok();
            let value = whole.and_then(serde_json::Number::from_i128);
            value.ok_or_else(|| format!("`{key}` is {number}, which is out of range"))?.into()
        }
        DeValue::Array(items) => {
            items.iter().map(|item| from_toml(key, item.get_ref())).collect::<Result<_, _>>()?
        }
        DeValue::Table(table) => {
            let entries = table.iter().map(|(key, value)| (key.get_ref(), value.get_ref()));
            let entries = entries.map(|(key, value)| Ok((key.to_string(), from_toml(key, value)?)));
            Value::Object(entries.collect::<Result<_, String>>()?)
        }
        DeValue::String(text) => json!(text),
        DeValue::Boolean(truth) => json!(truth),
        DeValue::Datetime(date) => json!(date.to_string()),
    })
}
