//! The Schur complement of a coarse operator on the even sites.

use std::sync::Arc;

use equigrid_lattice::{Direction, Field, Real, Reduced, Sites, matrix};
use equigrid_linear::{C64, Error, Operator, Vector};

use super::CoarseOperator;
use super::rough::RoughHops;

pub(super) struct EvenOdd<T: Real> {
    pub(super) operator: CoarseOperator<T>,
    /// The inverse of the diagonal blocks `A`.
    pub(super) inverse: Arc<Field<T>>,
    /// What a [rough](Reduced::rough) twin applies.
    pub(super) rough: Option<RoughHops<T>>,
}

impl<T: Real> EvenOdd<T> {
    /// `A^-1 H x`.
    fn across(&self, x: &Field<T>) -> Result<Field<T>, Error> {
        match &self.rough {
            Some(rough) => Ok(rough.apply(x)),
            None => Ok(matrix::product(&self.inverse, &self.operator.hop(&Direction::ALL, x))?),
        }
    }

    /// `A^-1 (b - H x)` on the parity that `x` does not have.
    fn eliminate(&self, b: Option<&Field<T>>, x: &Field<T>) -> Result<Field<T>, Error> {
        let mut rest = self.across(x)?;
        let own = b.map(|b| matrix::product(&self.inverse, &b.on(rest.sites()))).transpose()?;
        rest.combine(-C64::ONE, own.as_ref().map(|own| (C64::ONE, own)).as_slice());
        Ok(rest)
    }
}

impl<T: Real> Operator<Field<T>> for EvenOdd<T> {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        self.operator.check(x, Sites::Even)?;
        x.check_shape(out)?;
        out.combine(C64::ZERO, &[(C64::ONE, x), (-C64::ONE, &self.across(&self.across(x)?)?)]);
        Ok(())
    }

    /// Loading the matrices is most of the cost, so the vectors share one sweep.
    fn apply_many(&self, xs: &[&Field<T>], outs: &mut [&mut Field<T>]) -> Result<(), Error> {
        match (xs, outs) {
            ([], _) => Ok(()),
            ([x], [out]) => self.apply(x, out),
            (xs, outs) => Ok(self.applied(&Field::stack(xs)?)?.unstack_into(outs)?),
        }
    }
}

impl<T: Real> Reduced<T> for EvenOdd<T> {
    fn sites(&self) -> Sites {
        Sites::Even
    }

    fn reduce(&self, b: &Field<T>) -> Result<Field<T>, Error> {
        self.operator.check(b, Sites::All)?;
        self.eliminate(Some(b), &matrix::product(&self.inverse, &b.on(Sites::Odd))?)
    }

    fn expand(&self, b: Option<&Field<T>>, x: &Field<T>) -> Result<Field<T>, Error> {
        self.operator.check(x, Sites::Even)?;
        b.map(|b| b.check(x.lattice(), Sites::All, x.components())).transpose()?;
        Ok(Field::from_parities(x, &self.eliminate(b, x)?)?)
    }

    fn full_residual(&self, residual: &Field<T>) -> Result<Field<T>, Error> {
        self.operator.check(residual, Sites::Even)?;
        Ok(matrix::product(&self.operator.diagonal, residual)?)
    }

    fn rough(&self) -> Option<Arc<dyn Reduced<T>>> {
        let (operator, inverse) = (self.operator.clone(), self.inverse.clone());
        let rough = Some(RoughHops::new(&operator, &inverse)?);
        Some(Arc::new(Self { operator, inverse, rough }))
    }
}
