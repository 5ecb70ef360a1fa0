//! `equigrid-io`.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;
use std::sync::Arc;

use equigrid_gauge::{GaugeField, LinkReport};
use equigrid_io::limits::{
    MAX_HEADER_BYTES, MAX_RECORDS, MAX_SPINORS, MAX_TENSOR_HEADER_BYTES, MAX_VOLUME,
};
use equigrid_io::{
    Error, ErrorKind, Format, GaugeFile, LoadedGauge, MODEL_FORMAT, NpyAxes, Precision,
    ReadOptions, SpinorFile, SpinorWriter, TensorFile, TensorInfo, Tensors, UnknownName, Verdict,
};
use equigrid_lattice::{Communicator, Coordinates, Field, Lattice, Real};

use crate::forms::Auto;

paths! {
    equigrid_io, equigrid::io => {Error, ErrorKind, Format, GaugeFile, LoadedGauge, MODEL_FORMAT,
        NpyAxes, Precision, ReadOptions, SpinorFile, SpinorWriter, TensorFile, TensorInfo, Tensors,
        UnknownName, Verdict, read_gauge, write_atomically, write_gauge, write_spinor}
}

variants! { Precision { Single, Double } }
implements! { Precision => Clone + Copy + Debug + PartialEq + Eq + Auto }
methods! { Precision {
    fn bits(self) -> u32;
}}

implements! { Error => Debug + std::error::Error + Display + Send + Sync + Unpin }
methods! { Error {
    fn path(&self) -> &std::path::Path;
    fn kind(&self) -> &ErrorKind;
}}

variants! { ErrorKind {
    Io(std::io::Error),
    UnknownFormat,
    AmbiguousFormat,
    MissingDims,
    Malformed(String),
    Unsupported(String),
    Truncated { needed: u64, found: u64 },
    Length { what: String, expected: u64, found: u64 },
    Limit { what: String, limit: u64 },
    Memory { needed: u64, available: u64 },
    Checksum { what: String, stored: String, computed: String },
    HeaderValue { what: &'static str, stored: f64, computed: f64 },
    NonFinite(String),
    WrongLattice { what: String, expected: Coordinates, found: Coordinates },
    WrongFormat { expected: String, found: String },
    NewerVersion { found: u64, supported: u64 },
    ReadOnlyFormat(Format),
    Request(String),
    Lattice(equigrid_lattice::Error),
    OtherRank { rank: usize, message: String },
}}
implements! {
    ErrorKind => Debug + std::error::Error + Display + From<std::io::Error>
        + From<equigrid_lattice::Error> + Send + Sync + Unpin
}

variants! { Format { Nersc, Ildg, Scidac, Milc, OpenQcd, DdAlphaAmg, Npy } }
constant! { Format::ALL: &'static [Format] }
implements! {
    Format => Clone + Copy + Debug + PartialEq + Eq + Hash + Display + FromStr<Err = UnknownName>
        + Auto
}
methods! { Format {
    fn is_writable(self) -> bool;
}}

implements! { GaugeFile => Debug + Auto }
methods! { GaugeFile {
    fn open(path: impl AsRef<std::path::Path>, options: &ReadOptions) -> Result<GaugeFile, Error>;
    fn open_on(path: impl AsRef<std::path::Path>, options: &ReadOptions,
        ranks: &Arc<dyn Communicator>) -> Result<GaugeFile, Error>;
    fn format(&self) -> Format;
    fn dims(&self) -> Coordinates;
    fn precision(&self) -> Precision;
    fn read(&self, lattice: &Lattice) -> Result<LoadedGauge, Error>;
}}

fields! {
    LoadedGauge { field: GaugeField, format: Format, precision: Precision, plaquette: f64,
        link_trace: f64, checksum: Verdict, header: Verdict, links: LinkReport }
}
implements! { LoadedGauge => Debug + Send + Sync + Unpin }

variants! { NpyAxes { Xyzt, Tzyx } }
implements! {
    NpyAxes => Clone + Copy + Debug + Default + PartialEq + Eq + Display
        + FromStr<Err = UnknownName> + Auto
}

fields! {
    ReadOptions { format: Option<Format>, dims: Option<Coordinates>, npy_axes: NpyAxes,
        allow_mismatch: bool }
}
implements! { ReadOptions => Clone + Debug + Default + PartialEq + Eq + Auto }
implements! { UnknownName => Clone + Debug + std::error::Error + Display + Auto }

all_variants! { Verdict { Ok, Mismatch, NotStored } }
implements! { Verdict => Clone + Copy + Debug + PartialEq + Eq + Display + Auto }

implements! { SpinorFile => Debug + Send + Sync + Unpin }
methods! { SpinorFile {
    fn open(path: impl AsRef<std::path::Path>, lattice: &Lattice) -> Result<SpinorFile, Error>;
    fn count(&self) -> usize;
    fn has_leading_axis(&self) -> bool;
    fn precision(&self) -> Precision;
    fn read(&self, index: usize) -> Result<Field<f64>, Error>;
}}

implements! { SpinorWriter => Debug + Send + Sync + Unpin }
methods! { SpinorWriter {
    fn create(path: impl AsRef<std::path::Path>, lattice: &Lattice, count: Option<usize>)
        -> Result<SpinorWriter, Error>;
    fn write<T>(&mut self, spinor: &Field<T>) -> Result<(), Error> where [T: Real];
    fn finish(self) -> Result<(), Error>;
}}

constant! { MODEL_FORMAT: &'static str }

implements! { TensorFile => Debug + Send + Sync + Unpin }
methods! { TensorFile {
    fn open(path: impl AsRef<std::path::Path>, format: &str) -> Result<TensorFile, Error>;
    fn open_on(path: impl AsRef<std::path::Path>, format: &str, ranks: &Lattice)
        -> Result<TensorFile, Error>;
    fn from_bytes(bytes: impl Into<Vec<u8>>, format: &str) -> Result<TensorFile, Error>;
    fn path(&self) -> &std::path::Path;
    fn metadata(&self) -> &BTreeMap<String, String>;
    fn tensors(&self) -> impl ExactSizeIterator<Item = &TensorInfo>;
    fn tensor(&self, name: &str) -> Option<&TensorInfo>;
    fn read<T>(&self, name: &str, lattice: &Lattice) -> Result<Field<T>, Error> where [T: Real];
}}

fields! { TensorInfo { name: String, dims: Coordinates, components: usize, precision: Precision } }
implements! { TensorInfo => Clone + Debug + PartialEq + Eq + Auto }

implements! { Tensors<'a> where ['a] => Debug + Send + Sync + Unpin }
methods! { Tensors<'a> where ['a] {
    fn new(format: &str) -> Tensors<'a>;
    fn set(&mut self, key: impl Into<String>, value: impl Into<String>) -> &mut Tensors<'a>;
    fn add<T>(&mut self, name: impl Into<String>, field: &'a Field<T>) -> &mut Tensors<'a>
        where [T: Real];
    fn write(&self, path: impl AsRef<std::path::Path>, ranks: &Lattice) -> Result<(), Error>;
    fn to_bytes(&self) -> Result<Vec<u8>, Error>;
}}

functions! { equigrid_io {
    fn write_atomically(path: impl AsRef<std::path::Path>, bytes: impl AsRef<[u8]>)
        -> Result<(), Error>;
    fn read_gauge(path: impl AsRef<std::path::Path>, options: &ReadOptions)
        -> Result<LoadedGauge, Error>;
    fn write_gauge(path: impl AsRef<std::path::Path>, field: &GaugeField, format: Format)
        -> Result<(), Error>;
    fn write_spinor<T>(path: impl AsRef<std::path::Path>, spinor: &Field<T>) -> Result<(), Error>
        where [T: Real];
}}

paths! {
    equigrid_io::limits, equigrid::io::limits
        => {MAX_HEADER_BYTES, MAX_RECORDS, MAX_SPINORS, MAX_TENSOR_HEADER_BYTES, MAX_VOLUME,
        available_memory}
}

constant! { MAX_HEADER_BYTES: u64 }
constant! { MAX_TENSOR_HEADER_BYTES: u64 }
constant! { MAX_RECORDS: u64 }
constant! { MAX_SPINORS: u64 }
constant! { MAX_VOLUME: u64 }

functions! { equigrid_io::limits {
    fn available_memory() -> Option<u64>;
}}
