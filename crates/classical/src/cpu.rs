//! The CPU as a back end. Its costs are measured: see `docs/solving.md`.

use std::sync::Arc;

use equigrid_checked::{Costs, Problem};
use equigrid_coarsening::{Chirality, CoarseOperator, Error, Transfer};
use equigrid_lattice::{
    Axis, Blocks, Field, Lattice, Real, SiteLayout, Sites, Stencil, for_lanes, usual_block,
};
use equigrid_linear as linear;

use crate::backend::{Backend, Coarsen};
use crate::plan::{Coarsening, MOST_DENSE_ROWS, rows};

/// From this many sites a rank, vectors in 16 bits are faster.
const SITES_FOR_16_BITS: usize = 1 << 15;

/// The set-up with a dense coarse inverse, but for that inverse.
const SHORT_SET_UP: f64 = 105.0;
/// A dense inverse of the most rows, in iterations on one site.
const DENSE_INVERSE: f64 = 1.25e6;
/// The set-up with an iterative coarse solve: its fixed part, and the coarse operator's part for blocks
/// of one site.
const LONG_SET_UP: (f64, f64) = (220.0, 5000.0);
/// The share of a set-up, but for a dense inverse, that moving the model to another mass takes.
const UPDATE: f64 = 0.3;
/// A refresh on new links, in updates: its fixed part, and each sweep of all its vectors.
const REFRESH: (f64, f64) = (1.3, 0.06);
/// [`Costs::digit`], and the factor on it if two edges of a block are longer than 6.
const DIGIT: (f64, f64) = (1.45, 1.4);
/// From this many sites, the solvers without a model wait for memory, and cost so many times as much.
const LARGE: (usize, f64) = (1 << 16, 1.4);

impl<T: Real> Coarsen for T {
    type Map = Transfer<T>;
    type Galerkin = CoarseOperator<T>;

    #[inline(never)]
    fn orthonormalize(
        blocks: &Blocks,
        vectors: Field<T>,
        layout: SiteLayout,
        chirality: Chirality,
    ) -> Result<Transfer<T>, Error> {
        Transfer::with_layout(blocks, vectors, layout, chirality)?.orthonormalized()
    }

    fn originals(map: &Transfer<T>) -> Option<&Field<T>> {
        map.originals()
    }

    #[inline(never)]
    fn restrict(map: &Transfer<T>, x: &Field<T>) -> Result<Field<T>, linear::Error> {
        map.restrict(x)
    }

    #[inline(never)]
    fn prolong(map: &Transfer<T>, y: &Field<T>, sites: Sites) -> Result<Field<T>, linear::Error> {
        map.prolong(y, sites)
    }

    #[inline(never)]
    fn galerkin(
        map: &Transfer<T>,
        fine: &dyn Stencil<T>,
        lattice: &Lattice,
    ) -> Result<CoarseOperator<T>, Error> {
        CoarseOperator::new(map, fine)?.moved_to(lattice)
    }

    fn shortened(map: &Transfer<T>) -> Option<Transfer<T>> {
        let sites: usize = map.blocks().fine().local_dims().iter().product();
        (sites >= SITES_FOR_16_BITS).then(|| map.shortened())?
    }

    fn times(x: &Field<T>, mut factors: Field<T>) -> Field<T> {
        factors.for_each_tile(|tile, out| {
            let values = x.tile(tile);
            for_lanes!(x.lattice().isa(), |at: T| for i in 0..values.len() {
                let product = at.load(&out[i]) * at.load(&values[i]);
                at.store(&mut out[i], product);
            });
        });
        factors
    }
}

impl Backend for f32 {
    /// With two, arithmetic limits the smoother and memory no longer does. More would gain little, and
    /// each holds Krylov bases of its own.
    const BATCH: usize = 2;

    fn operator((): &(), problem: &Problem) -> Result<Arc<dyn Stencil<f32>>, linear::Error> {
        Ok(problem.single().clone())
    }

    fn costs(lattice: &Lattice) -> Costs {
        let dims = lattice.dims();
        let mut block = usual_block(dims, dims);
        let coarse = Axis::ALL.map(|axis| dims[axis] / block[axis]);
        // Tiles that mix parities double the work, and so does each odd extent.
        let work = |dims: [usize; 4]| {
            let sites: f64 = dims.iter().map(|&n| (n * (1 + n % 2)) as f64).product();
            sites * if dims.iter().all(|n| n % 4 == 0) { 1.0 } else { 2.0 }
        };
        let share =
            rows(coarse, Coarsening::FINE.coarse_layout().width) as f64 / MOST_DENSE_ROWS as f64;
        let (sweeps, dense) = match share <= 1.0 {
            true => (SHORT_SET_UP, DENSE_INVERSE * share.powi(2) / work(dims)),
            false => (LONG_SET_UP.0 + LONG_SET_UP.1 * work(coarse) / work(dims), 0.0),
        };
        let waiting = if lattice.volume() >= LARGE.0 { LARGE.1 } else { 1.0 };
        let update = waiting * (UPDATE * sweeps + dense);
        block.sort_unstable();
        Costs {
            plain_iteration: waiting,
            set_up: waiting * (sweeps + dense),
            update,
            refresh: (update * REFRESH.0, update * REFRESH.1),
            digit: DIGIT.0 * if block[2] > 6 { DIGIT.1 } else { 1.0 },
            batch: Self::BATCH,
        }
    }
}
