//! The memory that operators, models and solves take.

use std::ops::Add;

use equigrid_dirac::{Action, Clover};
use equigrid_gauge::Smearing;
use equigrid_lattice::{Axis, Coordinates};
use equigrid_multigrid::recipe::{Restriction, RestrictionKind, SmootherKind};
use equigrid_multigrid::{Limits, Recipe};

/// An estimate of the peak memory. Its numbers are fitted to measured peaks.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    on_each_site: f64,
    /// The bytes on each block of a restriction. With several, it is that of the largest need.
    coarse: Option<(f64, Restriction)>,
}

/// The matrices on a coarse site: the operator, its even-odd form, and their copies during a set-up.
const COARSE_MATRICES: f64 = 14.0;
/// The part of the coarse operators that the numbers for each site cover: so many sites in a block,
/// and components on each.
const USUAL_BLOCK: f64 = 256.0;
const USUAL_WIDTH: f64 = 36.0;

const LINKS: f64 = 576.0;
const SPINOR: f64 = 192.0;

impl Need {
    /// `count` bytes.
    pub const fn bytes(count: f64) -> Self {
        Self { on_each_site: count, coarse: None }
    }

    /// `count` gauge fields.
    pub const fn fields(count: f64) -> Self {
        Self::bytes(count * LINKS)
    }

    /// `count` spinors in f64.
    pub const fn spinors(count: f64) -> Self {
        Self::bytes(count * SPINOR)
    }

    /// The links, and the operator with its even-odd form in f32 and in 16 bits.
    pub fn operator(action: Action) -> Self {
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
    pub fn model(recipe: &Recipe) -> Self {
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
        let matrices = 8.0 * COARSE_MATRICES * (restriction.components() as f64).powi(2);
        let coarse =
            (restriction.kind != RestrictionKind::None).then_some((matrices, *restriction));
        Self { coarse, ..Self::spinors(transfer + layers as f64) }
    }

    /// What its set-up takes beyond that: more vectors, and gradients with Adam's moments.
    pub fn setup(recipe: &Recipe) -> Self {
        let Recipe { restriction, smoother, joint, .. } = recipe;
        let has_none = restriction.kind == RestrictionKind::None;
        let vectors = if has_none { 0.0 } else { 3.0 + 0.75 * vectors(recipe) };
        let layers = match smoother.kind {
            SmootherKind::Lptc => (60 + 6 * joint.samples) * smoother.depth,
            SmootherKind::Ptc => 6 * joint.samples * smoother.depth,
            _ => 0,
        };
        Self::spinors(vectors + layers as f64)
    }

    /// The weights of a model on their way to or from a file, unless it holds them anyway.
    pub fn weights(recipe: &Recipe) -> Self {
        let restriction = &recipe.restriction;
        Self::spinors(match restriction.kind {
            RestrictionKind::Classical => 1.3 * vectors(recipe),
            RestrictionKind::FittedLazily => 2.0 * restriction.components() as f64,
            _ => 0.0,
        })
    }

    /// A search for `count` eigenpairs.
    pub fn eigenpairs(count: usize) -> Self {
        Self::spinors(4.0 * count as f64 + 60.0)
    }

    /// BiCGStab or CG, on any number of sources.
    pub const PLAIN_SOLVES: Self = Self::spinors(7.5);

    /// FGMRES on so many `sources`. A Krylov basis grows as it is needed, so this takes the length
    /// that is usual for the model, and a longer one can exceed it.
    pub fn solves(recipe: &Recipe, limits: Limits, sources: usize) -> Self {
        let length = |usual: usize| limits.restart.min(usual) as f64;
        Self::spinors(match recipe.smoother.kind {
            SmootherKind::None => 1.0 + length(30),
            // In f32 on the even sites, and up to two sources at once.
            SmootherKind::Polynomial => 2.0 + sources.min(2) as f64 * (3.0 + length(8) / 2.0),
            _ => 2.0 + 2.0 * length(30),
        })
    }

    /// The set-up of a model and then its solves, which reuse what the set-up has let go.
    pub fn setup_and_solves(recipe: &Recipe, limits: Limits, sources: usize) -> Self {
        Self::model(recipe) + Self::setup(recipe).max(Self::solves(recipe, limits, sources))
    }

    /// The larger of two needs that do not overlap in time.
    pub fn max(self, other: Self) -> Self {
        self.joined(other, f64::max)
    }

    fn joined(self, other: Self, join: fn(f64, f64) -> f64) -> Self {
        let coarse = match (self.coarse, other.coarse) {
            (Some(a), Some(b)) => Some((join(a.0, b.0), if a.0 < b.0 { b.1 } else { a.1 })),
            (a, b) => a.or(b),
        };
        Self { on_each_site: join(self.on_each_site, other.on_each_site), coarse }
    }

    /// The bytes of a rank whose part of the lattice has these `extents`.
    pub fn on(self, extents: Coordinates) -> f64 {
        // An odd extent is stored twice.
        let stored = |dims: Coordinates| {
            dims.iter().map(|&n| n as f64 * (1 + n % 2) as f64).product::<f64>()
        };
        let coarse = self.coarse.map_or(0.0, |(bytes, restriction)| {
            let block = restriction.block_on(extents, extents);
            let blocks = stored(Axis::ALL.map(|axis| extents[axis].div_ceil(block[axis].max(1))));
            let covered =
                8.0 * COARSE_MATRICES * USUAL_WIDTH.powi(2) * stored(extents) / USUAL_BLOCK;
            (bytes * blocks - covered).max(0.0)
        });
        self.on_each_site * stored(extents) + coarse
    }
}

/// The near-null vectors on a lattice that is large enough to matter.
fn vectors(recipe: &Recipe) -> f64 {
    (recipe.restriction.vectors + recipe.coarse.extra_vectors) as f64
}

impl Add for Need {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.joined(other, |a, b| a + b)
    }
}
