//! Gauge, spinor and model files for lattice QCD.
//!
//! - Gauge fields: [`read_gauge`] or [`GaugeFile`], and [`write_gauge`], in any [`Format`].
//! - Spinors, as NumPy arrays: [`SpinorFile`] and [`SpinorWriter`].
//! - Named fields with text metadata, as safetensors: [`TensorFile`] and [`Tensors`].
//!
//! This crate moves numbers between files and fields and checks them on the way. It never repairs
//! a link, and knows nothing of what a model's tensors mean.
//!
//! ```
//! use equigrid_gauge::GaugeField;
//! use equigrid_io::{Format, ReadOptions, Verdict, read_gauge, write_gauge};
//! use equigrid_lattice::{Lattice, Seed};
//!
//! # let folder = tempfile::tempdir()?;
//! let path = folder.path().join("field");
//! let field = GaugeField::random(&Lattice::new([4, 4, 4, 8])?, Seed::new(1));
//! write_gauge(&path, &field, Format::Ildg)?;
//!
//! let loaded = read_gauge(&path, &ReadOptions::default())?;
//! assert_eq!((loaded.format, loaded.checksum), (Format::Ildg, Verdict::Ok));
//! assert_eq!(loaded.plaquette, field.plaquette());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Data are streamed, and every file is replaced atomically, as far as [`Output`] allows. On a
//! distributed lattice all ranks make the same calls. Each reads its own sites, and sends them to rank 0 for writing. The bytes do
//! not depend on the split, and all ranks return an error if one fails.

mod atomic;
mod checksum;
mod digest;
mod encoding;
mod error;
mod gauge_files;
mod kind;
mod lime;
pub mod limits;
mod lock;
mod npy;
mod options;
mod output;
mod propagator;
mod propagator_layout;
mod ranks;
mod relay;
mod scidac;
mod source;
mod spinors;
mod stream;
mod tensors;
mod xml;

// The crates whose types appear here, so that depending on this one alone is enough.
pub use equigrid_gauge as gauge;
pub use equigrid_lattice as lattice;

pub use atomic::write_atomically;
pub use digest::file_digest;
pub use encoding::Precision;
pub use error::{Error, ErrorKind};
pub use gauge_files::{
    ChainRecord, GaugeFile, LoadedGauge, SeaRecord, Verdict, read_gauge, write_gauge,
    write_gauge_of_chain, write_gauge_of_sea,
};
pub use kind::Kind;
pub use options::{Format, NpyAxes, ReadOptions, UnknownName};
pub use output::Output;
pub use propagator::PropagatorWriter;
pub use spinors::{SpinorFile, SpinorWriter, write_spinor};
pub use tensors::{MODEL_FORMAT, TensorFile, TensorInfo, Tensors};
pub use xml::xml_characters;
