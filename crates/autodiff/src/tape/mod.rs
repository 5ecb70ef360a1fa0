//! The tape: evaluates at once, and remembers how.

mod backward;
mod descent;

use equigrid_linear::{Adjoint, C64, Vector};

use crate::operation::{Combination, Linear};
use crate::{Cost, Error, Operation, ParamId, Parameters};

/// A handle to a value on a tape. Like any index, it may panic when used with another tape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Var(usize);

enum Kind<'a, V> {
    Constant(V),
    Borrowed(&'a V),
    Parameter(ParamId),
    ForwardOnly { value: V, name: &'a str },
    Computed { value: V, operation: Box<dyn Operation<V> + 'a>, inputs: Vec<Var> },
}

struct Node<'a, V> {
    kind: Kind<'a, V>,
    /// Whether the value depends on a weight that is not frozen.
    trained: bool,
}

impl<V> Node<'_, V> {
    /// Its value, or else the weight that it stands for.
    fn held(&self) -> Result<&V, ParamId> {
        match &self.kind {
            Kind::Constant(v) | Kind::ForwardOnly { value: v, .. } => Ok(v),
            Kind::Computed { value, .. } => Ok(value),
            Kind::Borrowed(value) => Ok(value),
            Kind::Parameter(id) => Err(*id),
        }
    }
}

/// Training changes the weights through its tape. One lifetime then spans all steps, which lets
/// a cost closure put borrows from its environment on the tape.
enum Weights<'a, V> {
    Shared(&'a Parameters<V>),
    Exclusive(&'a mut Parameters<V>),
}

impl<V> Weights<'_, V> {
    fn exclusive(&mut self) -> &mut Parameters<V> {
        match self {
            Self::Exclusive(parameters) => parameters,
            Self::Shared(_) => unreachable!("a cost closure must not replace its tape"),
        }
    }
}

/// One evaluation of a model, for training or for inference.
///
/// It borrows weights and operations for `'a`, copies no weight, and keeps every value until it is
/// dropped. A layer's method reads `fn forward<'a>(&'a self, tape: &mut Tape<'a, V>, x: Var)`.
pub struct Tape<'a, V> {
    weights: Weights<'a, V>,
    nodes: Vec<Node<'a, V>>,
}

impl<V: Vector> Parameters<V> {
    /// The value of `model` on `x` with these weights, for when no gradient is wanted.
    pub fn evaluate<'a>(
        &'a self,
        x: &'a V,
        model: impl FnOnce(&mut Tape<'a, V>, Var) -> Result<Var, Error>,
    ) -> Result<V, Error> {
        let mut tape = Tape::new(self);
        let x = tape.borrowed(x);
        let y = model(&mut tape, x)?;
        Ok(tape.into_value(y))
    }
}

impl<'a, V: Vector> Tape<'a, V> {
    /// An empty tape over these weights.
    pub fn new(parameters: &'a Parameters<V>) -> Self {
        Self { weights: Weights::Shared(parameters), nodes: Vec::new() }
    }

    pub(crate) fn exclusive(parameters: &'a mut Parameters<V>) -> Self {
        Self { weights: Weights::Exclusive(parameters), nodes: Vec::new() }
    }

    /// Empties a tape made by `exclusive`, and lends its weights.
    pub(crate) fn rewind(&mut self) -> &mut Parameters<V> {
        self.nodes.clear();
        self.weights.exclusive()
    }

    /// The weights.
    pub fn parameters(&self) -> &Parameters<V> {
        match &self.weights {
            Weights::Shared(parameters) => parameters,
            Weights::Exclusive(parameters) => parameters,
        }
    }

    /// The value behind a handle.
    pub fn value(&self, var: Var) -> &V {
        match self.nodes[var.0].held() {
            Ok(value) => value,
            Err(id) => self.parameters().get(id),
        }
    }

    /// Ends the tape and moves one value out. Only a weight or a borrowed input is copied.
    pub fn into_value(mut self, var: Var) -> V {
        match self.nodes.swap_remove(var.0).kind {
            Kind::Constant(v) | Kind::ForwardOnly { value: v, .. } => v,
            Kind::Computed { value, .. } => value,
            Kind::Borrowed(value) => value.clone(),
            Kind::Parameter(id) => self.parameters().get(id).clone(),
        }
    }

    /// Whether a value depends on a weight that is not frozen.
    pub fn needs_gradient(&self, var: Var) -> bool {
        self.nodes[var.0].trained
    }

    /// An input that the tape owns.
    pub fn constant(&mut self, value: V) -> Var {
        self.push(Kind::Constant(value), false)
    }

    /// An input that the tape borrows.
    pub fn borrowed(&mut self, value: &'a V) -> Var {
        self.push(Kind::Borrowed(value), false)
    }

    /// A weight. The gradients of all its uses add up.
    pub fn parameter(&mut self, id: ParamId) -> Var {
        self.push(Kind::Parameter(id), !self.parameters().is_frozen(id))
    }

    /// An operation of your own, owned or borrowed, on these inputs.
    pub fn operation(
        &mut self,
        operation: impl Operation<V> + 'a,
        inputs: &[Var],
    ) -> Result<Var, Error> {
        let value = operation.forward(&self.values(inputs))?;
        let trained = inputs.iter().any(|&input| self.needs_gradient(input));
        let (operation, inputs) = (Box::new(operation), inputs.to_vec());
        Ok(self.push(Kind::Computed { value, operation, inputs }, trained))
    }

    /// `A x`.
    pub fn apply(&mut self, operator: &'a dyn Adjoint<V>, x: Var) -> Result<Var, Error> {
        self.operation(Linear { operator, adjoint: false }, &[x])
    }

    /// `A^dagger x`.
    pub fn apply_adjoint(&mut self, operator: &'a dyn Adjoint<V>, x: Var) -> Result<Var, Error> {
        self.operation(Linear { operator, adjoint: true }, &[x])
    }

    /// A map without a gradient, such as `|x| operator.applied(x)` or an iterative solve.
    ///
    /// [`backward`](Self::backward) fails, giving `name`, if a gradient must flow through it.
    pub fn forward_only(
        &mut self,
        name: &'a str,
        x: Var,
        map: impl FnOnce(&V) -> Result<V, equigrid_linear::Error>,
    ) -> Result<Var, Error> {
        let value = map(self.value(x))?;
        Ok(self.push(Kind::ForwardOnly { value, name }, self.needs_gradient(x)))
    }

    /// The sum of `a * x` over `terms`.
    pub fn combine(&mut self, terms: &[(C64, Var)]) -> Result<Var, Error> {
        if terms.is_empty() {
            return Err(Error::EmptyCombination);
        }
        let (factors, inputs): (Vec<_>, Vec<_>) = terms.iter().copied().unzip();
        self.operation(Combination(factors), &inputs)
    }

    /// `a + b`.
    pub fn add(&mut self, a: Var, b: Var) -> Result<Var, Error> {
        self.combine(&[(C64::ONE, a), (C64::ONE, b)])
    }

    /// `a - b`.
    pub fn sub(&mut self, a: Var, b: Var) -> Result<Var, Error> {
        self.combine(&[(C64::ONE, a), (-C64::ONE, b)])
    }

    /// `factor * x`.
    pub fn scale(&mut self, factor: impl Into<C64>, x: Var) -> Result<Var, Error> {
        self.combine(&[(factor.into(), x)])
    }

    /// The cost `|x|^2`.
    pub fn norm_sqr(&self, x: Var) -> Cost {
        Cost { value: self.value(x).norm_sqr(), terms: vec![(1.0, x)] }
    }

    /// The cost `|a - b|^2`.
    pub fn distance_sqr(&mut self, a: Var, b: Var) -> Result<Cost, Error> {
        let difference = self.sub(a, b)?;
        Ok(self.norm_sqr(difference))
    }

    fn values(&self, vars: &[Var]) -> Vec<&V> {
        vars.iter().map(|&var| self.value(var)).collect()
    }

    fn push(&mut self, kind: Kind<'a, V>, trained: bool) -> Var {
        self.nodes.push(Node { kind, trained });
        Var(self.nodes.len() - 1)
    }
}
