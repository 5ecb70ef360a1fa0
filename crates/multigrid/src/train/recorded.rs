//! The whole model on a tape.

use std::sync::Arc;

use equigrid_autodiff::{self as autodiff, Tape, Var};
use equigrid_classical::Given;
use equigrid_lattice::{Field, Real, Seed};
use equigrid_layers::Pooling;

use crate::error::Error;
use crate::network::{CoarseLayers, Network};
use crate::parts::{Aggregation, Inverse, Outcome, Steps, cycle};
use crate::setup::Setup;

/// The fine level of a model whose smoother is layers, in the form that gives gradients.
pub(super) struct Recorded<T: Real> {
    pub(super) network: Network<T>,
    pub(super) descent: Option<Descent<T>>,
}

pub(super) struct Descent<T: Real> {
    pub(super) transfer: Aggregation<T>,
    /// Stands in for `transfer` while its weights are trained too.
    pub(super) pooling: Option<Pooling<T>>,
    coarse: Coarse<T>,
}

enum Coarse<T: Real> {
    Layers(Box<CoarseLayers<T>>),
    /// It has no gradient, and needs none while RL is frozen.
    Solve(Arc<dyn Inverse<T>>),
}

impl<T: Real> Recorded<T> {
    /// Nothing unless the smoother of `setup` is layers.
    pub(super) fn of(setup: &mut Setup<T>, seed: Seed) -> Result<Option<Self>, Error> {
        let Some(network) = setup.layers.network.clone() else { return Ok(None) };
        let Some(transfer) = setup.levels.transfers().first().cloned() else {
            return Ok(Some(Self { network, descent: None }));
        };
        let coarse = match setup.layers.coarse.clone() {
            Some(layers) => Coarse::Layers(Box::new(layers)),
            None => Coarse::Solve(setup.levels.inverse(1, &Given::NOTHING, seed)?),
        };
        Ok(Some(Self { network, descent: Some(Descent { transfer, pooling: None, coarse }) }))
    }

    /// `M b`.
    pub(super) fn forward<'a>(
        &'a self,
        tape: &mut Tape<'a, Field<T>>,
        b: Var,
    ) -> Result<Var, autodiff::Error> {
        match &self.descent {
            Some(descent) => cycle(Recording { tape, network: &self.network, descent }, &b),
            None => self.network.forward(tape, b, None),
        }
    }
}

struct Recording<'t, 'a, T: Real> {
    tape: &'t mut Tape<'a, Field<T>>,
    network: &'a Network<T>,
    descent: &'a Descent<T>,
}

impl<T: Real> Steps for Recording<'_, '_, T> {
    type Vector = Var;
    type Error = autodiff::Error;

    fn restrict(&mut self, &b: &Var) -> Outcome<Self> {
        match &self.descent.pooling {
            Some(pooling) => pooling.restrict(self.tape, b),
            None => self.tape.apply(self.descent.transfer.map(), b),
        }
    }

    fn invert(&mut self, coarse_b: Var) -> Outcome<Self> {
        match &self.descent.coarse {
            Coarse::Layers(layers) => layers.forward(self.tape, coarse_b),
            Coarse::Solve(inverse) => self.tape.forward_only("coarse solve", coarse_b, |b| {
                let gathered = b.clone().moved_to(self.descent.transfer.coarse())?;
                Ok(inverse.solve(&gathered)?.moved_to(b.lattice())?)
            }),
        }
    }

    fn prolong(&mut self, coarse_u: Var) -> Outcome<Self> {
        match &self.descent.pooling {
            Some(pooling) => pooling.prolong(self.tape, coarse_u),
            None => self.tape.apply_adjoint(self.descent.transfer.map(), coarse_u),
        }
    }

    fn smooth(&mut self, &b: &Var, u: Var) -> Outcome<Self> {
        self.network.forward(self.tape, b, Some(u))
    }
}
