//! What the approximation `R` of `1 / |Q|` misses.
//!
//! With the small `Z = Q^2 R^2 - 1`, the action `S = <phi, (1 + Z)^(-1/2) phi>` has the weight `det |Q| R`.
//! It enters only the accept-reject step, and makes the ensemble exact, even beyond the range of `R`.

use equigrid_dirac::Variation;
use equigrid_lattice::{Field, Seed};
use equigrid_linear::{C64, Operator, Vector};

use super::rational::Rational;
use super::{Monomial, UNDRAWN};
use crate::error::Error;
use crate::sea::{Flavour, Sea, Twisted};

/// A series ends when its next term would change the action by less.
const NEGLIGIBLE: f64 = 1e-6;
/// Only an eigenvalue far outside the range needs more terms.
const MOST_TERMS: usize = 200;

pub(super) struct Correction {
    range: [f64; 2],
    /// `R` is `scale` times the factors of the `pairs`, times the `rest`.
    scale: f64,
    pairs: Vec<[Twisted; 2]>,
    rest: Rational,
    phi: Option<Field<f64>>,
}

/// The coefficients of the series of `(1 + Z)^power`, from the first power of `Z` on.
fn binomials(power: f64) -> impl Iterator<Item = f64> {
    (0..).scan(1.0, move |own, k| {
        *own *= (power - f64::from(k)) / f64::from(k + 1);
        Some(*own)
    })
}

impl Correction {
    pub(super) fn new(
        (range, scale): ([f64; 2], f64),
        pairs: Vec<[Twisted; 2]>,
        rest: Rational,
    ) -> Self {
        Self { range, scale, pairs, rest, phi: None }
    }

    /// `Q R x`, which is nearly the sign of `Q`.
    fn sign(&self, sea: &mut Sea, x: &Field<f64>) -> Result<Field<f64>, Error> {
        let mut x = sea.schur(Flavour::Strange)?.applied(x)?;
        x.scale(self.scale.into());
        x = self.rest.times(sea, &x)?;
        for &[pole, zero] in &self.pairs {
            let [_, part] = sea.inverses(pole, (&x, None), sea.tight())?;
            x.axpy((zero.shift.powi(2) - pole.shift.powi(2)).into(), &part);
        }
        Ok(x)
    }

    /// Shows `take` each `Z^(k-1) x` and `Z^k x`, until it finds the rest negligible, given the factor by which
    /// they fall.
    fn powers(
        &self,
        sea: &mut Sea,
        x: &Field<f64>,
        mut take: impl FnMut([&Field<f64>; 2], f64) -> bool,
    ) -> Result<(), Error> {
        let mut power = x.clone();
        for _ in 0..MOST_TERMS {
            let half = self.sign(sea, &power)?;
            let mut next = self.sign(sea, &half)?;
            next.axpy(-C64::ONE, &power);
            let fall = next.norm() / power.norm();
            if fall >= 1.0 {
                break;
            }
            if take([&power, &next], fall) {
                return Ok(());
            }
            power = next;
        }
        Err(Error::Range(self.range))
    }
}

impl Monomial for Correction {
    /// `phi = (1 + Z)^(1/4) eta`.
    fn refresh(&mut self, sea: &mut Sea, seed: Seed) -> Result<f64, Error> {
        let (eta, mut factors) = (sea.noise(seed), binomials(0.25));
        let (mut phi, size) = (eta.clone(), eta.norm());
        self.powers(sea, &eta, |[_, next], fall| {
            phi.axpy(factors.next().unwrap_or_default().into(), next);
            size * next.norm() * fall < NEGLIGIBLE
        })?;
        self.phi = Some(phi);
        Ok(eta.norm_sqr())
    }

    /// Each power of the Hermitian `Z` gives two terms.
    fn action(&self, sea: &mut Sea) -> Result<f64, Error> {
        let (phi, mut factors) = (self.phi.as_ref().expect(UNDRAWN), binomials(-0.5));
        let mut action = phi.norm_sqr();
        self.powers(sea, phi, |[last, next], fall| {
            let moments = [last.dot(next).re, next.norm_sqr()];
            action += moments
                .iter()
                .zip(&mut factors)
                .map(|(moment, factor)| moment * factor)
                .sum::<f64>();
            moments[1] * fall < NEGLIGIBLE
        })?;
        Ok(action)
    }

    fn vary(&self, _: &mut Sea, _: f64, _: &mut Variation) -> Result<(), Error> {
        Ok(())
    }
}
