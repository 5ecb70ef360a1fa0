//! Near-null vectors from a block Krylov space of one polynomial.
//!
//! Relaxing each vector from noise of its own spends most sweeps on the same high modes. Here a few
//! noise vectors are relaxed once, and each further pass of the filter `p(S)` gives as many new ones:
//! it turns the low modes against each other, since their eigenvalues differ.
//!
//! ```text
//! v_i = noise_i                                   for i < starts
//! v_i = p(S) v_(i - starts), orthonormalised      after that
//! ```

use equigrid_classical::plan::{Coarsening, is_small};
use equigrid_classical::{Error, NearNullSpace, coarsening};
use equigrid_lattice::{Field, Real, Seed, Sites};
use equigrid_linear::{C64, Vector};

use crate::parts::{Aggregation, Polynomial, System};
use crate::recipe::Filter;

/// A vector of which a smaller share is new is rounding error in f32.
const LEAST_NEW: f64 = 1e-5;

/// The network on one level. All its methods are collective.
pub(crate) struct Network<'a, T: Real> {
    pub(crate) system: &'a System<T>,
    /// Its blocks, and the number of vectors to keep.
    pub(crate) coarsening: &'a Coarsening,
    /// The Richardson steps of one layer.
    pub(crate) steps: Vec<C64>,
    pub(crate) settings: Filter,
    /// Independent vectors of the reduced system, by number.
    pub(crate) noise: &'a dyn Fn(usize) -> Result<Field<T>, Error>,
}

impl<'a, T: Real> Network<'a, T> {
    /// The network with this `filter` on the fine `system`.
    pub(crate) fn of_fine_level(
        (coarsening, settings): (&'a Coarsening, Filter),
        system: &'a System<T>,
        filter: &[C64],
        noise: &'a dyn Fn(usize) -> Result<Field<T>, Error>,
    ) -> Result<Self, Error> {
        // A large lattice has its low modes closer together, and only more sweeps tell them apart.
        let blocks = coarsening.blocks(system.lattice())?;
        let is_large = !is_small(blocks.coarse(), coarsening.coarse_layout().width);
        let steps = filter.repeat(if is_large { settings.effort } else { 1 });
        Ok(Self { system, coarsening, steps, settings, noise })
    }

    /// The number of the first vector that is kept.
    pub(crate) fn first_kept(&self) -> usize {
        self.settings.warm_up * self.settings.starts
    }

    /// The first of the earlier vectors to which vector `index` is orthogonal: the first of its layer,
    /// or of those that are kept. Subtracting any other would bring back its high modes.
    pub(crate) fn first_orthogonal_to(&self, index: usize) -> usize {
        (index - index % self.settings.starts).min(self.first_kept())
    }

    /// The vectors `v_i` of all layers, on the reduced system.
    pub(crate) fn vectors(&self) -> Result<Vec<Field<T>>, Error> {
        let (starts, total) = (self.settings.starts, self.first_kept() + self.coarsening.vectors);
        let filter = Polynomial::new(self.system, self.steps.clone());
        let mut vectors = Vec::new();
        for index in 0..starts {
            extend_basis(&mut vectors, 0, (self.noise)(index)?, 0.0);
        }
        for first in (starts..total).step_by(starts) {
            tracing::trace!("relaxing near-null vectors");
            let inputs = Field::stack(&vectors[first - starts..][..starts.min(total - first)])?;
            let images = filter.improve(None, inputs)?.split(self.system.components());
            for (index, image) in (first..).zip(images) {
                let first = self.first_orthogonal_to(index);
                // At a heavy mass, or on a cold field, the Krylov space soon ends.
                if extend_basis(&mut vectors, first, image, LEAST_NEW).is_none() {
                    let fresh = extend_basis(&mut vectors, first, (self.noise)(index)?, LEAST_NEW);
                    fresh.ok_or(coarsening::Error::Dependent)?;
                }
            }
        }
        Ok(vectors)
    }

    /// The classical restriction onto those of the [`vectors`](Self::vectors) that are kept.
    pub(crate) fn transfer(&self, mut vectors: Vec<Field<T>>) -> Result<Aggregation<T>, Error> {
        let fresh = (vectors.len()..).take(self.coarsening.vectors).map(self.noise);
        vectors.drain(..self.first_kept());
        let space = NearNullSpace::of(self.coarsening, self.system, vectors, Seed::new(0))?;
        space.transfer_with(|_| {
            Ok(Field::stack(&fresh.collect::<Result<Vec<_>, _>>()?)?.on(Sites::All))
        })
    }
}

/// Appends to `basis` what `x` has beyond the orthonormal `basis[first..]`, normalised, and gives the
/// coefficients of `x` along all those. It does nothing unless more than the `least` share of `x` is new.
pub(crate) fn extend_basis<V: Vector>(
    basis: &mut Vec<V>,
    first: usize,
    mut x: V,
    least: f64,
) -> Option<Vec<C64>> {
    let known = &basis[first..];
    let mut along = vec![C64::ZERO; known.len()];
    // The second pass removes the rounding errors of the first.
    for _ in 0..2 {
        let mut parts = along.clone();
        V::dots(&Vec::from_iter(known.iter().map(|v| (v, &x))), &mut parts);
        x.combine(C64::ONE, &Vec::from_iter(parts.iter().map(|part| -part).zip(known)));
        along.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
    }
    let new = x.norm();
    along.push(new.into());
    (new > least * along.norm()).then(|| {
        x.scale(new.recip().into());
        basis.push(x);
        along
    })
}
