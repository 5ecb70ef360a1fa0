//! The map that all trainable layers share: `y_a(x) = sum over taps q and inputs b of
//! W_qba(x) (T_q x_b)(x)`. It is linear in `W` and in `x`.
//!
//! Component `((q * inputs + b) * outputs + a) * 16 + 4 * row + column` of the weights is an entry of
//! `W_qba`. Weights that all sites share are a field on a lattice of one site.

use std::sync::Arc;

use equigrid_autodiff::{Operation, Write};
use equigrid_gauge::Path;
use equigrid_lattice::matrix::{self, Store};
use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Direction, Field, Halo, Lattice, Real, Sites};
use equigrid_linear::{Error, Vector};

use crate::spin::{self, SPIN_MATRIX};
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
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
    /// The components of a feature.
    pub(crate) width: usize,
    /// Whether gradients leave out the entries that change chirality.
    pub(crate) chiral: bool,
}

impl<T: Real> Mixer<T> {
    /// The number of weights on a site.
    pub(crate) fn weight_count(&self) -> usize {
        self.taps.len() * self.inputs * self.outputs * SPIN_MATRIX
    }

    /// The weights of `tap` and `input`, for all outputs, within those of a tile.
    fn span(&self, tap: usize, input: usize) -> std::ops::Range<usize> {
        let len = self.outputs * SPIN_MATRIX;
        (tap * self.inputs + input) * len..(tap * self.inputs + input + 1) * len
    }

    pub(crate) fn check(
        &self,
        weights: &Field<T>,
        field: &Field<T>,
        features: usize,
    ) -> Result<(), Error> {
        let home = if is_shared(weights) { weights.lattice() } else { &self.lattice };
        weights.check(home, Sites::All, self.weight_count())?;
        Ok(field.check(&self.lattice, Sites::All, features * self.width)?)
    }

    pub(crate) fn forward(&self, weights: &Field<T>, x: &Field<T>) -> Result<Field<T>, Error> {
        self.check(weights, x, self.inputs)?;
        let (carried, isa) = (Carried::new(self, x)?, self.lattice.isa());
        Ok(Field::from_tiles(&self.lattice, Sites::All, self.outputs * self.width, |tile, out| {
            let weights = on_tile(weights, tile);
            out.fill(Lanes::ZERO);
            carried.for_each(tile, |span, x| spin::add_products(isa, &weights[span], x, out));
        }))
    }

    pub(crate) fn adjoint(&self, weights: &Field<T>, y: &Field<T>) -> Result<Field<T>, Error> {
        self.check(weights, y, self.outputs)?;
        let (isa, components) = (self.lattice.isa(), self.inputs * self.width);
        let add_unmixed = |tap: usize, input: usize, tile: usize, out: &mut [Lanes<T>]| {
            let matrices = &on_tile(weights, tile)[self.span(tap, input)];
            spin::add_adjoint_products(isa, matrices, y.tile(tile), out);
        };

        // The taps that stay on their site share one pass.
        let mut x = Field::from_tiles(&self.lattice, Sites::All, components, |tile, out| {
            out.fill(Lanes::ZERO);
            for (input, out) in out.chunks_exact_mut(self.width).enumerate() {
                for (index, tap) in self.taps.iter().enumerate() {
                    match tap {
                        Tap::Along(path, _) if path.steps().is_empty() => {
                            add_unmixed(index, input, tile, out);
                        }
                        Tap::Along(..) => {}
                        Tap::Within(both) => {
                            let mut unmixed = [Lanes::ZERO; SPINOR];
                            add_unmixed(index, input, tile, &mut unmixed);
                            matrix::multiply(isa, 3, both[1].tile(tile), &unmixed, out, Store::Add);
                        }
                    }
                }
            }
        });

        for (index, tap) in self.taps.iter().enumerate() {
            let Tap::Along(path, links) = tap else { continue };
            let Some((&last, first)) = path.steps().split_last() else { continue };
            let mut unmixed = Field::from_tiles(&self.lattice, Sites::All, components, |t, out| {
                out.fill(Lanes::ZERO);
                for (input, out) in out.chunks_exact_mut(self.width).enumerate() {
                    add_unmixed(index, input, t, out);
                }
            });
            for &step in first {
                let mut moved = unmixed.scratch_like();
                links.hop_back(step, &unmixed, &mut moved, Store::Overwrite);
                unmixed = moved;
            }
            links.hop_back(last, &unmixed, &mut x, Store::Add);
        }
        Ok(x)
    }

    /// The gradient of `Re <y, forward(W, x)>` by `W`.
    pub(crate) fn weight_gradient(
        &self,
        x: &Field<T>,
        y: &Field<T>,
        gradient: &mut Field<T>,
        write: Write,
    ) -> Result<(), Error> {
        let (carried, isa) = (Carried::new(self, x)?, self.lattice.isa());
        let add = |tile: usize, sums: &mut [Lanes<T>]| {
            carried.for_each(tile, |span, x| {
                spin::add_outer_products(isa, self.chiral, y.tile(tile), x, &mut sums[span]);
            });
        };
        if is_shared(gradient) {
            let sums = self.lattice.sum_over_sites(Sites::All, self.weight_count(), add);
            let sums =
                Field::from_fn(gradient.lattice(), sums.len(), |_, w| w.copy_from_slice(&sums));
            gradient.combine(write.own(), &[(1.0.into(), &sums)]);
        } else {
            gradient.for_each_tile(|tile, sums| {
                if write == Write::Overwrite {
                    sums.fill(Lanes::ZERO);
                }
                add(tile, sums);
            });
        }
        Ok(())
    }
}

pub(crate) fn is_shared<T: Real>(weights: &Field<T>) -> bool {
    weights.lattice().volume() == 1
}

/// One site fills all lanes of its tile, so shared weights look like local ones to a kernel.
fn on_tile<T: Real>(weights: &Field<T>, tile: usize) -> &[Lanes<T>] {
    weights.tile(if is_shared(weights) { 0 } else { tile })
}

/// `T_q x` for all taps. Single hops, by far the commonest, are made tile by tile and never stored.
struct Carried<'a, T: Real> {
    mixer: &'a Mixer<T>,
    x: &'a Field<T>,
    halo: Halo<'a, T>,
    long: Vec<Option<Field<T>>>,
}

impl<'a, T: Real> Carried<'a, T> {
    fn new(mixer: &'a Mixer<T>, x: &'a Field<T>) -> Result<Self, Error> {
        let mut single: Vec<Direction> = Vec::new();
        let mut long = Vec::new();
        for tap in &mixer.taps {
            let mut carried: Option<Field<T>> = None;
            match tap {
                Tap::Along(path, _) if path.steps().len() < 2 => single.extend(path.steps()),
                Tap::Along(path, links) => {
                    for &step in path.steps().iter().rev() {
                        carried = Some(links.hop(step, carried.as_ref().unwrap_or(x))?);
                    }
                }
                Tap::Within(_) => {}
            }
            long.push(carried);
        }
        Ok(Self { mixer, x, halo: x.halo(&single), long })
    }

    /// Calls `visit(span of its weights, T_q x_b)` for every tap `q` and input `b` on `tile`.
    fn for_each(&self, tile: usize, mut visit: impl FnMut(std::ops::Range<usize>, &[Lanes<T>])) {
        let (isa, width) = (self.mixer.lattice.isa(), self.mixer.width);
        let mut buffer = [Lanes::ZERO; SPINOR];
        for (index, (tap, long)) in self.mixer.taps.iter().zip(&self.long).enumerate() {
            let (source, link) = match (tap, long) {
                (_, Some(carried)) => (carried.tile(tile), None),
                (Tap::Within(both), _) => (self.x.tile(tile), Some((3, &both[0]))),
                (Tap::Along(path, links), _) => match path.steps().first() {
                    Some(&step) => {
                        (self.halo.tile(step, tile), Some((links.size(), links.step(step))))
                    }
                    None => (self.x.tile(tile), None),
                },
            };
            for (input, mut feature) in source.chunks_exact(width).enumerate() {
                if let Some((size, link)) = link {
                    let out = &mut buffer[..width];
                    matrix::multiply(isa, size, link.tile(tile), feature, out, Store::Overwrite);
                    feature = out;
                }
                visit(self.mixer.span(index, input), feature);
            }
        }
    }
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
}
