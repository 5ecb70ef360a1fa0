//! The forms of FGMRES that a preconditioner can ask for.

use equigrid_memory::Need;

use super::limits::Limits;

/// The form of FGMRES around a [`Cycle`](super::Cycle).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Iteration {
    /// In f64 on all sites, without a preconditioner.
    Bare,
    /// In f64 on all sites.
    Whole,
    /// In f32 on the even sites, for so many sources at once.
    Reduced(usize),
    /// The same on a device, so that the host holds no Krylov basis.
    Offloaded(usize),
}

impl Iteration {
    /// The memory of BiCGStab or CG on spinors, for any number of sources.
    pub const PLAIN_NEED: Need = Need::spinors(7.5);

    /// The memory of block CG on so many `sources` of spinors.
    pub fn block_need(sources: usize) -> Need {
        Need::spinors(4.0 + 4.0 * sources as f64)
    }

    /// The memory for so many `sources` of spinors. A Krylov basis grows as it is needed, so this takes
    /// its usual length, and a longer one can exceed it.
    pub fn need(self, limits: Limits, sources: usize) -> Need {
        let length = |usual: usize| limits.restart.min(usual) as f64;
        Need::spinors(match self {
            Self::Bare => 1.0 + length(30),
            Self::Whole => 2.0 + 2.0 * length(30),
            Self::Reduced(batch) => 2.0 + sources.min(batch) as f64 * (3.0 + length(8) / 2.0),
            Self::Offloaded(batch) => 2.0 + 3.0 * sources.min(batch) as f64,
        })
    }

    pub(crate) fn batch(self) -> usize {
        if let Self::Reduced(batch) | Self::Offloaded(batch) = self { batch } else { 1 }
    }
}
