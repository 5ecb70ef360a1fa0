//! All that a set-up needs to know, with nothing left to choose.

use equigrid_checked::Problem;
use equigrid_coarsening::Chirality;
use equigrid_lattice::{Axis, Blocks, Coordinates, Lattice, SiteLayout, size_text, usual_block};
use equigrid_memory::Need;

use crate::error::Error;

/// Beyond this many rows, inverting costs more than iterating would in a few dozen solves.
pub(crate) const MOST_DENSE_ROWS: usize = 800;

/// A coarse lattice of this many sites is coarsened again. On a smooth field that gains little
/// there, but a rough one has more low modes than are worth deflating.
const SITES_FOR_A_LEVEL: usize = 512;

/// A smaller block has too few degrees of freedom to spare.
const SITES_FOR_MORE_VECTORS: usize = 128;

/// The least sites of a lattice, and of its blocks, at which an overcorrection pays. Below either, the
/// vectors span most low modes, and it costs up to a tenth more iterations.
const SITES_FOR_OVERCORRECTION: (usize, usize) = (1 << 16, 256);

/// Bounds the vectors of a level and the degree of a polynomial, far above any useful value.
pub const MOST: usize = 96;

/// A multigrid on one lattice. Start from [`Plan::usual`], and change fields.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// From each level to the next, the fine one first.
    pub coarsenings: Vec<Coarsening>,
    /// The smoother of the fine level.
    pub smoother: Smoothing,
    /// That of each coarse level that is coarsened again.
    pub lower_smoother: Smoothing,
    /// The most iterations of FGMRES on such a level.
    pub lower_iterations: usize,
    /// The step on the coarsest level.
    pub coarsest: Coarsest,
    /// The relative residual at which iterations stop, on any coarse level. Below 1e-3, no operator is
    /// applied in 16 bits.
    pub tolerance: f64,
    /// The factor on the coarse correction of the fine level, from 2^16 sites and blocks of 256. Prolonged
    /// vectors have edges, so the coarse operator overrates the low eigenvalues, and corrects too little.
    pub overcorrection: f64,
    /// How often the set-up may be [improved](crate::Setup::improved).
    pub improvements: usize,
}

/// The way from one level to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coarsening {
    /// The size of a block.
    pub block: Coordinates,
    /// The offset of the reference site from the corner of its block.
    pub reference: Coordinates,
    /// The number of near-null vectors.
    pub vectors: usize,
    /// Whether RL commutes with `gamma_5`.
    pub chirality: Chirality,
    /// How the first vectors come from random ones.
    pub start: Start,
    /// The operator applications that this may spend on each vector.
    pub relaxations: usize,
    /// Rounds of inverse iteration that then improve the vectors with a cycle built from them.
    pub rounds: usize,
    /// Whether the back end may hold the vectors in 16 bits.
    pub may_shorten: bool,
}

/// How the first near-null vectors come from random ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// GMRES on `D u = 0`.
    Gmres,
    /// One GMRES polynomial, applied again and again.
    Polynomial,
    /// Two start as for `Polynomial`, and the others span their block Krylov space.
    Krylov,
}

/// The smoother of a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Smoothing {
    /// The one that is [given](crate::Given), or else none.
    Given,
    /// A [polynomial](crate::parts::Polynomial) of this degree, fitted to what the coarse step leaves.
    Polynomial(usize),
}

/// The step on the coarsest level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Coarsest {
    /// The one that is [given](crate::Given). Its lattice stays on all ranks.
    Given,
    /// A dense inverse if that [is small](is_small). Otherwise GMRES of at most so many `iterations`, with
    /// so many low modes deflated.
    Solve { iterations: usize, deflation: usize },
    /// GMRES of at most so many `iterations`, whatever the size.
    Gmres { iterations: usize },
}

/// The rows of an operator of `width` components on a lattice of `dims`, in its even-odd form if it has one.
pub(crate) fn rows(dims: Coordinates, width: usize) -> usize {
    let parities = if dims.iter().all(|n| n % 2 == 0) { 2 } else { 1 };
    dims.iter().product::<usize>() / parities * width
}

/// Whether a coarse operator of `width` components on `lattice` will be inverted outright.
pub fn is_small(lattice: &Lattice, width: usize) -> bool {
    rows(lattice.dims(), width) <= MOST_DENSE_ROWS
}

impl Plan {
    /// The usual steps, as yet without a coarse level.
    pub const STEPS: Self = Self {
        coarsenings: Vec::new(),
        smoother: Smoothing::Polynomial(12),
        lower_smoother: Smoothing::Polynomial(4),
        lower_iterations: 10,
        coarsest: Coarsest::Solve { iterations: 200, deflation: 24 },
        tolerance: 0.1,
        overcorrection: 1.2,
        improvements: 3,
    };

    /// The plan that suits the lattice and the fermion of `problem`: that of the model `fast`.
    pub fn usual(problem: &Problem) -> Result<Self, Error> {
        const EXTRA_VECTORS: usize = 6;
        let lattice = problem.lattice();
        let block = usual_block(lattice.dims(), lattice.local_dims());
        let chirality = problem.layout().chiral_run.map_or(Chirality::Mixed, |_| Chirality::Split);
        let mut first = Coarsening { block, chirality, ..Coarsening::FINE };
        let coarse = first.blocks(lattice)?.coarse().clone();
        if !is_small(&coarse, first.coarse_layout().width) {
            first = first.for_many_low_modes(EXTRA_VECTORS);
        }
        let (lower, width) =
            (Coarsening { chirality, ..Coarsening::LOWER }, first.coarse_layout().width);
        let coarsenings = [first].into_iter().chain(lower.below(coarse.dims(), width, None)?);
        Ok(Self { coarsenings: coarsenings.collect(), ..Self::STEPS })
    }

    /// Succeeds if all counts are in range.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let degrees = [self.smoother, self.lower_smoother].map(Smoothing::degree);
        let counts = self.coarsenings.iter().map(|level| level.vectors);
        let why = match counts
            .chain(degrees.into_iter().flatten())
            .find(|n| !(1..=MOST).contains(n))
        {
            Some(count) => format!("vectors and degrees must be from 1 to {MOST}, not {count}"),
            None if !(0.5..=2.0).contains(&self.overcorrection) => {
                format!(
                    "the overcorrection is {:?}, but must be from 0.5 to 2",
                    self.overcorrection
                )
            }
            None if (0.0..1.0).contains(&self.tolerance) => return Ok(()),
            None => format!("the tolerance is {:?}, but must be from 0 to below 1", self.tolerance),
        };
        Err(Error::Plan(why))
    }

    /// What its first level holds on the CPU with its Galerkin operator, and what a search for the vectors
    /// takes beyond that, for spinors.
    pub fn needs(&self) -> [Need; 2] {
        self.coarsenings.first().map_or([Need::bytes(0.0); 2], |first| {
            let [held, search] = Coarsening::needs(first.vectors);
            [held.with_galerkin(first.coarse_layout().width, Some(first.block)), search]
        })
    }

    /// Succeeds if the host's memory holds its set-up for `problem`. Collective.
    pub fn check_room(&self, problem: &Problem) -> Result<(), Error> {
        let [held, search] = self.needs();
        Ok((held + search).for_layout(problem.layout()).check_on(problem.lattice())?)
    }

    /// The factor on the coarse correction of level `depth`, which has this `lattice`.
    pub(crate) fn overcorrection_of(&self, depth: usize, lattice: &Lattice) -> f64 {
        let (sites, block) = SITES_FOR_OVERCORRECTION;
        let first = self.coarsenings.first().filter(|_| depth == 0 && lattice.volume() >= sites);
        let pays = first.is_some_and(|first| first.block.iter().product::<usize>() >= block);
        if pays { self.overcorrection } else { 1.0 }
    }

    /// The smoother of level `depth`.
    pub fn smoother_of(&self, depth: usize) -> Smoothing {
        if depth == 0 { self.smoother } else { self.lower_smoother }
    }
}

impl Smoothing {
    /// The degree of its polynomial, if it has one.
    pub fn degree(self) -> Option<usize> {
        if let Self::Polynomial(degree) = self { Some(degree) } else { None }
    }
}

impl Coarsening {
    /// The usual one of the fine level, on a small lattice.
    pub const FINE: Self = Self {
        block: [4; 4],
        reference: [0; 4],
        vectors: 12,
        chirality: Chirality::Split,
        start: Start::Krylov,
        relaxations: 32,
        rounds: 0,
        may_shorten: true,
    };

    /// The usual one of the levels below. They start from the vectors of the level above.
    pub const LOWER: Self = Self {
        block: [2; 4],
        vectors: 18,
        start: Start::Polynomial,
        relaxations: 16,
        ..Self::FINE
    };

    /// The blocks on `lattice`.
    pub fn blocks(&self, lattice: &Lattice) -> Result<Blocks, Error> {
        Ok(Blocks::new(lattice, self.block, self.reference)?)
    }

    /// The sites of the level that it leads to.
    pub fn coarse_layout(&self) -> SiteLayout {
        self.chirality.coarse_layout(self.vectors)
    }

    /// The memory of its vectors in 16 bits with their coarse operators, and what a search for them
    /// takes beyond that, for spinors.
    pub fn needs(vectors: usize) -> [Need; 2] {
        [0.45 * vectors as f64, 3.0 + 0.75 * vectors as f64].map(Need::spinors)
    }

    /// The same for a coarse operator that [is not small](is_small). So large a lattice has more low modes
    /// than a Krylov start serves, and `extra` vectors save more sweeps than they cost.
    pub fn for_many_low_modes(mut self, extra: usize) -> Self {
        if self.start == Start::Krylov {
            (self.start, self.rounds) = (Start::Polynomial, self.rounds.max(1));
        }
        self.with_more_vectors(extra)
    }

    /// The same with `extra` vectors, if its blocks have room for them.
    pub(crate) fn with_more_vectors(mut self, extra: usize) -> Self {
        if self.block.iter().product::<usize>() >= SITES_FOR_MORE_VECTORS {
            self.vectors = MOST.min(self.vectors + extra);
        }
        self
    }

    /// Coarsenings like this one below a second level of `dims` and `width`: up to so many `levels` in
    /// all, or else while the lattice is large.
    ///
    /// An edge grows until it leaves an even number of blocks along an even extent, or else shrinks. Edges
    /// of 1 become whole extents if blocks are too small otherwise. Saved models rely on this rule, and
    /// it never looks at the ranks.
    pub fn below(
        self,
        mut dims: Coordinates,
        mut width: usize,
        levels: Option<usize>,
    ) -> Result<Vec<Self>, Error> {
        let (mut lower, next) = (Vec::new(), self.coarse_layout().width);
        let sites = |dims: Coordinates| dims.iter().product::<usize>();
        while levels.map_or(sites(dims) >= SITES_FOR_A_LEVEL, |levels| lower.len() + 2 < levels) {
            let even = Axis::ALL.map(|axis| {
                let extent = dims[axis];
                let keeps_parity = |edge: &usize| (extent / edge) % 2 == extent % 2;
                let edges = (1..=extent).filter(|&n| extent.is_multiple_of(n)).filter(keeps_parity);
                edges.clone().find(|&edge| edge >= self.block[axis]).or(edges.max()).unwrap_or(1)
            });
            let whole = Axis::ALL.map(|axis| if even[axis] == 1 { dims[axis] } else { even[axis] });
            let Some(block) = [even, whole].into_iter().find(|&block| sites(block) * width > next)
            else {
                return Err(Error::Plan(format!(
                    "the lattice is too small for {} levels: its coarse lattice of {} sites cannot be \
                     coarsened again",
                    levels.unwrap_or(lower.len() + 3),
                    size_text(dims)
                )));
            };
            lower.push(Self { block, ..self });
            (dims, width) = (Axis::ALL.map(|axis| dims[axis] / block[axis]), next);
        }
        Ok(lower)
    }
}
