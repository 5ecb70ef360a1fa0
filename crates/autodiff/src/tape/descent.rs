//! From a cost to a step of Adam.

use equigrid_linear::Flat;

use super::{Kind, Node, Tape, Var};
use crate::{Adam, Cost, Error, Gradients, ParamId, Parameters, Piecewise};

/// An operation whose gradient by the weight `id` comes in pieces.
struct Deferred<'n, V: Flat> {
    output: Var,
    id: ParamId,
    operation: &'n dyn Piecewise<V>,
    x: &'n V,
}

impl<V: Flat> Tape<'_, V> {
    /// Takes a step down `cost`, on a tape made by `exclusive`. If the gradient of a weight is not
    /// finite, the error is `diverged(its name)`. After an error no weight has changed. Collective.
    pub(crate) fn descend(
        &mut self,
        cost: &Cost,
        (adam, gradients): (&mut Adam<V>, &mut Gradients<V>),
        rate: f64,
        diverged: impl Fn(&str) -> Error,
    ) -> Result<(), Error> {
        let deferred = deferred(&self.nodes, self.parameters(), cost);
        let find = |output| deferred.iter().find(|one| one.output == output);
        let left = self.backward_except(cost, gradients, |output| find(output).is_some())?;
        if left.is_empty() && gradients.iter().next().is_none() {
            return Err(Error::NothingToTrain);
        }
        let parameters = self.weights.exclusive();
        let require_finite = |id, size: f64| match size.is_finite() {
            true => Ok(()),
            false => Err(diverged(parameters.name(id))),
        };

        gradients.iter().try_for_each(|(id, gradient)| require_finite(id, gradient.norm_sqr()))?;
        let mut all_pieces = Vec::new();
        for (one, output_gradient) in left.iter().filter_map(|(y, dy)| Some((find(*y)?, dy))) {
            // The gradient is bilinear in these two.
            require_finite(one.id, one.x.norm_sqr() * output_gradient.norm_sqr())?;
            adam.check(parameters, one.id)?;
            all_pieces.push((one.id, one.operation.pieces(one.x, output_gradient)?));
        }
        adam.step(parameters, gradients, rate)?;
        for (id, pieces) in all_pieces {
            adam.step_in_pieces(parameters, id, &*pieces, rate);
        }
        Ok(())
    }
}

/// The piecewise operations that are the only use of a trained weight.
fn deferred<'n, V: Flat>(
    nodes: &'n [Node<'_, V>],
    parameters: &Parameters<V>,
    cost: &Cost,
) -> Vec<Deferred<'n, V>> {
    let operations = nodes.iter().enumerate().filter_map(|(index, node)| match &node.kind {
        Kind::Computed { operation, inputs, .. } => Some((Var(index), operation, inputs)),
        _ => None,
    });
    let inputs = operations.clone().flat_map(|(_, _, inputs)| inputs);
    let uses = inputs.chain(cost.terms.iter().map(|(_, var)| var));
    let used_weights: Vec<_> = uses.filter_map(|var| nodes[var.0].held().err()).collect();
    let candidates = operations.filter_map(|(output, operation, inputs)| {
        let &[weight, x] = &inputs[..] else { return None };
        let (id, x) = (nodes[weight.0].held().err()?, nodes[x.0].held().ok()?);
        Some(Deferred { output, id, operation: operation.piecewise(parameters.get(id))?, x })
    });
    let is_used_once = |id| used_weights.iter().filter(|&&used| used == id).count() == 1;
    candidates.filter(|one| !parameters.is_frozen(one.id) && is_used_once(one.id)).collect()
}
