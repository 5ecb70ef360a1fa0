//! Parallel-transport convolutions.

use equigrid_autodiff::{self as autodiff, ParamId, Parameters, Tape, Var, Write};
use equigrid_gauge::Path;
use equigrid_lattice::{Direction, Field, Lattice, Real, Sites};
use equigrid_linear::{self as linear, C64};

use crate::mixer::{Mixer, Mixing, Tap, is_shared};
use crate::spin::{Features, SPIN_MATRIX};
use crate::{Bilinear, Error, Links};

/// The paths and the feature counts of a [`Convolution`].
#[derive(Clone, Debug)]
pub struct Shape {
    paths: Vec<Path>,
    inputs: usize,
    outputs: usize,
}

impl Shape {
    /// These paths, from one feature to one.
    pub fn new(paths: impl IntoIterator<Item = Path>) -> Self {
        Self { paths: paths.into_iter().collect(), inputs: 1, outputs: 1 }
    }

    /// The empty path, then the eight single hops in the order of [`Direction::ALL`].
    pub fn nearest_neighbours() -> Self {
        Self::new([Path::default()].into_iter().chain(Direction::ALL.map(|step| Path::new([step]))))
    }

    /// The same paths, from `inputs` features to `outputs`.
    pub fn features(self, inputs: usize, outputs: usize) -> Self {
        Self { inputs, outputs, ..self }
    }
}

/// `y_a(x) = sum over paths p and inputs b of W_pba(x) (T_p x_b)(x)`, with spin matrices `W`.
///
/// Features lie side by side in one field. Entry `(row, column)` of `W_pba` is component
/// `((p * inputs + b) * outputs + a) * 16 + 4 * row + column` of the weights. A new layer passes
/// feature `a` of its first path on as feature `a`.
#[derive(Clone, Debug)]
pub struct Convolution<T: Real> {
    mixer: Mixer<T>,
    weights: ParamId,
}

impl<T: Real> Convolution<T> {
    /// A PTC layer. All sites share its weights, which are a field on a lattice of one site.
    pub fn ptc(
        parameters: &mut Parameters<Field<T>>,
        name: &str,
        links: &Links<T>,
        shape: &Shape,
    ) -> Result<Self, Error> {
        let couples: Vec<_> = shape.paths.iter().map(|p| (p.clone(), links.clone())).collect();
        let mixer = along(&couples, shape.inputs, shape.outputs)?;
        Self::from_mixer(parameters, name, mixer, &Lattice::new([1; 4])?)
    }

    /// An LPTC layer, with weights of its own on every site.
    pub fn lptc(
        parameters: &mut Parameters<Field<T>>,
        name: &str,
        links: &Links<T>,
        shape: &Shape,
    ) -> Result<Self, Error> {
        let layer = Self::ptc(parameters, name, links, shape)?;
        layer.make_local(parameters);
        Ok(layer)
    }

    /// The paper's Pool (Eq. 7): an LPTC layer in which each path has its own links. To follow it by
    /// [`SubSample`](crate::SubSample), use [`Pooling`](crate::Pooling), which does far less work.
    pub fn pool(
        parameters: &mut Parameters<Field<T>>,
        name: &str,
        couples: &[(Path, Links<T>)],
    ) -> Result<Self, Error> {
        let mixer = along(couples, 1, 1)?;
        let lattice = mixer.lattice.clone();
        Self::from_mixer(parameters, name, mixer, &lattice)
    }

    /// A layer whose new weights live on `home`.
    pub(crate) fn from_mixer(
        parameters: &mut Parameters<Field<T>>,
        name: &str,
        mixer: Mixer<T>,
        home: &Lattice,
    ) -> Result<Self, Error> {
        if mixer.features.inputs == 0 || mixer.features.outputs == 0 {
            return Err(Error::Empty("feature"));
        }
        let weights =
            parameters.add(name, Field::scratch(home, Sites::All, mixer.weight_count()))?;
        let layer = Self { mixer, weights };
        layer
            .set_scalars(parameters, |path, input, output| f64::from(path == 0 && input == output));
        Ok(layer)
    }

    /// The handle of the weights.
    pub fn weights(&self) -> ParamId {
        self.weights
    }

    /// Sets each `W_pba` to `scalar(p, b, a)` times the unit matrix, on all sites.
    pub fn set_scalars(
        &self,
        parameters: &mut Parameters<Field<T>>,
        scalar: impl Fn(usize, usize, usize) -> f64,
    ) {
        let Features { inputs, outputs, .. } = self.mixer.features;
        let entry = |index: usize| {
            let (matrix, diagonal) = (index / SPIN_MATRIX, (index % SPIN_MATRIX).is_multiple_of(5));
            let value =
                scalar(matrix / outputs / inputs, matrix / outputs % inputs, matrix % outputs);
            C64::from(if diagonal { value } else { 0.0 })
        };
        let weights = parameters.get_mut(self.weights);
        *weights = uniform(weights.lattice(), (0..self.mixer.weight_count()).map(entry));
    }

    /// Turns a PTC layer into the LPTC layer that computes the same.
    pub fn make_local(&self, parameters: &mut Parameters<Field<T>>) {
        let weights = parameters.get_mut(self.weights);
        if is_shared(weights) {
            *weights = uniform(&self.mixer.lattice, weights.to_vec().into_iter().map(T::widen));
        }
    }

    /// The layer with the same weights on other links. For a PTC layer they may be of any lattice.
    pub fn with_links(&self, links: &Links<T>) -> Self {
        let mut mixer = self.mixer.clone();
        (mixer.lattice, mixer.features.width) = (links.lattice().clone(), 4 * links.colours());
        for tap in &mut mixer.taps {
            if let Tap::Along(_, own) = tap {
                *own = links.clone();
            }
        }
        Self { mixer, weights: self.weights }
    }

    /// The same layer, which also takes several samples side by side, each with all its features.
    /// They share one pass over the weights.
    pub fn for_batches(mut self) -> Self {
        self.mixer.takes_batches = true;
        self
    }

    /// The layer on `x`. Collective.
    pub fn forward<'a>(
        &'a self,
        tape: &mut Tape<'a, Field<T>>,
        x: Var,
    ) -> Result<Var, autodiff::Error> {
        let weights = tape.parameter(self.weights);
        tape.operation(Mixing { mixer: &self.mixer, adjoint: false }, &[weights, x])
    }

    /// The layer's adjoint, with the same weights, on `y`. Collective.
    pub fn adjoint<'a>(
        &'a self,
        tape: &mut Tape<'a, Field<T>>,
        y: Var,
    ) -> Result<Var, autodiff::Error> {
        let weights = tape.parameter(self.weights);
        tape.operation(Mixing { mixer: &self.mixer, adjoint: true }, &[weights, y])
    }
}

impl<T: Real> Bilinear<T> for Convolution<T> {
    fn image(&self, weights: &Field<T>, x: &Field<T>) -> Result<Field<T>, linear::Error> {
        self.mixer.forward(weights, x)
    }

    fn adjoint_image(&self, weights: &Field<T>, y: &Field<T>) -> Result<Field<T>, linear::Error> {
        self.mixer.adjoint(weights, y)
    }

    fn weight_gradient(
        &self,
        x: &Field<T>,
        y: &Field<T>,
        gradient: &mut Field<T>,
        write: Write,
    ) -> Result<(), linear::Error> {
        let Features { inputs, outputs, width } = self.mixer.features;
        let samples = self.mixer.check(gradient, x, inputs)?;
        y.check(x.lattice(), Sites::All, samples * outputs * width)?;
        self.mixer.weight_gradient(x, y, gradient, write)
    }
}

fn along<T: Real>(
    couples: &[(Path, Links<T>)],
    inputs: usize,
    outputs: usize,
) -> Result<Mixer<T>, Error> {
    let (_, first) = couples.first().ok_or(Error::Empty("path"))?;
    let (lattice, width) = (first.lattice().clone(), 4 * first.colours());
    for (_, links) in couples {
        links.step(Direction::ALL[0]).check(&lattice, Sites::All, first.size().pow(2))?;
    }
    let taps =
        couples.iter().map(|(path, links)| Tap::Along(path.clone(), links.clone())).collect();
    let features = Features { inputs, outputs, width };
    Ok(Mixer { lattice, taps, features, chiral: false, takes_batches: false })
}

/// The same `values` on every site.
fn uniform<T: Real>(lattice: &Lattice, values: impl Iterator<Item = C64>) -> Field<T> {
    use equigrid_lattice::simd::Lanes;
    let tile: Vec<_> = values.map(|value| Lanes::splat(T::narrow(value))).collect();
    Field::from_tiles(lattice, Sites::All, tile.len(), |_, out| out.copy_from_slice(&tile))
}
