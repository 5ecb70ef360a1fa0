//! The preconditioner's steps on a tape.

use equigrid_autodiff::{Operation, Write};
use equigrid_dirac::WilsonClover;
use equigrid_lattice::{Field, Real};
use equigrid_linear::{Adjoint, C64, Error, Operator, Vector};

use super::matrix::Matrix;
use crate::SPINOR;

/// The matrix of so many `rows` in the weights `inputs[0]`, or its transpose, on `inputs[1]`.
pub(super) struct Mix {
    pub(super) rows: usize,
    pub(super) is_transposed: bool,
}

impl Mix {
    fn image<T: Real>(&self, weights: &Field<T>, x: &Field<T>, is_transposed: bool) -> Field<T> {
        let matrix = Matrix::of_weights(weights, self.rows);
        if is_transposed { matrix.transposed() } else { matrix }.of(x)
    }
}

impl<T: Real> Operation<Field<T>> for Mix {
    fn forward(&self, inputs: &[&Field<T>]) -> Result<Field<T>, Error> {
        Ok(self.image(inputs[0], inputs[1], self.is_transposed))
    }

    fn backward(
        &self,
        inputs: &[&Field<T>],
        dy: &Field<T>,
        index: usize,
        gradient: &mut Field<T>,
        write: Write,
    ) -> Result<(), Error> {
        let site = inputs[0].lattice();
        let own = match (index, self.is_transposed) {
            (0, false) => Matrix::gradient(dy, inputs[1]).weights(site),
            (0, true) => Matrix::gradient(inputs[1], dy).weights(site),
            _ => self.image(inputs[0], dy, !self.is_transposed),
        };
        deliver(own, gradient, write)
    }
}

fn deliver<T: Real>(own: Field<T>, gradient: &mut Field<T>, write: Write) -> Result<(), Error> {
    match write {
        Write::Overwrite => *gradient = own,
        Write::Add => gradient.axpy(C64::ONE, &own),
    }
    Ok(())
}

/// `inputs[1] - w inputs[2]`, where `w` is the weight `step` of `inputs[0]`, or its conjugate.
pub(super) struct Step {
    pub(super) step: usize,
    pub(super) is_conjugate: bool,
}

impl Step {
    fn either(&self, value: C64) -> C64 {
        if self.is_conjugate { value.conj() } else { value }
    }

    fn weight<T: Real>(&self, weights: &Field<T>) -> C64 {
        self.either(T::widen(weights.to_vec()[self.step]))
    }
}

impl<T: Real> Operation<Field<T>> for Step {
    fn forward(&self, inputs: &[&Field<T>]) -> Result<Field<T>, Error> {
        let mut out = inputs[1].scratch_like();
        out.combine(C64::ZERO, &[(C64::ONE, inputs[1]), (-self.weight(inputs[0]), inputs[2])]);
        Ok(out)
    }

    fn backward(
        &self,
        inputs: &[&Field<T>],
        dy: &Field<T>,
        index: usize,
        gradient: &mut Field<T>,
        write: Write,
    ) -> Result<(), Error> {
        if index > 0 {
            let factor = if index == 1 { C64::ONE } else { -self.weight(inputs[0]).conj() };
            gradient.combine(write.own(), &[(factor, dy)]);
            return Ok(());
        }
        let (own, weights) = (self.either(-inputs[2].dot(dy)), inputs[0]);
        let own = Field::from_fn(weights.lattice(), weights.components(), |_, values| {
            values.fill(C64::ZERO);
            values[self.step] = own;
        });
        deliver(own, gradient, write)
    }
}

/// The hopping term, from one parity to the other.
pub(super) struct Hops<T: Real>(pub(super) WilsonClover<T>);

impl<T: Real> Operator<Field<T>> for Hops<T> {
    fn apply(&self, x: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        self.0.hop_then(x, out, &|_, _| ())
    }

    fn output_for(&self, x: &Field<T>) -> Field<T> {
        Field::scratch(x.lattice(), x.sites().neighbours(), x.components())
    }
}

impl<T: Real> Adjoint<Field<T>> for Hops<T> {
    fn apply_adjoint(&self, y: &Field<T>, out: &mut Field<T>) -> Result<(), Error> {
        let gamma5: Matrix<T> =
            Matrix::<T>::scalar(y.components() / SPINOR, 1.0).scaled([1.0, -1.0]);
        *out = gamma5.of(&self.applied(&gamma5.of(y))?);
        Ok(())
    }

    fn input_for(&self, y: &Field<T>) -> Field<T> {
        self.output_for(y)
    }
}
