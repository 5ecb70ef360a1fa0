//! What multigrid needs to know about an operator.

use std::sync::Arc;

use equigrid_linear::{Adjoint, C64, Error, Operator, Vector};

use crate::{Direction, Lattice, Sites, Space};

/// What one vector holds on a site.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SiteLayout {
    /// Its complex numbers.
    pub width: usize,
    /// A gauge transformation mixes each run of so many. It is 1 where they are gauge invariant.
    pub colours: usize,
    /// `gamma_5` is 1 and -1 in turn on runs of so many, if there is a `gamma_5`.
    pub chiral_run: Option<usize>,
}

impl SiteLayout {
    /// Four spins of three colours, in a chiral basis.
    pub const SPINOR: Self = Self { width: 12, colours: 3, chiral_run: Some(6) };
}

/// An operator that couples only nearest neighbours: `D = A + sum over directions of H_d`, with `A`
/// acting within a site.
///
/// All methods, [`Operator::apply`] included, must act on each column of a field that holds several
/// vectors side by side.
pub trait Stencil<S: Space>: Operator<S::Vector> + Send + Sync {
    /// The lattice on which the operator acts.
    fn lattice(&self) -> &Lattice;

    /// What the operator acts on at each site.
    fn layout(&self) -> SiteLayout {
        SiteLayout::SPINOR
    }

    /// Overwrites `out` with `H_d x`: the part of `D x` at each site that comes from its neighbour
    /// in `direction`.
    fn apply_hop(
        &self,
        direction: Direction,
        x: &S::Vector,
        out: &mut S::Vector,
    ) -> Result<(), Error>;

    /// [`apply_hop`](Self::apply_hop), where only the `wanted` tiles of `out` will be read. A Galerkin
    /// operator wants those on the faces of its blocks, so skipping the others speeds up a set-up.
    fn apply_hop_where(
        &self,
        direction: Direction,
        _wanted: &(dyn Fn(usize) -> bool + Sync),
        x: &S::Vector,
        out: &mut S::Vector,
    ) -> Result<(), Error> {
        self.apply_hop(direction, x, out)
    }

    /// Whether opposite hops obey `H_-d = gamma_5 H_d^dagger gamma_5`. A set-up then probes only four.
    fn has_mirrored_hops(&self) -> bool {
        false
    }

    /// The operator with its adjoint, if that is known. Training through `D` needs it.
    fn adjoint(&self) -> Option<&dyn Adjoint<S::Vector>> {
        None
    }

    /// The time slices that are no part of the system, such as the two ends of an open lattice.
    ///
    /// The operator must be invertible there, and no hop may enter or leave them. Solvers leave
    /// them out of sources, residuals and solutions, with [`Field::clear_slices`](crate::Field::clear_slices).
    fn idle_slices(&self) -> Vec<usize> {
        Vec::new()
    }

    /// The even-odd form, if the operator has one. Solvers are about twice as fast with it.
    /// Collective.
    fn even_odd(&self) -> Option<Arc<dyn Reduced<S>>> {
        None
    }

    /// `D + Re shift + i gamma_5 Im shift`, if it can make that with next to no work. Otherwise a set-up that
    /// wants it of a coarse operator takes the Galerkin product again.
    fn shifted(&self, _shift: C64) -> Option<Arc<dyn Stencil<S>>> {
        None
    }

    /// The operator of a quark that is heavier by `shift`, if it can make one. Otherwise a training
    /// that wants one takes `D + shift`, which has no even-odd form. Collective.
    fn heavier(&self, _shift: f64) -> Option<Arc<dyn Stencil<S>>> {
        None
    }
}

/// A system `S x = b` on fewer sites, whose solution gives that of a [`Stencil`]'s `D x = b`.
///
/// In the even-odd form, `S = 1 - A_ee^-1 H_eo A_oo^-1 H_oe` acts on the even sites. All methods act
/// on each column of a field that holds several vectors side by side.
pub trait Reduced<S: Space>: Operator<S::Vector> + Send + Sync {
    /// The sites on which `S` acts.
    fn sites(&self) -> Sites;

    /// The right-hand side of the reduced system: `A_ee^-1 (b_e - H_eo A_oo^-1 b_o)`.
    fn reduce(&self, b: &S::Vector) -> Result<S::Vector, Error>;

    /// The solution on all sites: `x` on the even ones and `A_oo^-1 (b_o - H_oe x)` on the odd ones.
    /// No `b` stands for zero.
    fn expand(&self, b: Option<&S::Vector>, x: &S::Vector) -> Result<S::Vector, Error>;

    /// The residual of `D` that belongs to the reduced `residual`: `A_ee residual`. It vanishes on
    /// the other sites.
    fn full_residual(&self, residual: &S::Vector) -> Result<S::Vector, Error>;

    /// A twin that is good to about four digits, if such a one would be faster. Smoothers use its
    /// [`correct`](Self::correct), and coarse solves all of it.
    /// Collective: all ranks get one, or none does.
    fn rough(&self) -> Option<Arc<dyn Reduced<S>>> {
        None
    }

    /// Overwrites `out` with `b - S x`. No `b` stands for zero.
    fn residual(
        &self,
        b: Option<&S::Vector>,
        x: &S::Vector,
        out: &mut S::Vector,
    ) -> Result<(), Error> {
        b.map(|b| x.check_shape(b)).transpose()?;
        self.apply(x, out)?;
        out.combine(-C64::ONE, b.map(|b| (C64::ONE, b)).as_slice());
        Ok(())
    }

    /// Adds to `x` what Richardson steps with these `weights` make of `S c = residual`, from `c = 0`.
    /// A [rough](Self::rough) twin may keep only two or three digits of `c`.
    fn correct(
        &self,
        weights: &[C64],
        residual: &S::Vector,
        x: &mut S::Vector,
    ) -> Result<(), Error> {
        richardson(self, weights, residual, x)
    }

    /// One Richardson step: overwrites `out` with `x + weight (b - S x)`. No `b` stands for zero.
    /// Override it to fuse the sum into the operator.
    fn relax(
        &self,
        weight: C64,
        b: Option<&S::Vector>,
        x: &S::Vector,
        out: &mut S::Vector,
    ) -> Result<(), Error> {
        self.apply(x, out)?;
        match b {
            Some(b) => {
                x.check_shape(b)?;
                out.combine(-weight, &[(C64::ONE, x), (weight, b)]);
            }
            None => out.combine(-weight, &[(C64::ONE, x)]),
        }
        Ok(())
    }
}

/// [`Reduced::correct`] in full precision, for an implementation that has another way only at times.
pub fn richardson<S: Space>(
    operator: &(impl Reduced<S> + ?Sized),
    weights: &[C64],
    residual: &S::Vector,
    x: &mut S::Vector,
) -> Result<(), Error> {
    x.check_shape(residual)?;
    let Some((&first, rest)) = weights.split_first() else { return Ok(()) };
    let (mut correction, mut next) = (x.scratch_like(), x.scratch_like());
    correction.combine(C64::ZERO, &[(first, residual)]);
    for &weight in rest {
        operator.relax(weight, Some(residual), &correction, &mut next)?;
        std::mem::swap(&mut correction, &mut next);
    }
    x.axpy(C64::ONE, &correction);
    Ok(())
}

/// `S = D`, for an operator without an even-odd form.
pub struct Unreduced<S: Space>(pub Arc<dyn Stencil<S>>);

impl<S: Space> Unreduced<S> {
    /// The even-odd form of `operator` if it has one, and otherwise `operator` itself. Collective.
    pub fn unless_even_odd(operator: &Arc<dyn Stencil<S>>) -> Arc<dyn Reduced<S>> {
        operator.even_odd().unwrap_or_else(|| Arc::new(Self(operator.clone())))
    }
}

impl<S: Space> Operator<S::Vector> for Unreduced<S> {
    fn apply(&self, x: &S::Vector, out: &mut S::Vector) -> Result<(), Error> {
        self.0.apply(x, out)
    }

    fn apply_many(&self, xs: &[&S::Vector], outs: &mut [&mut S::Vector]) -> Result<(), Error> {
        self.0.apply_many(xs, outs)
    }
}

impl<S: Space> Reduced<S> for Unreduced<S> {
    fn sites(&self) -> Sites {
        Sites::All
    }

    fn reduce(&self, b: &S::Vector) -> Result<S::Vector, Error> {
        Ok(b.clone())
    }

    fn expand(&self, _: Option<&S::Vector>, x: &S::Vector) -> Result<S::Vector, Error> {
        Ok(x.clone())
    }

    fn full_residual(&self, residual: &S::Vector) -> Result<S::Vector, Error> {
        Ok(residual.clone())
    }
}
