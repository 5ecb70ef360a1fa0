//! Training on the residual that a few iterations leave.
//!
//! Noise has too little of the slow modes to show them in a few iterations. So each sample is what an
//! earlier step left of its own, and only now and then fresh noise.

use equigrid_autodiff::{Schedule, train};
use equigrid_lattice::{Field, Reduced, Seed, Sites, Stencil};
use equigrid_linear::Vector;

use super::matrix::GROUP;
use super::recorded::Recorded;
use super::weights::{Part, Weights};
use crate::SPINOR;
use crate::error::Error;
use crate::fermion::Walls;

/// The iterations of CG in one step. Twice as many gain nothing.
const ITERATIONS: usize = 4;
/// The steps that one noise vector lasts.
const LIFE: usize = 12;
/// The fewest samples that take turns, so that Adam's moments see all ages.
const SAMPLES: usize = 4;
/// The first learning rate, and the last one's share of it.
const RATE: (f64, f64) = (0.02, 0.05);

/// How to train the [`Weights`] of a preconditioner.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Training {
    /// The steps of Adam. None gives the untrained design. Default 1000.
    pub steps: usize,
    /// The degree of `q`: even, from 2 to 16. A higher one pays for single sources on large lattices.
    /// Default 2.
    pub degree: usize,
}

impl Default for Training {
    fn default() -> Self {
        Self { steps: 1000, degree: 2 }
    }
}

impl Training {
    /// Succeeds if its settings are in range.
    pub fn check(&self) -> Result<(), Error> {
        Err(Error::Model(match *self {
            Self { degree, .. } if !(2..=16).contains(&degree) || degree % 2 == 1 => {
                format!("needs an even degree from 2 to 16, not {degree}")
            }
            Self { steps: steps @ 1_000_001.., .. } => {
                format!("takes at most 1000000 steps, not {steps}")
            }
            _ => return Ok(()),
        }))
    }

    /// Trains on each of `fields` in turn. It goes on from the `old` weights, with their degree and a
    /// fifth of the rate, if there are any. Collective.
    pub fn run(
        &self,
        fields: &[&Walls],
        old: Option<&Weights>,
        seed: Seed,
    ) -> Result<Weights, Error> {
        self.check()?;
        let fields = Vec::from_iter(fields.iter().map(|walls| Recorded::new(&walls.single)));
        let first = fields.first().ok_or(Error::Model("needs a field to train on".into()))?;
        let walls = old.map_or(first.schur.0.walls, |old| old.walls);
        fields.iter().try_for_each(|field| super::check_fits(walls, &field.schur))?;
        let mut weights = old.cloned().map_or_else(|| untrained(first, self.degree, seed), Ok)?;

        tracing::info!(stage = "preconditioner", steps = self.steps, "training");
        let rate = if old.is_some() { RATE.0 / 5.0 } else { RATE.0 };
        let schedule = Schedule::new(self.steps, rate).decay(RATE.0 * RATE.1 / rate);
        let mut samples = vec![None; SAMPLES.next_multiple_of(fields.len())];
        train(&mut weights.values, schedule, |step, tape| {
            let (turn, count) = (step % samples.len(), samples.len());
            let field = &fields[turn % fields.len()];
            let (lattice, width) = (field.schur.0.lattice(), field.schur.0.layout().width);
            let noise =
                || Field::random_on(lattice, field.schur.sites(), width, seed.child(step as u64));
            let lives = !(step / count + turn * LIFE / count).is_multiple_of(LIFE);
            let mut residual = samples[turn].take().filter(|_| lives).unwrap_or_else(noise);
            residual.scale(residual.norm().recip().into());
            let (cost, left) = field.cost(tape, residual, ITERATIONS)?;
            samples[turn] = Some(left);
            Ok(cost)
        })?;
        Ok(weights)
    }
}

/// The projected operator, scaled so that its spectrum on `field` ends just below 1.
fn untrained(field: &Recorded<f32>, degree: usize, seed: Seed) -> Result<Weights, Error> {
    // The power method is then within 5%.
    const POWERS: usize = 40;
    let mut weights = Weights::projected(&field.schur.0, degree)?;
    let mut x =
        Field::random_on(field.schur.0.lattice(), Sites::Even, SPINOR * GROUP, seed.named("top"));
    for _ in 0..POWERS {
        x.scale(x.norm().recip().into());
        x = weights.values.evaluate(&x, |tape, x| field.normal(tape, x))?;
    }
    weights.scale(Part::Left, (1.05 * x.norm()).powf(-0.5));
    Ok(weights)
}
