//! The flag `--device`.

use equigrid_gpu::{self as gpu, Card, Device};
use equigrid_lattice::Lattice;

use crate::failure::Failure;
use crate::job::Job;
use crate::settings::Settings;

#[derive(clap::Args)]
pub(crate) struct DeviceFlag {
    /// Where to solve: cpu, cuda, or cuda:N for another card than the first [default: cpu]
    #[arg(long, value_name = "NAME")]
    device: Option<Device>,
}

impl DeviceFlag {
    pub(crate) fn or(&self, settings: &Settings) -> Result<Device, Failure> {
        Ok(settings.parsed(self.device, "device")?.unwrap_or_default())
    }
}

/// A device that is known to work. It stays open from one field to the next.
pub(crate) struct Opened {
    pub(crate) device: Device,
    pub(crate) card: Option<Card>,
}

impl Opened {
    pub(crate) fn new(device: Device, job: &Job) -> Result<Self, Failure> {
        if device != Device::Cpu && job.size() > 1 {
            return Err(Failure::usage(gpu::Error::Ranks));
        }
        let card = device.open()?.inspect(|card| tracing::info!("using {}", card.name()));
        Ok(Self { device, card })
    }

    /// `lattice`, if the device has room for an operator on it.
    pub(crate) fn admit(&self, lattice: Lattice) -> Result<Lattice, Failure> {
        self.card.iter().try_for_each(|card| card.check_lattice(&lattice))?;
        Ok(lattice)
    }
}
