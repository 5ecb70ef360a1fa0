//! Whether a command fits the machine, asked before anything large is allocated.

use std::ops::Add;

use equigrid_io::limits::available_memory;
use equigrid_lattice::{Axis, Coordinates};
use equigrid_multigrid::recipe::{RestrictionKind, SmootherKind};
use equigrid_multigrid::{Limits, Recipe};
use equigrid_system::size;

use crate::failure::Failure;
use crate::job::Job;

/// An estimate of the peak memory, in bytes a site.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Need(f64);

const LINKS: f64 = 576.0;
const SPINOR: f64 = 192.0;

impl Need {
    pub(crate) const fn bytes(count: f64) -> Self {
        Self(count)
    }

    /// `count` gauge fields.
    pub(crate) const fn fields(count: f64) -> Self {
        Self(count * LINKS)
    }

    /// `count` spinors in f64.
    pub(crate) const fn spinors(count: f64) -> Self {
        Self(count * SPINOR)
    }

    /// The links, and the operator with its even-odd form in both precisions and in 16 bits.
    pub(crate) const OPERATOR: Self = Self::fields(10.0);

    /// The weights of a model and the vectors of its set-up.
    pub(crate) fn model(recipe: &Recipe) -> Self {
        let restriction = &recipe.restriction;
        let transfer = match restriction.kind {
            RestrictionKind::None => 0,
            _ => 2 * restriction.vectors,
        };
        // Nine transporters and their weights, with a gradient and Adam's moments if they are trained.
        let pooling = match restriction.kind {
            RestrictionKind::Fitted => restriction.components() + 7,
            RestrictionKind::Trained => 40,
            _ => 0,
        };
        let smoother = match recipe.smoother.kind {
            SmootherKind::Lptc => 100 * recipe.smoother.depth,
            SmootherKind::Ptc => 5 * recipe.smoother.depth,
            _ => 0,
        };
        Self::spinors((transfer + pooling + smoother) as f64)
    }

    /// The pooling weights of a model on their way to or from a file.
    pub(crate) fn weights(recipe: &Recipe) -> Self {
        Self::spinors(2.0 * recipe.restriction.components() as f64)
    }

    /// One solve. A Krylov basis grows as it is needed, so a long restart may never be reached.
    pub(crate) fn solve(limits: Limits) -> Self {
        Self::spinors(6.0 + limits.restart.min(Limits::default().restart) as f64)
    }
}

impl Add for Need {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

pub(crate) fn check(
    job: &Job,
    dims: Coordinates,
    split: Coordinates,
    need: Need,
) -> Result<(), Failure> {
    // An odd extent is stored twice.
    let stored = |axis: Axis| {
        let local = dims[axis].div_ceil(split[axis]);
        local as f64 * (1 + local % 2) as f64
    };
    let sites: f64 = Axis::ALL.map(stored).iter().product();
    let needed = sites * need.0 * job.ranks_on_node() as f64;
    // Where the system does not tell, only sizes beyond any machine are refused.
    let available = available_memory().unwrap_or(1 << 46) as f64;
    if needed <= available {
        return Ok(());
    }
    Err(Failure::failed(format!(
        "not enough memory for a {} lattice: about {:.2} GB are needed, and {:.2} GB are available",
        size(dims),
        needed / 1e9,
        available / 1e9,
    )))
}
