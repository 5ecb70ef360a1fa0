//! Named weights, and their gradients.

use equigrid_linear::Vector;

use crate::error::require_positive;
use crate::{Error, Write};

/// A handle to one weight. Layers that hold the same handle share the weight.
///
/// It is an index into the [`Parameters`] that issued it, or a clone of those. Like any index, it
/// may panic when used with others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ParamId(pub(crate) usize);

#[derive(Clone, Debug)]
struct Weight<V> {
    name: String,
    value: V,
    frozen: bool,
    pace: f64,
}

/// The weights of a model, by name, in the order of their addition.
#[derive(Clone, Debug)]
pub struct Parameters<V> {
    weights: Vec<Weight<V>>,
}

impl<V> Default for Parameters<V> {
    fn default() -> Self {
        Self { weights: Vec::new() }
    }
}

impl<V: Vector> Parameters<V> {
    /// No weights.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a weight, not frozen, under a name that must be new.
    pub fn add(&mut self, name: impl Into<String>, value: V) -> Result<ParamId, Error> {
        let name = name.into();
        if self.find(&name).is_some() {
            return Err(Error::DuplicateName(name));
        }
        self.weights.push(Weight { name, value, frozen: false, pace: 1.0 });
        Ok(ParamId(self.weights.len() - 1))
    }

    /// The weight of this name.
    pub fn find(&self, name: &str) -> Option<ParamId> {
        self.weights.iter().position(|weight| weight.name == name).map(ParamId)
    }

    /// The name of a weight.
    pub fn name(&self, id: ParamId) -> &str {
        &self.weights[id.0].name
    }

    /// The value of a weight.
    pub fn get(&self, id: ParamId) -> &V {
        &self.weights[id.0].value
    }

    /// The value of a weight, to change in place.
    pub fn get_mut(&mut self, id: ParamId) -> &mut V {
        &mut self.weights[id.0].value
    }

    /// Replaces a weight by a value of the same shape.
    pub fn set(&mut self, id: ParamId, value: V) -> Result<(), Error> {
        self.get(id).check_shape(&value)?;
        *self.get_mut(id) = value;
        Ok(())
    }

    /// All handles. The iterator does not borrow the weights.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = ParamId> + use<V> {
        (0..self.weights.len()).map(ParamId)
    }

    /// All names and values.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &V)> {
        self.weights.iter().map(|weight| (weight.name.as_str(), &weight.value))
    }

    /// Keeps a weight fixed: no gradient is computed for it.
    pub fn freeze(&mut self, id: ParamId) {
        self.weights[id.0].frozen = true;
    }

    /// Lets a weight be trained again.
    pub fn unfreeze(&mut self, id: ParamId) {
        self.weights[id.0].frozen = false;
    }

    /// Freezes every weight but these, which it unfreezes.
    pub fn train_only(&mut self, ids: impl IntoIterator<Item = ParamId>) {
        self.ids().for_each(|id| self.freeze(id));
        ids.into_iter().for_each(|id| self.unfreeze(id));
    }

    /// Whether a weight is frozen.
    pub fn is_frozen(&self, id: ParamId) -> bool {
        self.weights[id.0].frozen
    }

    /// Lets a weight learn at `pace` times the rate of a training. A new weight's pace is 1.
    pub fn set_pace(&mut self, id: ParamId, pace: f64) -> Result<(), Error> {
        require_positive("pace of a weight", pace)?;
        self.weights[id.0].pace = pace;
        Ok(())
    }

    pub(crate) fn pace(&self, id: ParamId) -> f64 {
        self.weights[id.0].pace
    }
}

/// A gradient that is being summed. Stale storage is overwritten, never cleared.
#[derive(Clone, Debug)]
pub(crate) struct Sum<V> {
    storage: Option<V>,
    current: bool,
}

impl<V: Vector> Sum<V> {
    pub(crate) const EMPTY: Self = Self { storage: None, current: false };

    /// Where and how to write the next contribution to the gradient by `value`.
    pub(crate) fn next(&mut self, value: &V) -> (&mut V, Write) {
        let write = if self.current { Write::Add } else { Write::Overwrite };
        self.current = true;
        self.storage.take_if(|storage| value.check_shape(storage).is_err());
        (self.storage.get_or_insert_with(|| value.scratch_like()), write)
    }

    pub(crate) fn total(&self) -> Option<&V> {
        self.storage.as_ref().filter(|_| self.current)
    }

    pub(crate) fn into_total(self) -> Option<V> {
        self.storage.filter(|_| self.current)
    }
}

/// The gradients from the last [`Tape::backward`](crate::Tape::backward). Keep one value for all
/// steps, and its buffers are reused.
#[derive(Clone, Debug)]
pub struct Gradients<V> {
    pub(crate) sums: Vec<Sum<V>>,
}

impl<V> Default for Gradients<V> {
    fn default() -> Self {
        Self { sums: Vec::new() }
    }
}

impl<V: Vector> Gradients<V> {
    /// No gradients.
    pub fn new() -> Self {
        Self::default()
    }

    /// `dC/dRe + i dC/dIm`, or `None` if the weight is frozen or the cost does not use it.
    pub fn get(&self, id: ParamId) -> Option<&V> {
        self.sums.get(id.0)?.total()
    }

    /// All gradients that were computed.
    pub fn iter(&self) -> impl Iterator<Item = (ParamId, &V)> {
        (0..self.sums.len()).map(ParamId).filter_map(|id| Some((id, self.get(id)?)))
    }

    pub(crate) fn reset(&mut self, weights: usize) {
        self.sums.resize(weights, Sum::EMPTY);
        self.sums.iter_mut().for_each(|sum| sum.current = false);
    }
}
