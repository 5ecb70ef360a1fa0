//! The polynomial that makes the left edge of the spectrum dominant.

use std::cell::Cell;

use equigrid_linear::{C64, Operator, Vector};

use crate::Error;
use crate::arnoldi::Arnoldi;
use crate::dense::eigenpairs;

/// Arnoldi steps that outline the spectrum.
const SURVEY: usize = 30;
/// The radius over the spectrum's width. A half is fastest, but would not damp the right edge.
const RADIUS_PER_WIDTH: f64 = 0.65;
/// The least radius over the largest imaginary part, which keeps a tall spectrum inside the circle.
const RADIUS_PER_HEIGHT: f64 = 2.0;
/// The least radius over the largest eigenvalue, for a spectrum that is a single point.
const RADIUS_PER_SIZE: f64 = 1e-3;

/// `((centre - A) / radius)^degree`, which ranks eigenvalues by their distance from the centre.
pub(super) struct Filter<'a, V> {
    operator: &'a dyn Operator<V>,
    centre: f64,
    pub(super) radius: f64,
    pub(super) degree: usize,
    pub(super) applications: Cell<usize>,
}

impl<'a, V: Vector> Filter<'a, V> {
    /// Fits a circle through the left edge of the spectrum and around the rest.
    pub(super) fn new(
        operator: &'a dyn Operator<V>,
        start: &V,
        degree: usize,
    ) -> Result<Self, Error> {
        let mut basis = Vec::new();
        let mut survey = Arnoldi::new(&mut basis, start)?.ok_or(Error::Dependent(0))?;
        survey.grow(operator, SURVEY, super::INVARIANT)?;
        let ritz = eigenpairs(&survey.columns)?;
        let most = |of: fn(C64) -> f64| ritz.iter().map(|pair| of(pair.0)).fold(f64::MIN, f64::max);
        let left = -most(|value| -value.re);
        let radius = (RADIUS_PER_WIDTH * (most(|value| value.re) - left))
            .max(RADIUS_PER_HEIGHT * most(|value| value.im.abs()))
            .max(RADIUS_PER_SIZE * most(C64::norm));
        let radius = if radius > 0.0 { radius } else { 1.0 };
        Ok(Self {
            operator,
            centre: left + radius,
            radius,
            degree,
            applications: ritz.len().into(),
        })
    }

    /// The modulus of the filter at an eigenvalue.
    pub(super) fn gain(&self, value: C64) -> f64 {
        ((self.centre - value).norm() / self.radius).powf(self.degree as f64)
    }

    /// A gain that every eigenvalue with a real part below `real` exceeds.
    pub(super) fn gain_left_of(&self, real: f64) -> f64 {
        self.gain(real.min(self.centre).into())
    }

    /// The real eigenvalue left of the centre that has this `gain`.
    pub(super) fn real_with_gain(&self, gain: f64) -> f64 {
        self.centre - self.radius * gain.powf((self.degree as f64).recip())
    }

    /// The least real part of an eigenvalue with this `image` under the filter, and how far the
    /// image's `error` moves it.
    pub(super) fn least_real_part(&self, image: C64, error: f64) -> (f64, f64) {
        let degree = self.degree as f64;
        let offset = self.radius * image.powf(degree.recip());
        (self.centre - offset.re, offset.norm() * error / (degree * image.norm()))
    }

    /// `A x`, counted.
    pub(super) fn unfiltered(&self, x: &V) -> Result<V, equigrid_linear::Error> {
        self.applications.update(|count| count + 1);
        self.operator.applied(x)
    }
}

impl<V: Vector> Operator<V> for Filter<'_, V> {
    fn apply(&self, x: &V, out: &mut V) -> Result<(), equigrid_linear::Error> {
        let mut previous = x.scratch_like();
        for power in 0..self.degree {
            std::mem::swap(out, &mut previous);
            let input = if power == 0 { x } else { &previous };
            self.operator.apply(input, out)?;
            out.combine(
                (-1.0 / self.radius).into(),
                &[((self.centre / self.radius).into(), input)],
            );
        }
        self.applications.update(|count| count + self.degree);
        Ok(())
    }
}
