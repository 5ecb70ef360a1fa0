//! What the multigrid asks of the machine that it runs on.

use std::sync::Arc;

use equigrid_checked::{Costs, Problem};
use equigrid_coarsening::{Chirality, Error};
use equigrid_lattice::{Blocks, Lattice, SiteLayout, Sites, Space, Stencil};
use equigrid_linear as linear;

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
}
