//! Placeholders in the names of files, which need not be UTF-8.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use bstr::{ByteSlice, ByteVec};

pub(crate) fn has(path: &Path, placeholder: &str) -> bool {
    path.as_os_str().as_encoded_bytes().contains_str(placeholder)
}

pub(crate) fn filled(path: &Path, placeholder: &str, value: impl AsRef<OsStr>) -> PathBuf {
    let value = Vec::from_os_str_lossy(value.as_ref());
    Vec::from_path_lossy(path).replace(placeholder, value).into_path_buf_lossy()
}
