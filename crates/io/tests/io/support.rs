//! Scratch files, small fields and assertions.

use std::path::{Path, PathBuf};

use equigrid_gauge::GaugeField;
use equigrid_io::{Error, Format, LoadedGauge, ReadOptions, read_gauge, write_gauge};
use equigrid_lattice::{Coordinates, Lattice, Seed};
use equigrid_linear::Vector;

/// Unequal extents, so that a mix-up of axes shows.
pub(crate) const DIMS: Coordinates = [4, 2, 6, 8];
pub(crate) const WRITABLE: [Format; 4] =
    [Format::Nersc, Format::Ildg, Format::OpenQcd, Format::Npy];

/// A path in a folder of its own, which goes when this is dropped.
pub(crate) struct Scratch {
    folder: tempfile::TempDir,
    path: PathBuf,
}

impl Scratch {
    pub(crate) fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { path: folder.path().join("scratch-file"), folder }
    }

    pub(crate) fn holding(bytes: &[u8]) -> Self {
        let scratch = Self::new();
        std::fs::write(&scratch, bytes).unwrap();
        scratch
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        std::fs::read(self).unwrap()
    }

    pub(crate) fn beside(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn files_in_folder(&self) -> usize {
        self.folder.path().read_dir().unwrap().count()
    }
}

impl AsRef<Path> for Scratch {
    fn as_ref(&self) -> &Path {
        &self.path
    }
}

pub(crate) fn lattice(dims: Coordinates) -> Lattice {
    Lattice::new(dims).unwrap()
}

pub(crate) fn hot(dims: Coordinates) -> GaugeField {
    GaugeField::random(&lattice(dims), Seed::new(7))
}

/// A field with a plaquette far from zero.
pub(crate) fn smooth(dims: Coordinates) -> GaugeField {
    hot(dims).stout(0.1, 8).unwrap()
}

pub(crate) fn written(field: &GaugeField, format: Format) -> Vec<u8> {
    let file = Scratch::new();
    write_gauge(&file, field, format).unwrap();
    file.bytes()
}

pub(crate) fn load(bytes: &[u8]) -> Result<LoadedGauge, Error> {
    load_with(bytes, |_| {})
}

pub(crate) fn load_with(
    bytes: &[u8],
    set: impl FnOnce(&mut ReadOptions),
) -> Result<LoadedGauge, Error> {
    let mut options = ReadOptions::default();
    set(&mut options);
    read_gauge(Scratch::holding(bytes), &options)
}

pub(crate) fn position(bytes: &[u8], text: &str) -> usize {
    bytes.windows(text.len()).position(|window| window == text.as_bytes()).expect(text)
}

/// `bytes` with the first `old` replaced.
pub(crate) fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let start = position(bytes, old);
    [&bytes[..start], new.as_bytes(), &bytes[start + old.len()..]].concat()
}

#[track_caller]
pub(crate) fn assert_same_links(found: &GaugeField, expected: &GaugeField, tolerance: f64) {
    assert_eq!(found.lattice().dims(), expected.lattice().dims());
    let error = found.to_vec().distance(&expected.to_vec()) / expected.to_vec().norm();
    assert!(error <= tolerance, "the links are off by {error:e}");
}

/// Fails unless `result` is an error whose message holds `cause`.
#[track_caller]
pub(crate) fn assert_refused<T>(result: Result<T, Error>, cause: &str) {
    let message = result.err().unwrap_or_else(|| panic!("accepted despite `{cause}`")).to_string();
    assert!(message.contains(cause), "`{message}` lacks `{cause}`");
}
