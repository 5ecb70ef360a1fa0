//! The operator on all sites.

use equigrid_dirac::{Action, DomainWall, WilsonClover};
use equigrid_lattice::{Direction, Field, Lattice, Real, SiteLayout, Sites, Stencil};
use equigrid_linear::{self as linear, Adjoint, Operator};

use crate::SPINOR;
use crate::error::Error;
use crate::fifth::{Blend, Rational};

/// The Moebius operator `M = A + H B` in precision `T`, where `H` is the hopping term, `B = b + c K`, and
/// `A = (4 - M5) B + 1 - K`. Cheap to clone.
///
/// It acts on fields of `12 Ls n` components on all sites. Component `12 s + 3 spin + colour` of each of
/// the `n` vectors lies on the slice `s`.
#[derive(Clone, Debug)]
pub struct Moebius<T: Real> {
    pub(crate) kernel: WilsonClover<T>,
    pub(crate) walls: DomainWall,
    mass: f64,
}

/// The map 1, as a term of a [`quotient`](Moebius::quotient).
pub(crate) const ONE: [f64; 2] = [1.0, 0.0];

impl<T: Real> Moebius<T> {
    /// The operator of `action`, given the Wilson operator of its [kernel](Action::kernel).
    pub fn new(kernel: &WilsonClover<T>, action: Action) -> Result<Self, Error> {
        let walls = action.domain_wall.ok_or(Error::NoWalls)?;
        action.check()?;
        // The field may have turned out open.
        let mut found = kernel.action();
        (found.mass, found.domain_wall) = (action.mass, Some(walls));
        found.check()?;
        Ok(Self { kernel: kernel.with_mass(-walls.m5)?, walls, mass: action.mass })
    }

    /// `A`, as the factors on 1 and on `K`.
    pub(crate) fn a(&self) -> [f64; 2] {
        let DomainWall { m5, b, c, .. } = self.walls;
        [(4.0 - m5) * b + 1.0, (4.0 - m5) * c - 1.0]
    }

    /// `B`, likewise.
    pub(crate) fn b(&self) -> [f64; 2] {
        [self.walls.b, self.walls.c]
    }

    pub(crate) fn quotient(&self, above: [f64; 2], below: [f64; 2]) -> Rational {
        Rational::new(self.walls.ls, self.mass, above, below)
    }

    pub(crate) fn check(&self, x: &Field<T>, sites: Sites) -> Result<(), linear::Error> {
        x.columns(self.lattice(), sites, SPINOR * self.walls.ls)?;
        Ok(())
    }
}

impl<T: Real> Operator<Field<T>> for Moebius<T> {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        self.check(x, Sites::All)?;
        let (a, isa) = (self.quotient(self.a(), ONE), self.lattice().isa());
        let hopping = self.quotient(self.b(), ONE).of(x, Blend::IMAGE);
        self.kernel.hop_then(&hopping, out, &|tile, out| {
            a.on_tile(isa, Some(x.tile(tile)), out, Blend::SUM)
        })
    }
}

/// `H^dagger = gamma_5 H gamma_5`.
impl<T: Real> Adjoint<Field<T>> for Moebius<T> {
    fn apply_adjoint(&self, y: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        self.check(y, Sites::All)?;
        let [a, b] = [self.a(), self.b()].map(|map| self.quotient(map, ONE).adjoint_if(true));
        let (flipped, isa) = (self.quotient(ONE, ONE).of(y, Blend::FLIPPED), self.lattice().isa());
        self.kernel.hop_then(&flipped, out, &|tile, out| {
            b.on_tile(isa, None, out, Blend::FLIPPED);
            a.on_tile(isa, Some(y.tile(tile)), out, Blend::SUM);
        })
    }
}

impl<T: Real> Stencil<T> for Moebius<T> {
    fn lattice(&self) -> &Lattice {
        self.kernel.lattice()
    }

    fn layout(&self) -> SiteLayout {
        SiteLayout { width: SPINOR * self.walls.ls, chiral_run: None, ..SiteLayout::SPINOR }
    }

    fn apply_hop(
        &self,
        step: Direction,
        x: &Field<T>,
        out: &mut Field<T>,
    ) -> Result<(), linear::Error> {
        self.check(x, Sites::All)?;
        self.kernel.apply_hop(step, &self.quotient(self.b(), ONE).of(x, Blend::IMAGE), out)
    }

    fn adjoint(&self) -> Option<&dyn Adjoint<Field<T>>> {
        Some(self)
    }
}
