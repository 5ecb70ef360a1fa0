//! The Schur complement of a coarse operator on the even sites.

use equigrid_lattice::{Direction, Field, Real, Reduced, Sites, matrix};
use equigrid_linear::{C64, Error, Operator, Vector};

use super::CoarseOperator;

pub(super) struct EvenOdd<T: Real> {
    pub(super) operator: CoarseOperator<T>,
    /// The inverse of the diagonal blocks `A`.
    pub(super) inverse: Field<T>,
}

impl<T: Real> EvenOdd<T> {
    /// `A^-1 H x`.
    fn across(&self, x: &Field<T>) -> Result<Field<T>, Error> {
        Ok(matrix::product(&self.inverse, &self.operator.hop(&Direction::ALL, x))?)
    }

    /// `A^-1 (b - H x)` on the parity that `x` does not have.
    fn eliminate(&self, b: Option<&Field<T>>, x: &Field<T>) -> Result<Field<T>, Error> {
        let mut rest = self.operator.hop(&Direction::ALL, x);
        let own = b.map(|b| b.on(rest.sites()));
        rest.combine(-C64::ONE, own.as_ref().map(|own| (C64::ONE, own)).as_slice());
        Ok(matrix::product(&self.inverse, &rest)?)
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
}
