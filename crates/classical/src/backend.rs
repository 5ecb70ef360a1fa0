//! What the multigrid asks of the machine that it runs on.

use std::sync::Arc;

use equigrid_checked::{Costs, Iteration, Problem, Solver};
use equigrid_coarsening::{Chirality, Error};
use equigrid_lattice::{Blocks, Lattice, Reduced, SiteLayout, Sites, Space, Stencil};
use equigrid_linear::{self as linear, Preconditioner};
use equigrid_solvers::Fgmres;

use crate::parts::{add_projections, in_lockstep};

/// A [`Space`] whose operators can be coarsened. All methods are collective.
///
/// | Operations | Trait |
/// |---|---|
/// | Vector algebra, and vectors side by side | [`Columns`](equigrid_lattice::Columns) |
/// | The fine and the coarse operator | [`Stencil`] |
/// | Their even-odd sweep, with a Richardson step | [`Reduced`](equigrid_lattice::Reduced) |
/// | Block orthonormalisation, restrict, prolong and the Galerkin product | this one |
pub trait Coarsen: Space {
    /// A restriction `R` onto some vectors in each block. Its coarse components have the order of
    /// [`Chirality::component`].
    type Map: Send + Sync;
    /// A Galerkin operator. Cheap to clone.
    type Galerkin: Stencil<Self> + Clone;

    /// Whether a small coarse operator gets a [dense inverse](crate::parts::Dense), which the host applies.
    const INVERTS_ON_HOST: bool = true;

    /// The restriction with `R R^dagger = 1` onto the span that `vectors`, side by side on all sites, have
    /// in each block. It fails with [`Error::Dependent`] if that is too small.
    fn orthonormalize(
        blocks: &Blocks,
        vectors: Self::Vector,
        layout: SiteLayout,
        chirality: Chirality,
    ) -> Result<Self::Map, Error>;

    /// `R` of the vectors that were orthonormalised, side by side, if it is known.
    fn originals(map: &Self::Map) -> Option<&Self::Vector>;

    /// `R x` for each column. A vector on one parity counts as zero on the other.
    fn restrict(map: &Self::Map, x: &Self::Vector) -> Result<Self::Vector, linear::Error>;

    /// `R^dagger y` on `sites`, for each column.
    fn prolong(
        map: &Self::Map,
        y: &Self::Vector,
        sites: Sites,
    ) -> Result<Self::Vector, linear::Error>;

    /// `R D R^dagger` (Eq. 14) on `lattice`, which is that of the blocks or the same on fewer ranks.
    fn galerkin(
        map: &Self::Map,
        fine: &dyn Stencil<Self>,
        lattice: &Lattice,
    ) -> Result<Self::Galerkin, Error>;

    /// `map` with only three or four digits, if that would be faster.
    fn shortened(_map: &Self::Map) -> Option<Self::Map> {
        None
    }

    /// `x` times `factors`, number by number.
    fn times(x: &Self::Vector, factors: Self::Vector) -> Self::Vector;

    /// A rough solve for each column of `b`, which is `width` wide, as by [`Fgmres::solve_inexact`].
    /// A device that would wait for each inner product overrides this and the next.
    fn iterate(
        gmres: Fgmres,
        (operator, width): (&dyn Reduced<Self>, usize),
        preconditioner: Option<&dyn Preconditioner<Self::Vector>>,
        b: &Self::Vector,
    ) -> Result<Self::Vector, linear::Error> {
        in_lockstep(gmres, (operator, width), preconditioner, b)
    }

    /// `x + the sum of along[i] (against[i]^dagger x)`, for an `x` that [`iterate`](Self::iterate) gives to
    /// its preconditioner.
    fn add_projections(
        x: &Self::Vector,
        against: &[Self::Vector],
        along: &[Self::Vector],
    ) -> Result<Self::Vector, linear::Error> {
        Ok(add_projections(x, against, along))
    }
}

/// A space in single precision where whole solves run.
pub trait Backend: Coarsen<Real = f32> {
    /// The sources that share each sweep of a cycle.
    const BATCH: usize;

    /// The operator of `problem` on `device`. Collective.
    fn operator(
        device: &Self::Device,
        problem: &Problem,
    ) -> Result<Arc<dyn Stencil<Self>>, linear::Error>;

    /// What the [usual plan](crate::Plan::usual) costs on `lattice`.
    fn costs(lattice: &Lattice) -> Costs;

    /// The form of [`solver`](Self::solver). Only one that is [offloaded](Iteration::Offloaded) is asked
    /// to serve an operator without an even-odd form.
    fn iteration(_device: &Self::Device, _lattice: &Lattice) -> Iteration {
        Iteration::Reduced(Self::BATCH)
    }

    /// FGMRES on the reduced `system` of `problem`, with a `cycle` that takes vectors side by side.
    fn solver<'a>(
        problem: &Problem,
        system: (Self::Device, Arc<dyn Reduced<Self>>),
        cycle: impl Fn(&Self::Vector) -> Result<Self::Vector, linear::Error> + Send + Sync + 'a,
    ) -> Solver<'a> {
        Solver::reduced::<Self>(problem, system, cycle, Self::BATCH)
    }
}
