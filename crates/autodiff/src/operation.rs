//! Differentiable operations: the public trait, and the built-in ones.

use equigrid_linear::{Adjoint, C64, Error, Flat, Vector};

use crate::Piecewise;

/// How a backward pass must write to a gradient.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Write {
    /// The first contribution: the gradient holds garbage. Write all of it, and read none.
    Overwrite,
    /// A later contribution: add to the gradient.
    Add,
}

impl Write {
    /// The factor on what the gradient holds, as [`Vector::combine`] takes it: zero or one.
    pub fn own(self) -> C64 {
        match self {
            Self::Overwrite => C64::ZERO,
            Self::Add => C64::ONE,
        }
    }

    /// Serves either case with a `map` that can only overwrite, at the price of a temporary.
    pub fn with<V: Vector>(
        self,
        gradient: &mut V,
        map: impl FnOnce(&mut V) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if self == Self::Overwrite {
            return map(gradient);
        }
        let mut contribution = gradient.scratch_like();
        map(&mut contribution)?;
        gradient.axpy(C64::ONE, &contribution);
        Ok(())
    }
}

/// A differentiable function of several vectors. Weights are inputs like any other.
///
/// A reference to an operation is an operation, so [`Tape::operation`](crate::Tape::operation)
/// takes one borrowed or owned.
pub trait Operation<V: Vector> {
    /// The output. Check the number and shapes of the inputs here.
    fn forward(&self, inputs: &[&V]) -> Result<V, Error>;

    /// Writes the gradient by `inputs[index]` to `gradient`, which has that input's shape.
    ///
    /// For an output `J inputs[index]` this is `J^dagger output_gradient`. It is called once for
    /// each input that depends on a weight that is not frozen, in rising order.
    fn backward(
        &self,
        inputs: &[&V],
        output_gradient: &V,
        index: usize,
        gradient: &mut V,
        write: Write,
    ) -> Result<(), Error>;

    /// Itself, if it takes `[weight, x]` and training had better not store the gradient by `weight`.
    #[doc(hidden)]
    fn piecewise(&self, _weight: &V) -> Option<&dyn Piecewise<V>>
    where
        V: Flat,
    {
        None
    }
}

impl<V: Vector, O: Operation<V> + ?Sized> Operation<V> for &O {
    fn forward(&self, inputs: &[&V]) -> Result<V, Error> {
        (**self).forward(inputs)
    }

    fn backward(&self, xs: &[&V], dy: &V, i: usize, dx: &mut V, write: Write) -> Result<(), Error> {
        (**self).backward(xs, dy, i, dx, write)
    }
}

/// The sum of the inputs, of which there is at least one, with these factors.
pub(crate) struct Combination(pub(crate) Vec<C64>);

impl<V: Vector> Operation<V> for Combination {
    fn forward(&self, inputs: &[&V]) -> Result<V, Error> {
        inputs.iter().try_for_each(|input| inputs[0].check_shape(input))?;
        let terms: Vec<_> = self.0.iter().copied().zip(inputs.iter().copied()).collect();
        let mut sum = inputs[0].scratch_like();
        sum.combine(C64::ZERO, &terms);
        Ok(sum)
    }

    fn backward(&self, _: &[&V], dy: &V, i: usize, dx: &mut V, write: Write) -> Result<(), Error> {
        dx.combine(write.own(), &[(self.0[i].conj(), dy)]);
        Ok(())
    }
}

/// A linear operator, or its adjoint.
pub(crate) struct Linear<'a, V> {
    pub(crate) operator: &'a dyn Adjoint<V>,
    pub(crate) adjoint: bool,
}

impl<V: Vector> Operation<V> for Linear<'_, V> {
    fn forward(&self, inputs: &[&V]) -> Result<V, Error> {
        match self.adjoint {
            false => self.operator.applied(inputs[0]),
            true => self.operator.adjoint_applied(inputs[0]),
        }
    }

    fn backward(&self, _: &[&V], dy: &V, _: usize, dx: &mut V, write: Write) -> Result<(), Error> {
        write.with(dx, |out| match self.adjoint {
            false => self.operator.apply_adjoint(dy, out),
            true => self.operator.apply(dy, out),
        })
    }
}
