//! Putting features side by side on a tape.

use equigrid_autodiff::{self as autodiff, Operation, Tape, Var, Write};
use equigrid_lattice::{Field, Real};
use equigrid_linear::{C64, Error, Vector};

/// The features of all `parts`, in order, as one field.
pub fn concatenate<T: Real>(
    tape: &mut Tape<'_, Field<T>>,
    parts: &[Var],
) -> Result<Var, autodiff::Error> {
    tape.operation(Concatenation, parts)
}

struct Concatenation;

impl<T: Real> Operation<Field<T>> for Concatenation {
    fn forward(&self, inputs: &[&Field<T>]) -> Result<Field<T>, Error> {
        Ok(Field::stack(inputs)?)
    }

    fn backward(
        &self,
        inputs: &[&Field<T>],
        output_gradient: &Field<T>,
        index: usize,
        gradient: &mut Field<T>,
        write: Write,
    ) -> Result<(), Error> {
        let start: usize = inputs[..index].iter().map(|input| input.components()).sum();
        let part = output_gradient.slice(start..start + inputs[index].components());
        gradient.combine(write.own(), &[(C64::ONE, &part)]);
        Ok(())
    }
}
