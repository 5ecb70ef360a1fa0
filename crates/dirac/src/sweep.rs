//! One pass over the lattice that fuses hops, the site term and a linear combination.

use equigrid_lattice::{Direction, Field, Ghosts, Real};
use equigrid_linear::C64;

use crate::kernel;

/// A Hermitian matrix on each site: packed blocks, if any, plus a multiple of the unit matrix.
#[derive(Clone, Copy)]
pub(crate) struct SiteTerm<'a, T> {
    pub(crate) blocks: Option<&'a Field<T>>,
    pub(crate) shift: f64,
}

/// What becomes of the hopping term `H x` and a site term `A`.
#[derive(Clone, Copy)]
pub(crate) enum Form<'a, T> {
    /// `H x`.
    Hops,
    /// `A x + H x`.
    Sum(SiteTerm<'a, T>),
    /// `A H x`.
    Product(SiteTerm<'a, T>),
}

/// `out = scale * form + sum of a * y` over `terms`. The caller has checked all shapes.
pub(crate) struct Sweep<'a, T> {
    /// For each direction, -1/2 times the matrix that carries the neighbour's value here.
    pub(crate) links: &'a Field<T>,
    pub(crate) x: &'a Field<T>,
    /// The directions whose hops are in `H`.
    pub(crate) hops: [bool; 8],
    /// Whether `H` stands for its adjoint, which exchanges `1 + gamma` and `1 - gamma`.
    pub(crate) adjoint: bool,
    pub(crate) form: Form<'a, T>,
    pub(crate) scale: C64,
    pub(crate) terms: &'a [(C64, &'a Field<T>)],
}

impl<'a, T: Real> Sweep<'a, T> {
    /// `form` with all hops and nothing more.
    pub(crate) fn new(links: &'a Field<T>, form: Form<'a, T>, x: &'a Field<T>) -> Self {
        Self { links, x, hops: [true; 8], adjoint: false, form, scale: C64::ONE, terms: &[] }
    }

    /// Overwrites `out`. Between ranks, the interior is computed while the faces travel.
    pub(crate) fn run(&self, out: &mut Field<T>) {
        let (lattice, kernel) = (self.x.lattice(), kernel::compiled::<T>());
        if lattice.communicator().is_none() {
            return out.for_each_tile(|tile, out| kernel(self, None, tile, out));
        }
        let is_remote = |&step: &Direction| self.hops[step] && lattice.split()[step.axis()] > 1;
        let remote: Vec<_> = Direction::ALL.into_iter().filter(is_remote).collect();
        let waits = |tile| remote.iter().any(|&step| lattice.neighbours(tile)[step].wraps());
        let ghosts = Ghosts::exchange(
            lattice,
            out.sites(),
            &remote,
            self.x.components() / 2,
            |direction, tile, ghost| kernel::project_tile(self, direction, tile, ghost),
            &mut || {
                out.for_each_tile(|tile, out| {
                    if !waits(tile) {
                        kernel(self, None, tile, out);
                    }
                });
            },
        );
        out.for_each_tile(|tile, out| {
            if waits(tile) {
                kernel(self, Some(&ghosts), tile, out);
            }
        });
    }
}
