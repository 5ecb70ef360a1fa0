//! The cost of `ensemble`: how slowly FGMRES converges with the model that the weights give.
//!
//! `k` iterations on a noise source `b` leave the residual `r`, and the cost is `ln(|r|^2 / |b|^2) / k`.
//! One cycle alone would be all about the lowest mode, which FGMRES removes in a step or two. FGMRES
//! has minimised `|r|` over its own coefficients, so in the gradient they count as constants.

use equigrid_classical::plan::Coarsening;
use equigrid_lattice::{Field, Real, Seed};
use equigrid_linear::{C64, Vector};

use super::backward::{Sweeps, dual, unwind};
use super::coarse_step::CoarseStep;
use crate::SPINOR;
use crate::ensemble::{Network, extend_basis};
use crate::error::Error;
use crate::parts::System;
use crate::recipe::Filter;

/// Enough to reach the plateau that a missed low mode causes.
const ITERATIONS: usize = 10;

/// FGMRES stops early at this residual, which is as far as f32 can be trusted.
const LEAST_RESIDUAL: f64 = 1e-5;

/// The cost on one sample.
pub(super) struct Assessment {
    pub(super) cost: f64,
    /// By the filter, and by the smoother.
    pub(super) gradients: [Vec<C64>; 2],
}

/// The cost of the `filter` and the `smoother` on `system`, under the `plan` of its first
/// level. `seed` gives the network's noise and the source. Collective.
pub(super) fn assess<T: Real>(
    plan: (&Coarsening, Filter),
    system: &System<T>,
    [filter, smoother]: [&[C64]; 2],
    seed: Seed,
) -> Result<Assessment, Error> {
    let operator = system.reduced();
    let noise = |index: usize| Ok(system.signs(seed.child(index as u64)));
    let network = Network::of_fine_level(plan, system, filter, &noise)?;
    let vectors = network.vectors()?;
    let coarse = CoarseStep::new(system, network.transfer(vectors.clone())?)?;

    // Arnoldi on `S M = 1 - q(S) (1 - S C)`, with the smoother's `q`. The coefficients `normal` are
    // orthogonal to the columns of the Hessenberg matrix, so `r` points along them.
    let (mut basis, mut normal, mut iterations) = (Vec::new(), vec![C64::ONE], Vec::new());
    extend_basis(&mut basis, 0, system.signs(seed.named("source")), 0.0);
    while iterations.len() < ITERATIONS && normal.norm() * LEAST_RESIDUAL < 1.0 {
        let b = &basis[iterations.len()];
        let (u, correction) = coarse.apply(b)?;
        let mut image = u.scratch_like();
        operator.residual(Some(b), &u, &mut image)?;
        let sweeps = Sweeps::forward(&**operator, smoother, &mut image)?;
        image.combine(-C64::ONE, &[(C64::ONE, b)]);
        let is_finite = image.is_finite();
        let Some(column) = extend_basis(&mut basis, 0, image.clone(), LEAST_RESIDUAL) else {
            // Either one cycle solves the system, and nothing is left to learn, or it has overflowed.
            let solved = 2.0 * LEAST_RESIDUAL.ln() / (iterations.len() + 1) as f64;
            let gradients = [filter, smoother].map(|weights| vec![C64::ZERO; weights.len()]);
            return Ok(Assessment { cost: if is_finite { solved } else { f64::NAN }, gradients });
        };
        let known: C64 = column.iter().zip(&normal).map(|(entry, n)| entry.conj() * n).sum();
        normal.push(-known / column[normal.len()]);
        iterations.push((correction, sweeps, image));
    }
    let (count, gain) = (iterations.len() as f64, normal.norm_sqr());

    let mut along_residual = basis[0].scratch_like();
    along_residual.combine(C64::ZERO, &Vec::from_iter(normal.iter().copied().zip(&basis)));
    let along_residual = dual(&**operator, along_residual)?;
    let mut duals = vec![along_residual; basis.len()];
    duals.iter_mut().zip(&normal).for_each(|(dual, n)| dual.scale(2.0 * n.conj() / gain / count));

    let (mut by_smoother, mut uses) = (vec![C64::ZERO; smoother.len()], Vec::new());
    for (index, (correction, sweeps, image)) in iterations.into_iter().enumerate().rev() {
        let mut dual = unwind(&basis, 0, &image, &mut duals);
        duals[index].axpy(C64::ONE, &dual);
        dual.scale(-C64::ONE);
        let of_left = sweeps.backward(dual, &mut by_smoother)?;
        let mut of_u = of_left.scratch_like();
        operator.residual(None, &of_left, &mut of_u)?;
        let (of_b, dual_correction) = coarse.apply(&of_u)?;
        duals[index].combine(C64::ONE, &[(C64::ONE, &of_left), (C64::ONE, &of_b)]);
        uses.push([correction, dual_correction]);
    }

    // On duals, reducing is the backward pass of expanding.
    let whole = operator.expand(None, &Field::stack(&vectors[network.first_kept()..])?)?;
    let kept = operator.reduce(&coarse.backward(&whole, &uses)?)?.split(SPINOR);
    let by_filter = network.backward(&vectors, kept, filter.len())?;
    Ok(Assessment { cost: -gain.ln() / count, gradients: [by_filter, by_smoother] })
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use equigrid_dirac::{Action, WilsonClover};
    use equigrid_gauge::GaugeField;
    use equigrid_lattice::Lattice;

    use super::*;
    use crate::Recipe;
    use crate::parts::Polynomial;

    /// The worst relative error of the gradient along random directions, in f64.
    fn gradient_error(dims: [usize; 4], block: [usize; 4], action: Action) -> f64 {
        const STEP: f64 = 1e-5;
        let (lattice, seed) = (Lattice::new(dims).unwrap(), Seed::new(1));
        let dirac = WilsonClover::<f64>::new(&GaugeField::random(&lattice, seed), action).unwrap();
        let system = System::new(Arc::new(dirac));
        let mut recipe = Recipe::named("ensemble").unwrap();
        (recipe.restriction.block, recipe.filter.starts) = (Some(block), 5);
        let first =
            recipe.resolve_as_it_stands(&**system.operator()).unwrap().classical.coarsenings[0];
        let fitted = |degree| Polynomial::fitted(&system, &system.noise(seed), degree).unwrap();
        let weights = [3, 2].map(|degree| fitted(degree).weights().to_vec());
        let at = |[filter, smoother]: &[Vec<C64>; 2]| {
            assess((&first, recipe.filter), &system, [filter, smoother], seed).unwrap()
        };
        let (claimed, mut worst) = (at(&weights).gradients, 0.0_f64);
        for part in 0..2 {
            let one_site = Lattice::new([1; 4]).unwrap();
            let along = Field::<f64>::random(&one_site, weights[part].len(), seed).to_vec();
            let [before, after] = [-STEP, STEP].map(|step| {
                let mut moved = weights.clone();
                moved[part].axpy(step.into(), &along);
                at(&moved).cost
            });
            let slope = (after - before) / (2.0 * STEP);
            worst = worst.max((claimed[part].dot(&along).re / slope - 1.0).abs());
        }
        worst
    }

    #[test]
    fn the_gradient_is_that_of_finite_differences() {
        let action = Action::new(-1.5);
        for (dims, block, action, tolerance) in [
            ([4; 4], [2; 4], action, 1e-5),
            // No even-odd form.
            ([3, 4, 4, 4], [3, 2, 2, 2], action, 1e-5),
            ([4, 4, 4, 8], [2, 2, 2, 4], action.open().cf(1.2).anisotropy(1.5, 1.1), 1e-5),
            // A repeated filter, and a coarse solve that iterates.
            ([4, 4, 8, 12], [2; 4], action, 3e-2),
        ] {
            let error = gradient_error(dims, block, action);
            assert!(error < tolerance, "{dims:?}: {error}");
        }
    }
}
