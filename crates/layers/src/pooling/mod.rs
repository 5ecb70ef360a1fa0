//! The restriction and prolongation layers RL and PL (arXiv:2304.10438, Sec. II B).

mod couples;
mod fit;
mod prescription;

use std::sync::Arc;

pub use couples::Couples;
use equigrid_autodiff::{self as autodiff, ParamId, Parameters, Tape, Var, Write};
use equigrid_lattice::{Field, Real, matrix};
use equigrid_linear::{self as linear, Adjoint, Operator};
pub use fit::Fit;
pub use prescription::Prescription;

use crate::mixer::{Mixer, Tap};
use crate::spin::Features;
use crate::subsample::BlockSum;
use crate::{Bilinear, Chirality, Convolution, Error, SPINOR};

/// `RL = SubSample ∘ Pool` and `PL = RL^dagger`, computing only what survives the subsampling:
///
/// `(RL phi)_a(y) = sum over x in B(y) and sets i of W_ia(x) T_i(x) phi(x)`.
///
/// `T_i(x)` carries colour from `x` to its reference site (see [`Couples`]). Entry `(row, column)` of
/// `W_ia(x)` is component `(i * features + a) * 16 + 4 * row + column` of the weights on `x`. Once
/// they are trained, [`Couples::fuse`] gives the same map in a faster form.
#[derive(Clone, Debug)]
pub struct Pooling<T: Real> {
    within_sites: Convolution<T>,
    over_blocks: BlockSum,
}

impl<T: Real> Pooling<T> {
    /// A layer from one fine feature to `features` coarse ones. Each starts as an average over the
    /// block and over its share of the sets. With [`Chirality::Split`], training keeps the weights
    /// commuting with `gamma_5`.
    pub fn new(
        parameters: &mut Parameters<Field<T>>,
        name: &str,
        couples: &Couples,
        features: usize,
        chirality: Chirality,
    ) -> Result<Self, Error> {
        let (blocks, sets) = (couples.blocks(), couples.transporters().len());
        let mut taps = Vec::new();
        for transporter in couples.transporters() {
            let both = [transporter.cast(), matrix::adjoint(transporter)?.cast()];
            taps.push(Tap::Within(Arc::new(both)));
        }
        let (lattice, chiral) = (blocks.fine().clone(), chirality == Chirality::Split);
        let counts = Features { inputs: 1, outputs: features, width: SPINOR };
        let mixer = Mixer { lattice, taps, features: counts, chiral, takes_batches: false };
        let within_sites = Convolution::from_mixer(parameters, name, mixer, blocks.fine())?;

        // Near `RL PL = 1`, as long as the transporters resemble one another.
        let volume = blocks.size().iter().product::<usize>() as f64;
        let size = features as f64 / (sets as f64 * volume.sqrt());
        within_sites
            .set_scalars(parameters, |set, _, a| if set % features == a { size } else { 0.0 });
        Ok(Self { within_sites, over_blocks: BlockSum(blocks.clone()) })
    }

    /// The handle of the weights.
    pub fn weights(&self) -> ParamId {
        self.within_sites.weights()
    }

    /// The same layer, which also takes several samples side by side.
    pub fn for_batches(self) -> Self {
        Self { within_sites: self.within_sites.for_batches(), ..self }
    }

    /// RL on a fine spinor (Eq. 6).
    pub fn restrict<'a>(
        &'a self,
        tape: &mut Tape<'a, Field<T>>,
        x: Var,
    ) -> Result<Var, autodiff::Error> {
        let carried = self.within_sites.forward(tape, x)?;
        tape.apply(&self.over_blocks, carried)
    }

    /// PL on the coarse features (Eq. 10).
    pub fn prolong<'a>(
        &'a self,
        tape: &mut Tape<'a, Field<T>>,
        y: Var,
    ) -> Result<Var, autodiff::Error> {
        let spread = tape.apply_adjoint(&self.over_blocks, y)?;
        self.within_sites.adjoint(tape, spread)
    }
}

/// The image is RL, and the adjoint image PL.
impl<T: Real> Bilinear<T> for Pooling<T> {
    fn image(&self, weights: &Field<T>, x: &Field<T>) -> Result<Field<T>, linear::Error> {
        self.over_blocks.applied(&self.within_sites.image(weights, x)?)
    }

    fn adjoint_image(&self, weights: &Field<T>, y: &Field<T>) -> Result<Field<T>, linear::Error> {
        self.within_sites.adjoint_image(weights, &self.over_blocks.adjoint_applied(y)?)
    }

    fn weight_gradient(
        &self,
        x: &Field<T>,
        y: &Field<T>,
        gradient: &mut Field<T>,
        write: Write,
    ) -> Result<(), linear::Error> {
        self.within_sites.weight_gradient(x, &self.over_blocks.adjoint_applied(y)?, gradient, write)
    }
}
