//! The even-odd form.

use equigrid_lattice::{Field, Real, Reduced, Sites, Stencil};
use equigrid_linear::{Adjoint, C64, Error, Operator, Vector};

use crate::fifth::Blend;
use crate::operator::{Moebius, ONE};

/// `S = gamma_5 (G^-1 - H G H)` on the even sites, with `G = B A^-1`. Cheap to clone.
///
/// Its unknown is `B psi`, so that every map in `s` follows a hop and shares its sweep. Its residual is as
/// long as that of `M`. With an odd extent, it is `gamma_5 (G^-1 + H)` on all sites.
#[derive(Clone, Debug)]
pub struct Schur<T: Real>(pub Moebius<T>);

impl<T: Real> Schur<T> {
    fn run(&self, x: &Field<T>, out: &mut Field<T>, is_adjoint: bool) -> Result<(), Error> {
        let Self(whole) = self;
        whole.check(x, self.sites())?;
        let own = whole.quotient(whole.a(), whole.b()).adjoint_if(is_adjoint);
        let isa = whole.lattice().isa();
        let mut finish = |from: &Field<T>, old| {
            let blend = Blend { old, flips: true };
            whole
                .kernel
                .hop_then(from, out, &|tile, out| own.on_tile(isa, Some(x.tile(tile)), out, blend))
        };
        match self.sites() {
            Sites::All => finish(x, 1.0),
            _ => finish(&self.across(x, is_adjoint)?, -1.0),
        }
    }

    /// `G H x`, or the same with the adjoint of `G`.
    fn across(&self, x: &Field<T>, is_adjoint: bool) -> Result<Field<T>, Error> {
        let Self(whole) = self;
        let (g, lattice) =
            (whole.quotient(whole.b(), whole.a()).adjoint_if(is_adjoint), x.lattice());
        let mut out = Field::scratch(lattice, x.sites().neighbours(), x.components());
        whole
            .kernel
            .hop_then(x, &mut out, &|_, out| g.on_tile(lattice.isa(), None, out, Blend::IMAGE))?;
        Ok(out)
    }

    /// `G b` on the odd sites.
    fn divided(&self, b: &Field<T>) -> Field<T> {
        self.0.quotient(self.0.b(), self.0.a()).of(&b.on(Sites::Odd), Blend::IMAGE)
    }

    fn flipped(&self, x: &Field<T>) -> Field<T> {
        self.0.quotient(ONE, ONE).of(x, Blend::FLIPPED)
    }
}

impl<T: Real> Operator<Field<T>> for Schur<T> {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        self.run(x, out, false)
    }
}

impl<T: Real> Adjoint<Field<T>> for Schur<T> {
    fn apply_adjoint(&self, y: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        self.run(y, out, true)
    }
}

impl<T: Real> Reduced<T> for Schur<T> {
    fn sites(&self) -> Sites {
        self.0.lattice().check_even_extents().map_or(Sites::All, |()| Sites::Even)
    }

    fn reduce(&self, b: &Field<T>) -> Result<Field<T>, Error> {
        self.0.check(b, Sites::All)?;
        let mut reduced = b.on(self.sites());
        if self.sites() == Sites::Even {
            let mut hops = reduced.scratch_like();
            self.0.kernel.hop_then(&self.divided(b), &mut hops, &|_, _| ())?;
            reduced.axpy(-C64::ONE, &hops);
        }
        Ok(self.flipped(&reduced))
    }

    fn expand(&self, b: Option<&Field<T>>, x: &Field<T>) -> Result<Field<T>, Error> {
        self.0.check(x, self.sites())?;
        b.map(|b| b.check(x.lattice(), Sites::All, x.components())).transpose()?;
        let undo = self.0.quotient(ONE, self.0.b());
        if self.sites() == Sites::All {
            return Ok(undo.of(x, Blend::IMAGE));
        }
        let (mut odd, own) = (self.across(x, false)?, b.map(|b| self.divided(b)));
        odd.combine(-C64::ONE, own.as_ref().map(|own| (C64::ONE, own)).as_slice());
        Ok(undo.of(&Field::from_parities(x, &odd)?, Blend::IMAGE))
    }

    fn full_residual(&self, residual: &Field<T>) -> Result<Field<T>, Error> {
        self.0.check(residual, self.sites())?;
        Ok(self.flipped(residual))
    }
}
