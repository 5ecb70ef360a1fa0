//! A smoother of your own, on both upper levels of a three-level cycle.

use std::sync::Arc;

use equigrid::gauge::GaugeField;
use equigrid::lattice::{Field, Lattice, Reduced, Seed};
use equigrid::linear::{C64, Error, Vector};
use equigrid::multigrid::parts::{Iterative, Level, Smoother, System};
use equigrid::{Action, Dirac, Limits, Multigrid, Recipe, Solver};

/// Four minimal-residual steps on the even-odd system of a level.
struct MinimalResidual(System<f32>);

impl Smoother<f32> for MinimalResidual {
    fn smooth(&self, b: &Field<f32>, u: Field<f32>) -> Result<Field<f32>, Error> {
        let (operator, mut residual) = (self.0.reduced(), b.clone());
        residual.axpy(-C64::ONE, &operator.applied(&u)?);
        let mut improved = residual.map_columns(self.0.components(), |residual| {
            let (mut residual, mut correction) = (residual.clone(), residual.zeros_like());
            for _ in 0..4 {
                let image = operator.applied(&residual)?;
                let step = image.dot(&residual) / image.norm_sqr().max(f64::MIN_POSITIVE);
                correction.axpy(step, &residual);
                residual.axpy(-step, &image);
            }
            Ok(correction)
        })?;
        improved.axpy(C64::ONE, &u);
        Ok(improved)
    }

    fn reduced(&self) -> Option<&Arc<dyn Reduced<f32>>> {
        Some(self.0.reduced())
    }
}

#[cfg_attr(test, test)]
fn main() -> Result<(), equigrid::Error> {
    let (lattice, seed) = (Lattice::new([4, 4, 8, 16])?, Seed::new(1));
    let dirac = Dirac::new(&GaugeField::random(&lattice, seed), Action::new(-1.5))?;
    let mut recipe = Recipe::named("fast")?;
    recipe.levels = Some(3);
    let model = Multigrid::train(&recipe, dirac.problem(), seed)?;

    // The model's operators and transfers, with the new smoother, from the bottom up.
    let level = |depth: usize, inverse| {
        let smoother = MinimalResidual(model.systems()[depth].clone());
        Level::new(Arc::new(model.transfers()[depth].clone()), Arc::new(smoother), inverse)
    };
    let solve = |depth: usize| Iterative::new(&model.systems()[depth], 0.1, 20);
    let cycle = level(0, Arc::new(solve(1).preconditioned(level(1, Arc::new(solve(2))))));

    let b = Field::random(&lattice, 12, seed.child(1));
    let solution =
        Solver::preconditioned_in_single(dirac.problem(), &cycle).solve(&b, Limits::default())?;
    println!("{} iterations", solution.iterations);
    assert!(solution.iterations < 20 && dirac.apply(&solution.x)?.distance(&b) < 1e-8 * b.norm());
    Ok(())
}
