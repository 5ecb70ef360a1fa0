//! The backward passes of sweeps and of Gram-Schmidt.
//!
//! With `G = gamma_5 A_ee`, the even-odd operator has `S^dagger G = G S`. So the gradient `g` by a
//! vector is carried as its *dual* `G^-1 g`, which goes backwards through `S` itself, and likewise
//! through the coarse step. No adjoint is needed.

use equigrid_lattice::{Field, Real, Reduced, Sites, for_lanes};
use equigrid_linear::{C64, Error, Vector};

use crate::SPINOR;
use crate::ensemble::Network;

/// `gamma_5 x`.
pub(super) fn gamma5<T: Real>(mut x: Field<T>) -> Field<T> {
    let isa = x.lattice().isa();
    x.for_each_tile(|_, tile| {
        for spinor in tile.chunks_exact_mut(SPINOR) {
            for_lanes!(isa, |at: T| for i in SPINOR / 2..SPINOR {
                let entry = at.load(&spinor[i]);
                at.store(&mut spinor[i], -entry);
            });
        }
    });
    x
}

/// The dual of `gradient`.
pub(super) fn dual<T: Real>(s: &dyn Reduced<T>, gradient: Field<T>) -> Result<Field<T>, Error> {
    s.reduce(&gamma5(gradient).on(Sites::All))
}

/// The gradient behind a `dual`.
pub(super) fn primal<T: Real>(s: &dyn Reduced<T>, dual: &Field<T>) -> Result<Field<T>, Error> {
    Ok(gamma5(s.full_residual(dual)?))
}

/// The steps `x <- x - w S x`, as they were taken on one vector.
pub(super) struct Sweeps<'a, T: Real> {
    operator: &'a dyn Reduced<T>,
    weights: &'a [C64],
    /// `S x` of each step.
    images: Vec<Field<T>>,
}

impl<'a, T: Real> Sweeps<'a, T> {
    /// Takes the steps on `x`.
    pub(super) fn forward(
        operator: &'a dyn Reduced<T>,
        weights: &'a [C64],
        x: &mut Field<T>,
    ) -> Result<Self, Error> {
        let mut images = Vec::new();
        for &weight in weights {
            let image = operator.applied(x)?;
            x.axpy(-weight, &image);
            images.push(image);
        }
        Ok(Self { operator, weights, images })
    }

    /// From the `dual` of the last `x` to that of the first. It adds to the `gradient` by the weights,
    /// which has fewer entries than they if they repeat.
    pub(super) fn backward(
        self,
        mut dual: Field<T>,
        gradient: &mut [C64],
    ) -> Result<Field<T>, Error> {
        let mut next = dual.scratch_like();
        for (step, image) in self.images.into_iter().enumerate().rev() {
            gradient[step % gradient.len()] -= image.dot(&primal(self.operator, &dual)?);
            self.operator.relax(self.weights[step].conj(), None, &dual, &mut next)?;
            std::mem::swap(&mut dual, &mut next);
        }
        Ok(dual)
    }
}

/// Takes the last of `duals`, whose vector in `basis` came from `x` by orthonormalising it against
/// those from `first` on. Adds its share to theirs, and gives the dual of `x`.
///
/// The coefficients count as constants. That is exact for a cost which depends on the span alone.
pub(super) fn unwind<T: Real>(
    basis: &[Field<T>],
    first: usize,
    x: &Field<T>,
    duals: &mut Vec<Field<T>>,
) -> Field<T> {
    let last = duals.len() - 1;
    let mut dual = duals.remove(last);
    dual.scale(x.dot(&basis[last]).inv());
    for index in first..last {
        duals[index].axpy(-x.dot(&basis[index]), &dual);
    }
    dual
}

impl<T: Real> Network<'_, T> {
    /// The gradient by the `degree` weights of the filter, from the duals of the `kept` vectors.
    pub(super) fn backward(
        &self,
        vectors: &[Field<T>],
        kept: Vec<Field<T>>,
        degree: usize,
    ) -> Result<Vec<C64>, Error> {
        let (operator, starts) = (&**self.system.reduced(), self.settings.starts);
        let mut duals = vec![vectors[0].zeros_like(); self.first_kept()];
        duals.extend(kept);
        let mut gradient = vec![C64::ZERO; degree];
        for index in (starts..vectors.len()).rev() {
            // Keeping all sweeps from the forward pass would take `degree` times the memory.
            let mut x = vectors[index - starts].clone();
            let sweeps = Sweeps::forward(operator, &self.steps, &mut x)?;
            let dual = unwind(vectors, self.first_orthogonal_to(index), &x, &mut duals);
            duals[index - starts].axpy(C64::ONE, &sweeps.backward(dual, &mut gradient)?);
        }
        Ok(gradient)
    }
}
