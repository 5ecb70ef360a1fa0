//! Whether a command fits the machine, asked before anything large is allocated.

use std::ops::Add;

use equigrid_dirac::{Action, Clover};
use equigrid_gauge::Smearing;
use equigrid_io::limits::{available_to_each, resident_memory};
use equigrid_lattice::{Axis, Coordinates};
use equigrid_multigrid::recipe::{RestrictionKind, SmootherKind};
use equigrid_multigrid::{Limits, Recipe};
use equigrid_system::size;

use crate::failure::Failure;
use crate::job::Job;

/// An estimate of the peak memory, in bytes a site. Its numbers are fitted to measured peaks.
#[derive(Clone, Copy)]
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

    /// The links, and the operator with its even-odd form in f32 and in 16 bits.
    pub(crate) fn operator(action: Action) -> Self {
        let smearing = match action.smear {
            None => 0.0,
            Some(Smearing::Hyp { .. }) => 13.0,
            Some(_) => 4.0,
        };
        let exponential = if action.clover == Clover::Linear { 0.0 } else { 3.0 };
        let twist = if action.mu == 0.0 { 0.0 } else { 1.5 };
        Self::spinors(14.0 + smearing + exponential + twist)
    }

    /// What a model holds for as long as it lives.
    pub(crate) fn model(recipe: &Recipe) -> Self {
        let Recipe { restriction, smoother, .. } = recipe;
        let transfer = match restriction.kind {
            RestrictionKind::None => 0.0,
            // Nine transporters, and their weights.
            RestrictionKind::Fitted | RestrictionKind::Trained => {
                vectors(recipe) + 13.0 + 1.5 * restriction.components() as f64
            }
            // The vectors in 16 bits, and the coarse operators.
            _ => 0.45 * vectors(recipe),
        };
        let layers = if smoother.kind == SmootherKind::Lptc { 25 * smoother.depth } else { 0 };
        Self::spinors(transfer + layers as f64)
    }

    /// What its set-up takes beyond that: more vectors, and gradients with Adam's moments.
    pub(crate) fn setup(recipe: &Recipe) -> Self {
        let Recipe { restriction, smoother, .. } = recipe;
        let has_none = restriction.kind == RestrictionKind::None;
        let vectors = if has_none { 0.0 } else { 3.0 + 0.75 * vectors(recipe) };
        let layers = match smoother.kind {
            SmootherKind::Lptc => 66 * smoother.depth,
            SmootherKind::Ptc => 6 * smoother.depth,
            _ => 0,
        };
        Self::spinors(vectors + layers as f64)
    }

    /// The weights of a model on their way to or from a file, unless it holds them anyway.
    pub(crate) fn weights(recipe: &Recipe) -> Self {
        let restriction = &recipe.restriction;
        Self::spinors(match restriction.kind {
            RestrictionKind::Classical => 1.3 * vectors(recipe),
            RestrictionKind::FittedLazily => 2.0 * restriction.components() as f64,
            _ => 0.0,
        })
    }

    /// BiCGStab or CG, on any number of sources.
    pub(crate) const PLAIN_SOLVES: Self = Self::spinors(7.5);

    /// FGMRES on so many `sources`. A Krylov basis grows as it is needed, so this takes the length
    /// that is usual for the model, and a longer one can exceed it.
    pub(crate) fn solves(recipe: &Recipe, limits: Limits, sources: usize) -> Self {
        let length = |usual: usize| limits.restart.min(usual) as f64;
        Self::spinors(match recipe.smoother.kind {
            SmootherKind::None => 1.0 + length(30),
            // In f32 on the even sites, and up to two sources at once.
            SmootherKind::Polynomial => 2.0 + sources.min(2) as f64 * (3.0 + length(8) / 2.0),
            _ => 2.0 + 2.0 * length(30),
        })
    }

    /// The set-up of a model and then its solves, which reuse what the set-up has let go.
    pub(crate) fn setup_and_solves(recipe: &Recipe, limits: Limits, sources: usize) -> Self {
        Self::model(recipe) + Self::setup(recipe).max(Self::solves(recipe, limits, sources))
    }

    pub(crate) fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
}

/// The near-null vectors on a lattice that is large enough to matter.
fn vectors(recipe: &Recipe) -> f64 {
    (recipe.restriction.vectors + recipe.coarse.extra_vectors) as f64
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
