//! The Galerkin coarse operator (arXiv:2304.10438, Eq. 14), stored.

mod even_odd;
mod galerkin;
mod rough;

use std::sync::Arc;

use equigrid_gauge::{self as gauge, Links};
use equigrid_lattice::matrix::{self, Store};
use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{
    Axis, Direction, Field, Lattice, Real, Reduced, SiteLayout, Sites, Stencil, for_lanes,
};
use equigrid_linear::{self as linear, C64, Operator, Vector};

use crate::Error;

/// `RL D PL`: one dense matrix for each coarse site, and one for each of its eight neighbours. Cheap
/// to clone.
#[derive(Clone, Debug)]
pub struct CoarseOperator<T: Real> {
    layout: SiteLayout,
    diagonal: Arc<Field<T>>,
    hops: Arc<[Field<T>; 8]>,
    has_mirrored_hops: bool,
}

impl<T: Real> CoarseOperator<T> {
    /// The number of components on a coarse site.
    pub fn components(&self) -> usize {
        self.layout.width
    }

    /// The same operator on `lattice`, as in [`Field::moved_to`]. Collective.
    pub fn moved_to(self, lattice: &Lattice) -> Result<Self, Error> {
        if self.lattice() == lattice {
            return Ok(self);
        }
        let diagonal = Field::clone(&self.diagonal).moved_to(lattice)?;
        let mut hops = Arc::unwrap_or_clone(self.hops);
        for hop in &mut hops {
            *hop = hop.clone().moved_to(lattice)?;
        }
        Ok(Self { diagonal: Arc::new(diagonal), hops: Arc::new(hops), ..self })
    }

    /// The paper's Galerkin links `U_mu(y) = D(y, y + mu)` (Eq. 15), whose backward hops use the
    /// adjoint. They need 12 components. Collective.
    pub fn links(&self) -> Result<Links<T>, Error> {
        self.check_one_feature()?;
        Ok(Links::from_forward(&Axis::ALL.map(|axis| self.hops[Direction::forward(axis)].clone()))?)
    }

    /// As [`links`](Self::links), with `D(y, y + mu)` as the whole matrix element. Along a coarse
    /// extent of 2 the site ahead is also the site behind, so that is the sum over both faces.
    pub fn summed_links(&self) -> Result<Links<T>, Error> {
        self.check_one_feature()?;
        Ok(Links::from_forward(&Axis::ALL.map(|axis| {
            let forward = Direction::forward(axis);
            let mut link = self.hops[forward].clone();
            if self.lattice().dims()[axis] == 2 {
                link.axpy(C64::ONE, &self.hops[forward.opposite()]);
            }
            link
        }))?)
    }

    /// The links in SU(3) that are nearest to [`links`](Self::links), without the sign that every hop of a
    /// Wilson operator has. Collective.
    pub fn projected_links(&self) -> Result<Links<T>, Error> {
        Ok(self.links()?.projected(-1.0)?)
    }

    /// `D(y, y)^-1` and the links `D(y, y)^-1 D(y, y ± mu)`. A convolution on these, after that
    /// inverse, can be a Jacobi step, which one on [`links`](Self::links) cannot. Collective.
    pub fn jacobi_links(&self) -> Result<(Field<T>, Links<T>), Error> {
        self.check_one_feature()?;
        let inverse = matrix::inverse(&self.diagonal)?;
        let mut steps = (*self.hops).clone();
        for step in &mut steps {
            // `product` takes rows for vectors, so the hop's columns must become rows and back.
            let size = self.layout.width;
            *step = transposed(&matrix::product(&inverse, &transposed(step, size))?, size);
        }
        Ok((inverse, Links::from_steps(steps)?))
    }

    fn check_one_feature(&self) -> Result<(), Error> {
        if self.layout.width == SiteLayout::SPINOR.width {
            Ok(())
        } else {
            Err(gauge::Error::LinkSize(self.layout.width).into())
        }
    }

    /// The hops in `directions` from `x`, on the sites next to it.
    fn hop(&self, directions: &[Direction], x: &Field<T>) -> Field<T> {
        let isa = x.lattice().isa();
        x.stepped(directions, |halo, tile, out| {
            out.fill(Lanes::ZERO);
            for &direction in directions {
                let (link, x) = (self.hops[direction].tile(tile), halo.tile(direction, tile));
                matrix::multiply(isa, self.layout.width, link, x, out, Store::Add);
            }
        })
    }

    fn check(&self, x: &Field<T>, sites: Sites) -> Result<(), linear::Error> {
        x.columns(self.lattice(), sites, self.layout.width)?;
        Ok(())
    }
}

fn transposed<T: Real>(matrices: &Field<T>, size: usize) -> Field<T> {
    let mut out = matrices.scratch_like();
    set_columns(&mut out, size, 0, matrices);
    out
}

/// Copies the vectors side by side in `columns` into the matrices, from column `first` on.
fn set_columns<T: Real>(matrices: &mut Field<T>, size: usize, first: usize, columns: &Field<T>) {
    matrices.for_each_tile(|tile, matrix| {
        for (index, &entry) in columns.tile(tile).iter().enumerate() {
            matrix[index % size * size + first + index / size] = entry;
        }
    });
}

impl<T: Real> Operator<Field<T>> for CoarseOperator<T> {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        self.check(x, Sites::All)?;
        x.check_shape(out)?;
        *out = self.hop(&Direction::ALL, x);
        out.axpy(C64::ONE, &matrix::product(&self.diagonal, x)?);
        Ok(())
    }
}

impl<T: Real> Stencil<T> for CoarseOperator<T> {
    fn lattice(&self) -> &Lattice {
        self.diagonal.lattice()
    }

    fn apply_hop(
        &self,
        step: Direction,
        x: &Field<T>,
        out: &mut Field<T>,
    ) -> Result<(), linear::Error> {
        self.check(x, Sites::All)?;
        x.check_shape(out)?;
        *out = self.hop(&[step], x);
        Ok(())
    }

    fn layout(&self) -> SiteLayout {
        self.layout
    }

    fn has_mirrored_hops(&self) -> bool {
        self.has_mirrored_hops
    }

    fn shifted(&self, shift: C64) -> Option<Arc<dyn Stencil<T>>> {
        let (run, width) = (self.layout.chiral_run?, self.layout.width);
        let (isa, mut diagonal) = (self.lattice().isa(), Field::clone(&self.diagonal));
        diagonal.for_each_tile(|_, matrix| {
            for_lanes!(isa, |at: T| for i in 0..width {
                let own = if (i / run).is_multiple_of(2) { shift } else { shift.conj() };
                at.add_to(&mut matrix[i * width + i], at.splat(own));
            });
        });
        Some(Arc::new(Self { diagonal: Arc::new(diagonal), ..self.clone() }))
    }

    fn even_odd(&self) -> Option<Arc<dyn Reduced<T>>> {
        self.lattice().check_even_extents().ok()?;
        let inverse = Arc::new(matrix::inverse(&self.diagonal).ok()?);
        Some(Arc::new(even_odd::EvenOdd { operator: self.clone(), inverse, rough: None }))
    }
}
