//! `S = <phi, R phi>` with `R = product of (Q^2 + nu^2) / (Q^2 + mu^2)`, for the strange quark.
//!
//! Its weight is `1 / det R`. In partial fractions, all poles share one multi-shift CG.

use equigrid_dirac::Variation;
use equigrid_lattice::{Field, Seed};
use equigrid_linear::{C64, Operator, Vector};

use super::{Monomial, UNDRAWN};
use crate::error::Error;
use crate::sea::{Flavour, Sea};

#[derive(Clone)]
pub(super) struct Rational {
    mu: Vec<f64>,
    nu: Vec<f64>,
    phi: Option<Field<f64>>,
}

/// The `r` in `product of (x + above) / (x + below) = 1 + sum of r / (x + below)`.
fn residues(above: &[f64], below: &[f64]) -> Vec<f64> {
    let residue = |j: usize| {
        let factor =
            |l: usize| (above[l] - below[j]) / if l == j { 1.0 } else { below[l] - below[j] };
        (0..below.len()).map(factor).product()
    };
    (0..below.len()).map(residue).collect()
}

impl Rational {
    /// Of these `[mu, nu]`.
    pub(super) fn new(factors: Vec<[f64; 2]>) -> Self {
        let (mu, nu) = factors.into_iter().map(<(f64, f64)>::from).unzip();
        Self { mu, nu, phi: None }
    }

    /// `R x`.
    pub(super) fn times(&self, sea: &Sea, x: &Field<f64>) -> Result<Field<f64>, Error> {
        let mut sum = x.clone();
        self.fractions(sea, x, sea.tight())?
            .for_each(|(residue, part)| sum.axpy(residue.into(), &part));
        Ok(sum)
    }

    /// The residue of each pole, with `(Q^2 + mu^2)^-1 x`.
    fn fractions(
        &self,
        sea: &Sea,
        x: &Field<f64>,
        tolerance: f64,
    ) -> Result<impl Iterator<Item = (f64, Field<f64>)>, Error> {
        let [above, below] =
            [&self.nu, &self.mu].map(|roots| Vec::from_iter(roots.iter().map(|root| root * root)));
        let parts =
            sea.shifted_inverses(Flavour::Strange, self.mu.iter().copied(), x, tolerance)?;
        Ok(residues(&above, &below).into_iter().zip(parts))
    }
}

impl Monomial for Rational {
    /// `phi = product of (Q + i mu) / (Q + i nu)` on noise.
    fn refresh(&mut self, sea: &mut Sea, seed: Seed) -> Result<f64, Error> {
        let mut phi = sea.noise(seed);
        let action = phi.norm_sqr();
        let parts =
            sea.shifted_inverses(Flavour::Strange, self.nu.iter().copied(), &phi, sea.tight())?;
        for ((residue, &nu), part) in
            residues(&self.mu, &self.nu).into_iter().zip(&self.nu).zip(parts)
        {
            phi.axpy(
                C64::new(0.0, residue),
                &sea.schur(Flavour::Strange)?.shifted(-nu).applied(&part)?,
            );
        }
        self.phi = Some(phi);
        Ok(action)
    }

    fn action(&self, sea: &mut Sea) -> Result<f64, Error> {
        let phi = self.phi.as_ref().expect(UNDRAWN);
        Ok(phi.dot(&self.times(sea, phi)?).re)
    }

    fn vary(&self, sea: &mut Sea, weight: f64, variation: &mut Variation) -> Result<(), Error> {
        let (phi, schur) = (self.phi.as_ref().expect(UNDRAWN), sea.schur(Flavour::Strange)?);
        for (residue, part) in self.fractions(sea, phi, sea.loose())? {
            variation.add_element(-2.0 * weight * residue, &schur.applied(&part)?, schur, &part)?;
        }
        Ok(())
    }
}
