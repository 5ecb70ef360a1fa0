//! Gauge files. Each format's module turns a header into a [`Stored`](stored::Stored), and one
//! reader takes it from there.

mod averages;
mod lime;
mod milc;
mod nersc;
mod numpy;
mod odd_sites;
mod openqcd;
mod probe;
mod read;
mod schroedinger;
mod stored;
mod verify;
mod write;

pub use read::{GaugeFile, LoadedGauge, read_gauge};
pub use verify::Verdict;
pub use write::write_gauge;
