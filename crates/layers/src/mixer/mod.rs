//! The map that all trainable layers share: `y_a(x) = sum over taps q and inputs b of
//! W_qba(x) (T_q x_b)(x)`. It is linear in `W` and in `x`.
//!
//! Component `((q * inputs + b) * outputs + a) * 16 + 4 * row + column` of the weights is an entry of
//! `W_qba`. Weights that all sites share are a field on a lattice of one site.

mod adjoint;
mod carried;
mod gradient;

use std::ops::Range;
use std::sync::Arc;

use carried::Carried;
use equigrid_autodiff::{Operation, Piecewise, Write};
use equigrid_gauge::Path;
use equigrid_lattice::matrix::Store;
use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Field, Lattice, Real, Sites};
use equigrid_linear::{Error, Vector};

use crate::ahead::Ahead;
use crate::spin::{self, Features, SPIN_MATRIX};
use crate::{Links, SPINOR};

/// One transport `T_q`.
#[derive(Clone, Debug)]
pub(crate) enum Tap<T: Real> {
    /// From the end of a path.
    Along(Path, Links<T>),
    /// By a colour matrix on the site itself, given with its adjoint.
    Within(Arc<[Field<T>; 2]>),
}

#[derive(Clone, Debug)]
pub(crate) struct Mixer<T: Real> {
    pub(crate) lattice: Lattice,
    pub(crate) taps: Vec<Tap<T>>,
    pub(crate) features: Features,
    /// Whether gradients leave out the entries that change chirality.
    pub(crate) chiral: bool,
    /// Whether a field may hold several samples side by side.
    pub(crate) takes_batches: bool,
}

impl<T: Real> Mixer<T> {
    /// The number of weights on a site.
    pub(crate) fn weight_count(&self) -> usize {
        self.span(self.taps.len()).start
    }

    /// The weights of `tap` within those of a tile.
    fn span(&self, tap: usize) -> Range<usize> {
        let len = self.features.inputs * self.features.outputs * SPIN_MATRIX;
        tap * len..(tap + 1) * len
    }

    /// Those of `tap` on `tile`. Those on a `later` tile join what is `ahead`.
    #[inline(always)]
    fn matrices<'w>(
        &self,
        weights: &'w Field<T>,
        tap: usize,
        [tile, later]: [usize; 2],
        ahead: Ahead,
    ) -> (&'w [Lanes<T>], Ahead) {
        // One site fills all lanes of its tile, so shared weights look like local ones to a kernel.
        if is_shared(weights) {
            return (&weights.tile(0)[self.span(tap)], ahead);
        }
        let on = |tile| &weights.tile(tile)[self.span(tap)];
        (on(tile), ahead.and(on(later)))
    }

    /// A tile that a pass reaches soon after `tile`.
    #[inline(always)]
    fn after(&self, tile: usize) -> usize {
        (tile + 1).min(self.lattice.tiles(Sites::All).end - 1)
    }

    /// The number of samples in `field`, each of so many `features`.
    pub(crate) fn check(
        &self,
        weights: &Field<T>,
        field: &Field<T>,
        features: usize,
    ) -> Result<usize, Error> {
        let home = if is_shared(weights) { weights.lattice() } else { &self.lattice };
        weights.check(home, Sites::All, self.weight_count())?;
        if !self.takes_batches {
            field.check(&self.lattice, Sites::All, features * self.features.width)?;
        }
        Ok(field.columns(&self.lattice, Sites::All, features * self.features.width)?)
    }

    pub(crate) fn forward(&self, weights: &Field<T>, x: &Field<T>) -> Result<Field<T>, Error> {
        let Features { inputs, outputs, width } = self.features;
        let components = self.check(weights, x, inputs)? * outputs * width;
        let (carried, isa) = (Carried::new(self, x)?, self.lattice.isa());
        Ok(Field::from_tiles(&self.lattice, Sites::All, components, |tile, out| {
            carried.for_each(tile, |tap, x, ahead| {
                let (store, ahead) = match tap {
                    0 => (Store::Overwrite, ahead.and_from(out.as_ptr_range().end, components)),
                    _ => (Store::Add, ahead),
                };
                let (matrices, ahead) =
                    self.matrices(weights, tap, [tile, self.after(tile)], ahead);
                spin::mix::<_, false>(isa, self.features, matrices, x, out, store, ahead);
            });
        }))
    }
}

/// Lends `work` room for `len` components of a tile.
fn with_room<T: Real>(len: usize, work: impl FnOnce(&mut [Lanes<T>])) {
    // A lone feature is too little work to repay an allocation.
    if len <= SPINOR {
        work(&mut [Lanes::ZERO; SPINOR][..len])
    } else {
        work(&mut vec![Lanes::ZERO; len])
    }
}

pub(crate) fn is_shared<T: Real>(weights: &Field<T>) -> bool {
    weights.lattice().volume() == 1
}

/// A mixer, or its adjoint, as an operation on the inputs `[weights, field]`.
pub(crate) struct Mixing<'a, T: Real> {
    pub(crate) mixer: &'a Mixer<T>,
    pub(crate) adjoint: bool,
}

impl<T: Real> Mixing<'_, T> {
    fn map(&self, adjoint: bool, weights: &Field<T>, x: &Field<T>) -> Result<Field<T>, Error> {
        if adjoint { self.mixer.adjoint(weights, x) } else { self.mixer.forward(weights, x) }
    }
}

impl<T: Real> Operation<Field<T>> for Mixing<'_, T> {
    fn forward(&self, inputs: &[&Field<T>]) -> Result<Field<T>, Error> {
        self.map(self.adjoint, inputs[0], inputs[1])
    }

    fn backward(
        &self,
        inputs: &[&Field<T>],
        output_gradient: &Field<T>,
        index: usize,
        gradient: &mut Field<T>,
        write: Write,
    ) -> Result<(), Error> {
        match (index, self.adjoint, write) {
            (0, false, _) => {
                self.mixer.weight_gradient(inputs[1], output_gradient, gradient, write)?
            }
            (0, true, _) => {
                self.mixer.weight_gradient(output_gradient, inputs[1], gradient, write)?
            }
            (_, _, Write::Overwrite) => {
                *gradient = self.map(!self.adjoint, inputs[0], output_gradient)?
            }
            (_, _, Write::Add) => {
                gradient.axpy(1.0.into(), &self.map(!self.adjoint, inputs[0], output_gradient)?);
            }
        }
        Ok(())
    }

    fn piecewise(&self, weights: &Field<T>) -> Option<&dyn Piecewise<Field<T>>> {
        (!self.adjoint && !is_shared(weights)).then_some(self.mixer)
    }
}
