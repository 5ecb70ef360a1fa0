//! The identities that a sound set-up satisfies.

use equigrid_lattice::{Seed, Sites};
use equigrid_linear::Vector;

use super::Setup;
use crate::backend::Coarsen;
use crate::error::Error;
use crate::parts::Transfer;

/// How far from orthonormal vectors in 16 bits may be.
const SHORT_ROUNDING: f64 = 3e-4;

/// One identity, tested on random vectors.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// The identity.
    pub name: &'static str,
    /// The relative norm of its violation.
    pub deviation: f64,
    /// What rounding in the model's precision may explain.
    pub tolerance: f64,
}

impl Check {
    /// That `found` equals `expected`, within the relative `tolerance`.
    pub fn equal<V: Vector>(name: &'static str, found: &V, expected: &V, tolerance: f64) -> Self {
        Self { name, deviation: found.distance(expected) / expected.norm(), tolerance }
    }

    /// Whether the identity holds.
    pub fn passed(&self) -> bool {
        self.deviation <= self.tolerance
    }
}

impl<C: Coarsen> Setup<C> {
    /// Tests every identity that applies to this set-up, and gives each at its worst over the levels.
    /// `RL PL = 1` applies to transfers that `are_orthonormal`. Collective.
    pub fn verify(&self, are_orthonormal: bool, seed: Seed) -> Result<Vec<Check>, Error> {
        let mut worst: Vec<Check> = Vec::new();
        for depth in 0..self.transfers().len() {
            for check in self.verify_level(depth, are_orthonormal, seed.child(depth as u64))? {
                match worst.iter_mut().find(|known| known.name == check.name) {
                    Some(known)
                        if known.deviation.is_nan() || check.deviation <= known.deviation => {}
                    Some(known) => *known = check,
                    None => worst.push(check),
                }
            }
        }
        Ok(worst)
    }

    fn verify_level(
        &self,
        depth: usize,
        is_orthonormal: bool,
        seed: Seed,
    ) -> Result<Vec<Check>, Error> {
        let transfer = &self.transfers()[depth];
        let (fine, coarse) = (&self.systems()[depth], &self.systems()[depth + 1]);
        let epsilon = if size_of::<C::Real>() == 4 { f32::EPSILON.into() } else { f64::EPSILON };
        let rounding = 200.0 * epsilon;
        let x = fine.noise_on(Sites::All, seed.child(0));
        let y = coarse.noise_on(Sites::All, seed.child(1));
        let (restricted, prolonged) = (transfer.restrict(&x)?, transfer.prolong(&y, Sites::All)?);

        let deviation =
            (y.dot(&restricted) - prolonged.dot(&x)).norm() / (y.norm() * restricted.norm());
        let mut checks = vec![Check { name: "PL = RL^dagger", deviation, tolerance: rounding }];

        let direct = transfer.restrict(&fine.operator().applied(&prolonged)?)?;
        let stored = coarse.operator().applied(&y)?;
        checks.push(Check::equal("coarse operator = RL D PL", &stored, &direct, rounding));

        if is_orthonormal {
            let tolerance = if transfer.is_short { SHORT_ROUNDING } else { rounding };
            checks.push(Check::equal("RL PL = 1", &transfer.restrict(&prolonged)?, &y, tolerance));
        }
        let is_last = depth + 1 == self.transfers().len();
        if let Some(solver) = self.solver.as_ref().filter(|s| is_last && s.is_exact()) {
            // Near the critical mass, the condition number takes about half the digits.
            let (back, tolerance) = (solver.solve(&stored)?, 10.0 * epsilon.sqrt());
            checks.push(Check::equal("coarse step inverts RL D PL", &back, &y, tolerance));
        }
        Ok(checks)
    }
}
