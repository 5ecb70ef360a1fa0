//! Gauge files. Each format's module turns a header into a [`Stored`](stored::Stored), and one
//! reader takes it from there.

mod averages;
mod chain;
mod extents;
mod lime;
mod milc;
mod nersc;
mod numpy;
mod odd_sites;
mod openqcd;
mod probe;
mod read;
mod stored;
mod verify;
mod write;

pub use chain::{ChainRecord, SeaRecord};
pub(crate) use read::is_gauge_file;
pub use read::{GaugeFile, LoadedGauge, read_gauge};
pub use verify::Verdict;
pub use write::{write_gauge, write_gauge_of_chain, write_gauge_of_sea};
