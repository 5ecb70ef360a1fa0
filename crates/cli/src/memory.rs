//! Whether a command fits the machine, asked before anything large is allocated.

use std::ops::Add;

use equigrid_io::limits::{available_to_each, resident_memory};
use equigrid_lattice::{Axis, Coordinates};
use equigrid_multigrid::recipe::{RestrictionKind, SmootherKind};
use equigrid_multigrid::{Limits, Recipe};
use equigrid_system::size;

use crate::failure::Failure;
use crate::job::Job;

/// An estimate of the peak memory, in bytes a site.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Need(f64);

/// The variable that states the GB of each process, in place of what the system says.
const OVERRIDE: &str = "EQUIGRID_MEMORY";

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

/// Succeeds if every rank has room for `need` beyond what it holds. Collective.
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
    let (needed, available) = (sites * need.0, available(job)?);
    let mut short = [f64::from(needed > available)];
    job.ranks().inspect(|ranks| ranks.sum(&mut short));
    if short[0] == 0.0 {
        return Ok(());
    }
    let each = if job.size() > 1 { " on each rank" } else { "" };
    let found = match needed > available {
        true => format!("{:.2} GB are available", available / 1e9),
        false => format!("{} ranks have less", short[0]),
    };
    Err(Failure::failed(format!(
        "not enough memory for a {} lattice: about {:.2} GB are needed{each}, and {found} \
         ({OVERRIDE}=unlimited goes ahead anyway)",
        size(dims),
        needed / 1e9,
    )))
}

/// The bytes that this process can still take.
fn available(job: &Job) -> Result<f64, Failure> {
    // Sizes beyond any machine are always refused.
    const MOST: f64 = (1_u64 << 46) as f64;
    let stated = std::env::var(OVERRIDE).unwrap_or_default().trim().to_lowercase();
    match stated.as_str() {
        "" => Ok(available_to_each(job.ranks_on_node() as u64).map_or(MOST, |bytes| bytes as f64)),
        "unlimited" => Ok(MOST),
        text => match text.trim_end_matches("gb").trim().parse::<f64>() {
            Ok(gb) if gb > 0.0 => {
                Ok((1e9 * gb - resident_memory().unwrap_or(0) as f64).clamp(0.0, MOST))
            }
            _ => Err(Failure::usage(format!(
                "{OVERRIDE} is `{text}`, but must be a number of GB or `unlimited`"
            ))),
        },
    }
}
