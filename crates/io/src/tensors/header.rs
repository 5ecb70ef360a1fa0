//! The JSON header of the container, and the keys that the container adds to it.

use std::collections::BTreeMap;
use std::ops::Range;

use safetensors::Dtype;
use safetensors::tensor::Metadata;
use serde_json::json;

use super::info::TensorInfo;
use crate::encoding::Precision;
use crate::error::{ErrorKind, Result, check_length, excerpt};
use crate::limits::{self, MAX_TENSOR_HEADER_BYTES};
use crate::source::Source;

/// The format name of model files.
pub const MODEL_FORMAT: &str = "equigrid-model";

const METADATA: &str = "__metadata__";
const FORMAT_KEY: &str = "format";
const VERSION_KEY: &str = "format_version";
const CRC_KEY: &str = "header_crc32";
const CHECKSUM_PREFIX: &str = "checksum.";
const BLANK_CRC: &str = "00000000";

#[derive(Debug)]
pub(super) struct Entry {
    pub(super) info: TensorInfo,
    /// From the end of the header.
    pub(super) offset: u64,
    pub(super) checksum: String,
}

#[derive(Debug)]
pub(super) struct Header {
    /// The caller's keys alone.
    pub(super) metadata: BTreeMap<String, String>,
    pub(super) entries: Vec<Entry>,
}

impl Header {
    /// The start of the file. Its length does not depend on the values of the checksums.
    pub(super) fn to_bytes(&self, format: &str) -> Result<Vec<u8>> {
        let mut metadata = self.metadata.clone();
        let mut add = |key: &str, value: &str| metadata.insert(key.into(), value.into());
        if let Some(key) = self.metadata.keys().find(|key| is_reserved(key)) {
            return Err(ErrorKind::Request(format!("the metadata key `{key}` is reserved")));
        }
        add(FORMAT_KEY, format);
        add(VERSION_KEY, &version(format).to_string());
        add(CRC_KEY, BLANK_CRC);

        // All keys enter in sorted order, so the text is the same under any feature of serde_json.
        let mut objects = BTreeMap::from([(METADATA, json!(null))]);
        for Entry { info, offset, checksum } in &self.entries {
            add(&format!("{CHECKSUM_PREFIX}{}", info.name), checksum);
            let [x, y, z, t] = info.dims;
            let object = json!({
                "data_offsets": [offset, offset + info.bytes()],
                "dtype": format!("F{}", info.precision.bits()),
                "shape": [t, z, y, x, info.components, 2],
            });
            if objects.insert(&info.name, object).is_some() {
                return Err(ErrorKind::Request(format!("the name of {} is taken", info.label())));
            }
        }
        objects.insert(METADATA, json!(metadata));

        let mut text = json!(objects).to_string().into_bytes();
        text.resize(text.len().next_multiple_of(8), b' ');
        limits::check("the length of the header", text.len() as u64, MAX_TENSOR_HEADER_BYTES)?;
        let (digits, crc) = crc(&text)?;
        text[digits].copy_from_slice(crc.as_bytes());
        Ok([&(text.len() as u64).to_le_bytes()[..], &text].concat())
    }

    /// The verified header of a file in `format`, and the offset of its data.
    pub(super) fn read(source: &Source, format: &str) -> Result<(Self, u64)> {
        let [length @ .., brace] = source.array::<9>(0)?;
        if brace != b'{' {
            return Err(ErrorKind::Unsupported(format!("not an {format} file (safetensors)")));
        }
        let length = u64::from_le_bytes(length);
        limits::check("the length of the header", length, MAX_TENSOR_HEADER_BYTES)?;
        let text = source.bytes(8, length)?;
        let parsed: Metadata = serde_json::from_slice(&text).map_err(|error| {
            ErrorKind::Malformed(format!("safetensors header: {}", excerpt(&error.to_string())))
        })?;
        let mut metadata: BTreeMap<_, _> =
            parsed.metadata().clone().into_iter().flatten().collect();
        // A later version may protect its header in another way, so the version comes first.
        check_format(&metadata, format)?;
        let (digits, computed) = crc(&text)?;
        let stored = excerpt(&String::from_utf8_lossy(&text[digits]));
        if stored != computed {
            return Err(ErrorKind::Checksum { what: "the header".into(), stored, computed });
        }
        let start = 8 + length;
        check_length("the tensors".into(), parsed.data_len() as u64, source.len - start)?;

        let tensors: BTreeMap<_, _> = parsed.tensors().into_iter().collect();
        let entries = tensors.into_iter().map(|(name, tensor)| entry(name, tensor, &metadata));
        let entries = entries.collect::<Result<_>>()?;
        metadata.retain(|key, _| !is_reserved(key));
        Ok((Self { metadata, entries }, start))
    }
}

/// The version of `format` that is written. All earlier ones are read too.
fn version(format: &str) -> u64 {
    if format == MODEL_FORMAT { 2 } else { 1 }
}

fn is_reserved(key: &str) -> bool {
    [FORMAT_KEY, VERSION_KEY, CRC_KEY].contains(&key) || key.starts_with(CHECKSUM_PREFIX)
}

fn check_format(metadata: &BTreeMap<String, String>, format: &str) -> Result<()> {
    let found = metadata.get(FORMAT_KEY).map_or("unnamed safetensors", String::as_str);
    if found != format {
        return Err(ErrorKind::WrongFormat { expected: format.into(), found: excerpt(found) });
    }
    let supported = version(format);
    match metadata.get(VERSION_KEY).and_then(|version| version.parse().ok()) {
        Some(found) if found > supported => Err(ErrorKind::NewerVersion { found, supported }),
        Some(1..) => Ok(()),
        _ => Err(ErrorKind::Malformed(format!("the header has no valid `{VERSION_KEY}`"))),
    }
}

/// Where the digits of the header's CRC stand in `text`, and the CRC of `text` with zeros there.
fn crc(text: &[u8]) -> Result<(Range<usize>, String)> {
    // No string can hold this, since quotes in strings are escaped.
    let key = format!(",\"{CRC_KEY}\":\"");
    let found =
        text.windows(key.len() + BLANK_CRC.len()).position(|w| w.starts_with(key.as_bytes()));
    let missing = || ErrorKind::Malformed(format!("the header has no `{CRC_KEY}`"));
    let start = found.ok_or_else(missing)? + key.len();
    let digits = start..start + BLANK_CRC.len();
    let mut hasher = crc32fast::Hasher::new();
    for part in [&text[..start], BLANK_CRC.as_bytes(), &text[digits.end..]] {
        hasher.update(part);
    }
    Ok((digits, format!("{:08x}", hasher.finalize())))
}

fn entry(
    name: String,
    tensor: &safetensors::tensor::TensorInfo,
    metadata: &BTreeMap<String, String>,
) -> Result<Entry> {
    let lacks = |what| ErrorKind::Malformed(format!("tensor `{}` lacks {what}", excerpt(&name)));
    let precision = match tensor.dtype {
        Dtype::F32 => Precision::Single,
        Dtype::F64 => Precision::Double,
        _ => return Err(lacks("the type F32 or F64")),
    };
    let [t, z, y, x, components @ (1..), 2] = tensor.shape[..] else {
        return Err(lacks("the shape (Lt, Lz, Ly, Lx, components, 2)"));
    };
    limits::volume([x, y, z, t])?;
    let checksum = metadata.get(&format!("{CHECKSUM_PREFIX}{name}"));
    let checksum = excerpt(checksum.ok_or_else(|| lacks("a checksum"))?);
    let info = TensorInfo { name, dims: [x, y, z, t], components, precision };
    Ok(Entry { info, offset: tensor.data_offsets.0 as u64, checksum })
}
