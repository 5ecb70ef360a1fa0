//! The identities that a sound set-up satisfies.

use equigrid_lattice::{Field, Real, Seed};
use equigrid_linear::{Adjoint, Operator, Vector};

use crate::coarse::{CoarseLevel, CoarseStep};
use crate::recipe::{CoarseKind, RestrictionKind};
use crate::{Error, Multigrid, SPINOR};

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

impl<T: Real> Multigrid<T> {
    /// Tests every identity that applies to this model. Collective.
    pub fn verify(&self, seed: Seed) -> Result<Vec<Check>, Error> {
        let Some(level) = &self.cycle.coarse else { return Ok(Vec::new()) };
        let CoarseLevel { transfer, galerkin, step } = level;
        let epsilon: f64 = T::epsilon().into();
        let rounding = 200.0 * epsilon;
        let x = Field::random(self.lattice(), SPINOR, seed.child(0));
        let y = Field::random(transfer.blocks().coarse(), transfer.components(), seed.child(1));
        let (restricted, prolonged) = (transfer.applied(&x)?, transfer.adjoint_applied(&y)?);

        let deviation =
            (y.dot(&restricted) - prolonged.dot(&x)).norm() / (y.norm() * restricted.norm());
        let mut checks = vec![Check { name: "PL = RL^dagger", deviation, tolerance: rounding }];

        let direct = transfer.applied(&self.cycle.operator.applied(&prolonged)?)?;
        let stored = galerkin.applied(&y)?;
        checks.push(Check::equal("coarse operator = RL D PL", &stored, &direct, rounding));

        let classical = self.recipe.restriction.kind == RestrictionKind::Classical;
        if classical || self.recipe.coarse.kind != CoarseKind::Layers {
            checks.push(Check::equal("RL PL = 1", &transfer.applied(&prolonged)?, &y, rounding));
        }
        if let CoarseStep::Solve(solver) = step
            && solver.is_exact()
        {
            // Near the critical mass, the condition number takes about half the digits.
            let back = solver.solve(&stored)?;
            checks.push(Check::equal(
                "coarse step inverts RL D PL",
                &back,
                &y,
                10.0 * epsilon.sqrt(),
            ));
        }
        Ok(checks)
    }
}
