//! One pass over the lattice that fuses hops, the site term and a linear combination.

use equigrid_lattice::{Direction, Field, Ghosts, Real, Sites};
use equigrid_linear::C64;

use crate::kernel::{self, Kernel};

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

impl<'a, T> Form<'a, T> {
    pub(crate) fn site_term(self) -> Option<SiteTerm<'a, T>> {
        match self {
            Self::Hops => None,
            Self::Sum(term) | Self::Product(term) => Some(term),
        }
    }
}

/// `out = scale * form + sum of a * y` over at most two `terms`. The caller has checked all shapes.
pub(crate) struct Sweep<'a, T> {
    /// `-U_mu(x) / 2` for the four axes.
    pub(crate) links: &'a [Field<T>; 4],
    /// The [`rounded`](crate::coefficients::rounded) links and blocks of a [`Form::Product`] with all
    /// hops, to use in their place.
    pub(crate) rounded: Option<&'a Field<T>>,
    pub(crate) x: &'a Field<T>,
    /// The directions whose hops are in `H`.
    pub(crate) hops: [bool; 8],
    pub(crate) form: Form<'a, T>,
    pub(crate) scale: C64,
    pub(crate) terms: &'a [(C64, &'a Field<T>)],
}

impl<'a, T: Real> Sweep<'a, T> {
    /// `form` with all hops and nothing more.
    pub(crate) fn new(links: &'a [Field<T>; 4], form: Form<'a, T>, x: &'a Field<T>) -> Self {
        Self { links, rounded: None, x, hops: [true; 8], form, scale: C64::ONE, terms: &[] }
    }

    /// The sites of the result.
    pub(crate) fn sites(&self) -> Sites {
        if self.hops.contains(&true) { self.x.sites().neighbours() } else { self.x.sites() }
    }

    /// The result as a new field.
    pub(crate) fn result(&self) -> Field<T> {
        let mut out = Field::scratch(self.x.lattice(), self.sites(), self.x.components());
        self.run(&mut out);
        out
    }

    /// Overwrites `out`. Between ranks, the interior is computed while the faces travel.
    pub(crate) fn run(&self, out: &mut Field<T>) {
        let (lattice, interior) = (self.x.lattice(), Kernel::new(self, None));
        if lattice.communicator().is_none() {
            return out.for_each_tile(|tile, out| interior.run(tile, out));
        }
        let is_remote = |&step: &Direction| self.hops[step] && lattice.split()[step.axis()] > 1;
        let remote: Vec<_> = Direction::ALL.into_iter().filter(is_remote).collect();
        let waits = |tile| remote.iter().any(|&step| lattice.neighbours(tile)[step].wraps());
        let ghosts = Ghosts::exchange(
            lattice,
            out.sites(),
            &remote,
            self.x.components() / 2,
            |direction, tile, ghost| kernel::ghost_tile(self, direction, tile, ghost),
            &mut || {
                out.for_each_tile(|tile, out| {
                    if !waits(tile) {
                        interior.run(tile, out);
                    }
                });
            },
        );
        let faces = Kernel::new(self, Some(&ghosts));
        out.for_each_tile(|tile, out| {
            if waits(tile) {
                faces.run(tile, out);
            }
        });
    }
}
