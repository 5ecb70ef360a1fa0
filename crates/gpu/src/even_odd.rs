//! The Schur complement on the even sites, for the fine operator and the coarse ones.

use std::sync::Arc;

use equigrid_lattice::{Real, Reduced, Sites, richardson};
use equigrid_linear::{self as linear, C64, Operator, Vector};

use crate::array::{Array, Shape};
use crate::error::Error;
use crate::space::Gpu;

/// What `S = 1 - A_ee^-1 H_eo A_oo^-1 H_oe` asks of an operator `A + H`. Shapes are checked before.
pub(crate) trait Parities: Send + Sync {
    /// Writes `A^-1 (b - H x)` on these `sites` of the new array `out`.
    fn eliminate(
        &self,
        b: Option<&Array>,
        x: Option<&Array>,
        onto: (&Array, Sites),
    ) -> Result<(), Error>;

    /// `scale (1 - S) x + own x + term`.
    fn there_and_back(
        &self,
        scale: C64,
        x: (C64, &Array),
        term: Option<(C64, &Array)>,
    ) -> Result<Array, Error>;

    /// `A_ee x`.
    fn times_diagonal(&self, x: &Array) -> Result<Array, Error>;

    /// As [`Reduced::rough`].
    fn rough(&self) -> Result<Option<Arc<dyn Parities>>, Error>;

    /// `x` after [`Reduced::correct`], if it has a way of its own.
    fn corrected(
        &self,
        _weights: &[C64],
        _residual: &Array,
        _x: &Array,
    ) -> Result<Option<Array>, Error> {
        Ok(None)
    }
}

pub(crate) struct EvenOdd {
    /// Of one vector on all sites.
    shape: Shape,
    parities: Arc<dyn Parities>,
}

impl EvenOdd {
    /// The form of the `outcome`. A failure of the card waits for its next check.
    pub(crate) fn of<T: Real>(
        shape: &Shape,
        outcome: Result<Option<Arc<dyn Parities>>, Error>,
    ) -> Option<Arc<dyn Reduced<Gpu<T>>>> {
        Some(Arc::new(Self { shape: shape.clone(), parities: shape.card.noted(outcome)?? }))
    }

    fn check(&self, x: &Array, sites: Sites) -> Result<usize, linear::Error> {
        x.check(&self.shape.on(sites), self.shape.components)
    }

    fn sweep(
        &self,
        scale: C64,
        x: (C64, &Array),
        term: Option<(C64, &Array)>,
        out: &mut Array,
    ) -> Result<(), linear::Error> {
        self.check(x.1, Sites::Even)?;
        x.1.check_shape(out)?;
        term.map(|(_, term)| x.1.check_shape(term)).transpose()?;
        *out = self.parities.there_and_back(scale, x, term)?;
        Ok(())
    }
}

impl Operator<Array> for EvenOdd {
    fn apply(&self, x: &Array, out: &mut Array) -> Result<(), linear::Error> {
        self.sweep(-C64::ONE, (C64::ONE, x), None, out)
    }

    fn apply_many(&self, xs: &[&Array], outs: &mut [&mut Array]) -> Result<(), linear::Error> {
        Array::apply_together(self, xs, outs)
    }
}

impl<T: Real> Reduced<Gpu<T>> for EvenOdd {
    fn sites(&self) -> Sites {
        Sites::Even
    }

    fn reduce(&self, b: &Array) -> Result<Array, linear::Error> {
        self.check(b, Sites::All)?;
        let on = |sites, x| {
            b.shape.on(sites).build(|out| self.parities.eliminate(Some(b), x, (out, sites)))
        };
        let odd = on(Sites::Odd, None)?;
        Ok(on(Sites::Even, Some(&odd))?)
    }

    fn expand(&self, b: Option<&Array>, x: &Array) -> Result<Array, linear::Error> {
        self.check(x, Sites::Even)?;
        let shape = x.shape.on(Sites::All);
        b.map(|b| b.check_shape(&shape.unwritten())).transpose()?;
        Ok(shape.build(|out| {
            out.fill(Sites::Even, (C64::ONE, x), None)?;
            self.parities.eliminate(b, Some(x), (out, Sites::Odd))
        })?)
    }

    fn full_residual(&self, residual: &Array) -> Result<Array, linear::Error> {
        self.check(residual, Sites::Even)?;
        Ok(self.parities.times_diagonal(residual)?)
    }

    fn rough(&self) -> Option<Arc<dyn Reduced<Gpu<T>>>> {
        Self::of(&self.shape, self.parities.rough())
    }

    fn residual(&self, b: Option<&Array>, x: &Array, out: &mut Array) -> Result<(), linear::Error> {
        self.sweep(C64::ONE, (-C64::ONE, x), b.map(|b| (C64::ONE, b)), out)
    }

    fn correct(
        &self,
        weights: &[C64],
        residual: &Array,
        x: &mut Array,
    ) -> Result<(), linear::Error> {
        self.check(x, Sites::Even)?;
        x.check_shape(residual)?;
        match self.parities.corrected(weights, residual, x)? {
            Some(corrected) => *x = corrected,
            None => richardson::<Gpu<T>>(self, weights, residual, x)?,
        }
        Ok(())
    }

    fn relax(
        &self,
        weight: C64,
        b: Option<&Array>,
        x: &Array,
        out: &mut Array,
    ) -> Result<(), linear::Error> {
        self.sweep(weight, (1.0 - weight, x), b.map(|b| (weight, b)), out)
    }
}
