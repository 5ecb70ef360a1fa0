//! What users have stored opens whole. The fixtures were written by earlier releases: never replace one.

mod models;
mod records;

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::Folder;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/version-1").join(name)
}

fn text(name: &str) -> String {
    std::fs::read_to_string(fixture(name)).unwrap()
}

fn stored(name: &str) -> Value {
    serde_json::from_str(&text(name)).unwrap()
}

/// A folder with the 2^4 `field.nersc`, one of its models, and the recipes and records.
fn folder() -> Folder {
    let folder = Folder::empty();
    for name in
        ["records/recorded.toml", "records/result.json", "field.nersc", "chiral.safetensors"]
    {
        std::fs::copy(fixture(name), folder.path(name.trim_start_matches("records/"))).unwrap();
    }
    folder
}
