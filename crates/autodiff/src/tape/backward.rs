//! The backward pass.

use equigrid_linear::Vector;

use super::{Kind, Tape, Var};
use crate::parameters::Sum;
use crate::{Cost, Error, Gradients, Write};

impl<V: Vector> Tape<'_, V> {
    /// Replaces `gradients` by those of `cost`, skipping all that depends on frozen weights alone.
    /// After an error there are none.
    pub fn backward(&self, cost: &Cost, gradients: &mut Gradients<V>) -> Result<(), Error> {
        self.backward_except(cost, gradients, |_| false).map(drop)
    }

    /// Leaves out the gradient by the first input of each operation that `is_left`, and returns those
    /// operations with the gradients by their outputs.
    pub(super) fn backward_except(
        &self,
        cost: &Cost,
        gradients: &mut Gradients<V>,
        is_left: impl Fn(Var) -> bool,
    ) -> Result<Vec<(Var, V)>, Error> {
        let weights = self.parameters().ids().len();
        gradients.reset(weights);
        self.sweep(cost, gradients, is_left).inspect_err(|_| gradients.reset(weights))
    }

    fn sweep(
        &self,
        cost: &Cost,
        gradients: &mut Gradients<V>,
        is_left: impl Fn(Var) -> bool,
    ) -> Result<Vec<(Var, V)>, Error> {
        let (mut sums, mut left) = (vec![Sum::EMPTY; self.nodes.len()], Vec::new());
        for &(factor, var) in cost.terms.iter().filter(|term| self.needs_gradient(term.1)) {
            let (gradient, write) = self.destination(var, &mut sums, gradients);
            gradient.combine(write.own(), &[((2.0 * factor).into(), self.value(var))]);
        }
        // Inputs precede their outputs, so the last sum is complete, and is freed once used.
        while let Some(sum) = sums.pop() {
            let Some(output_gradient) = sum.into_total() else { continue };
            let output = Var(sums.len());
            match &self.nodes[output.0].kind {
                Kind::Computed { operation, inputs, .. } => {
                    let (values, is_left) = (self.values(inputs), is_left(output));
                    for (index, &input) in inputs.iter().enumerate().skip(is_left.into()) {
                        if self.needs_gradient(input) {
                            let (gradient, write) = self.destination(input, &mut sums, gradients);
                            operation.backward(
                                &values,
                                &output_gradient,
                                index,
                                gradient,
                                write,
                            )?;
                        }
                    }
                    left.extend(is_left.then_some((output, output_gradient)));
                }
                Kind::ForwardOnly { name, .. } => {
                    return Err(Error::NotDifferentiable(name.to_string()));
                }
                Kind::Constant(_) | Kind::Borrowed(_) | Kind::Parameter(_) => {}
            }
        }
        Ok(left)
    }

    /// All uses of a weight write straight into its lasting buffer.
    fn destination<'s>(
        &self,
        var: Var,
        sums: &'s mut [Sum<V>],
        gradients: &'s mut Gradients<V>,
    ) -> (&'s mut V, Write) {
        match self.nodes[var.0].kind {
            Kind::Parameter(id) => gradients.sums[id.0].next(self.value(var)),
            _ => sums[var.0].next(self.value(var)),
        }
    }
}
