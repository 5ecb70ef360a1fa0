//! The two-level cycle.

use std::sync::Arc;

use equigrid_autodiff::{self as autodiff, Parameters, Tape, Var};
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Lattice, Real, Reduced, Seed, Sites, Stencil};
use equigrid_layers::Transfer;
use equigrid_linear::{self as linear, C64, Preconditioner, Vector};

use crate::coarse::{CoarseLevel, CoarseStep};
use crate::network::Network;
use crate::polynomial::Polynomial;
use crate::recipe::SmootherKind;
use crate::{Error, Problem, Recipe, SPINOR};

/// A model with its weights, set up for one operator: an approximation of `D^-1`.
///
/// As a [`Preconditioner`] it acts on spinors on all sites. It is linear unless its coarse step
/// iterates, so the outer solver should be flexible.
pub struct Multigrid<T: Real = f32> {
    pub(crate) recipe: Recipe,
    /// The weights of all convolutions.
    pub(crate) parameters: Parameters<Field<T>>,
    /// The weights behind the transfer, once they are known.
    pub(crate) pooling: Option<Arc<Field<f64>>>,
    pub(crate) cycle: Cycle<T>,
}

/// All of a model but its weights, so that a tape can borrow this and change those.
pub(crate) struct Cycle<T: Real> {
    pub(crate) links: Arc<GaugeField>,
    pub(crate) operator: Arc<dyn Stencil<T>>,
    pub(crate) coarse: Option<CoarseLevel<T>>,
    pub(crate) smoother: Smoother<T>,
}

pub(crate) enum Smoother<T: Real> {
    None,
    Layers(Network<T>),
    Polynomial(Polynomial<T>),
}

impl<T: Real> Multigrid<T> {
    /// A model around `transfer`, whose other weights are still to be trained or read.
    pub(crate) fn untrained(
        recipe: &Recipe,
        links: &Arc<GaugeField>,
        operator: &Arc<dyn Stencil<T>>,
        transfer: Option<Arc<Transfer<T>>>,
    ) -> Result<Self, Error> {
        let (recipe, mut parameters, mut coarse) = (*recipe, Parameters::new(), None);
        if let Some(transfer) = transfer {
            let level = CoarseLevel::new(
                &mut parameters,
                &recipe.coarse,
                transfer,
                links,
                &**operator,
                None,
            );
            coarse = Some(level?);
        }
        let smoother = match recipe.smoother.kind {
            SmootherKind::None => Smoother::None,
            SmootherKind::Polynomial => Smoother::Polynomial(Polynomial::new(operator)),
            _ => Smoother::Layers(Network::new(&mut parameters, &recipe.smoother, links)?),
        };
        let cycle = Cycle { links: links.clone(), operator: operator.clone(), coarse, smoother };
        Ok(Self { recipe, parameters, pooling: None, cycle })
    }

    /// The recipe, with the block size and the effort that were chosen.
    pub fn recipe(&self) -> &Recipe {
        &self.recipe
    }

    /// The lattice.
    pub fn lattice(&self) -> &Lattice {
        self.cycle.operator.lattice()
    }

    /// How often one cycle applies the fine operator, or its even-odd form.
    pub fn applications(&self) -> usize {
        match &self.cycle.smoother {
            Smoother::None => 0,
            Smoother::Layers(_) => {
                usize::from(self.recipe.smoother.residual && self.cycle.coarse.is_some())
            }
            Smoother::Polynomial(polynomial) => polynomial.weights.len(),
        }
    }

    /// Whether the coarse step iterates, which makes the model slightly nonlinear.
    pub fn iterates(&self) -> bool {
        let step = self.cycle.coarse.as_ref().map(|level| &level.step);
        matches!(step, Some(CoarseStep::Solve(solver)) if !solver.is_exact())
    }

    /// Fits a polynomial smoother, if there is one, to what the coarse step leaves of a random source.
    pub(crate) fn fit_polynomial(&mut self, seed: Seed) -> Result<(), Error> {
        let Smoother::Polynomial(polynomial) = &mut self.cycle.smoother else {
            return Ok(());
        };
        let reduced = &polynomial.reduced;
        let mut residual =
            Field::random_on(self.cycle.operator.lattice(), reduced.sites(), SPINOR, seed);
        if let Some(coarse) = &self.cycle.coarse {
            let x = coarse.correct(&self.parameters, &**reduced, &residual)?;
            residual.axpy(-C64::ONE, &reduced.applied(&x)?);
        }
        polynomial.fit(&residual, self.recipe.smoother.depth)
    }

    /// The system on which the cycle works best, if that is not the whole one.
    pub(crate) fn reduced(&self) -> Option<&Arc<dyn Reduced<T>>> {
        match &self.cycle.smoother {
            Smoother::Polynomial(Polynomial { reduced, .. }) if reduced.sites() != Sites::All => {
                Some(reduced)
            }
            _ => None,
        }
    }

    /// One cycle on each column of `b`, which belongs to the [`reduced`](Self::reduced) system if
    /// there is one.
    pub(crate) fn cycle(&self, b: &Field<T>) -> Result<Field<T>, linear::Error> {
        match &self.cycle.smoother {
            Smoother::None => Ok(b.clone()),
            Smoother::Polynomial(polynomial) => {
                let x = match &self.cycle.coarse {
                    Some(coarse) => coarse.correct(&self.parameters, &*polynomial.reduced, b)?,
                    None => b.zeros_like(),
                };
                polynomial.smooth(Some(b), x)
            }
            Smoother::Layers(_) => b.map_columns(SPINOR, |b| {
                Ok(self.parameters.evaluate(b, |tape, b| self.cycle.forward(tape, b))?)
            }),
        }
    }
}

impl Multigrid {
    /// Moves the model to another operator on the same lattice, such as that of another mass.
    ///
    /// RL, PL and the weights of all layers stay. The coarse operator and a polynomial smoother are
    /// made anew, at a fraction of the cost of a set-up. After an error nothing has changed.
    /// Collective.
    pub fn update(&mut self, problem: &Problem) -> Result<(), Error> {
        let (links, operator) = (problem.links().clone(), problem.single().clone());
        links.links(equigrid_lattice::Axis::X).check(self.lattice(), Sites::All, 9)?;
        // The polynomial hardly depends on the random source, so no seed is asked for.
        let seed = Seed::new(0).named("update");
        if Arc::ptr_eq(&links, &self.cycle.links) && Arc::ptr_eq(&operator, &self.cycle.operator) {
            return self.fit_polynomial(seed);
        }
        let coarse = self.cycle.coarse.as_ref().map(|old| {
            let (recipe, transfer) = (&self.recipe.coarse, old.transfer.clone());
            CoarseLevel::new(&mut self.parameters, recipe, transfer, &links, &*operator, Some(old))
        });
        let smoother = match &self.cycle.smoother {
            Smoother::None => Smoother::None,
            Smoother::Layers(network) => Smoother::Layers(network.with_links(&links)),
            Smoother::Polynomial(_) => Smoother::Polynomial(Polynomial::new(&operator)),
        };
        let cycle = Cycle { links, operator, coarse: coarse.transpose()?, smoother };
        let old = std::mem::replace(&mut self.cycle, cycle);
        self.fit_polynomial(seed).inspect_err(|_| self.cycle = old)
    }
}

impl<T: Real> Cycle<T> {
    /// The model on a tape, for a smoother of layers (Fig. 2 of the paper).
    pub(crate) fn forward<'a>(
        &'a self,
        tape: &mut Tape<'a, Field<T>>,
        b: Var,
    ) -> Result<Var, autodiff::Error> {
        let Some(coarse) = &self.coarse else { return self.smooth(tape, b, None) };
        let y = tape.apply(&*coarse.transfer, b)?;
        let y = coarse.step(tape, y)?;
        let u = tape.apply_adjoint(&*coarse.transfer, y)?;
        self.smooth(tape, b, Some(u))
    }

    pub(crate) fn smooth<'a>(
        &'a self,
        tape: &mut Tape<'a, Field<T>>,
        b: Var,
        u: Option<Var>,
    ) -> Result<Var, autodiff::Error> {
        match self.network() {
            Some(network) => network.smooth(tape, &*self.operator, b, u),
            None => Ok(u.unwrap_or(b)),
        }
    }

    pub(crate) fn network(&self) -> Option<&Network<T>> {
        match &self.smoother {
            Smoother::Layers(network) => Some(network),
            _ => None,
        }
    }
}

impl<T: Real> Preconditioner<Field<T>> for Multigrid<T> {
    fn precondition(&self, residual: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        residual.columns(self.lattice(), Sites::All, SPINOR)?;
        residual.check_shape(out)?;
        *out = match self.reduced() {
            Some(reduced) => {
                reduced.expand(Some(residual), &self.cycle(&reduced.reduce(residual)?)?)?
            }
            None => self.cycle(residual)?,
        };
        Ok(())
    }
}
