//! Where to solve, as users name it.

use std::fmt;
use std::str::FromStr;

use crate::card::Card;
use crate::error::Error;

/// Where to solve. As text it is `cpu`, `cuda`, `cuda:N` or `emulated`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// The host.
    #[default]
    Cpu,
    /// The NVIDIA card of this number, among those that the process can see.
    Cuda(usize),
    /// The card's kernels on the host, for tests. It needs the feature `emulated-gpu`.
    Emulated,
}

impl Device {
    /// Its card, unless it is the CPU.
    pub fn open(self) -> Result<Option<Card>, Error> {
        match self {
            Self::Cpu => Ok(None),
            device => Card::shared(device).map(Some),
        }
    }
}

impl FromStr for Device {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_lowercase().as_str() {
            "cpu" => Ok(Self::Cpu),
            "cuda" => Ok(Self::Cuda(0)),
            "emulated" => Ok(Self::Emulated),
            other => (other.strip_prefix("cuda:").and_then(|number| number.parse().ok()))
                .map(Self::Cuda)
                .ok_or_else(|| Error::UnknownDevice(text.into())),
        }
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cpu => f.write_str("cpu"),
            Self::Cuda(0) => f.write_str("cuda"),
            Self::Cuda(index) => write!(f, "cuda:{index}"),
            Self::Emulated => f.write_str("emulated"),
        }
    }
}
