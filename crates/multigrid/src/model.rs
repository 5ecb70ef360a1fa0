//! A model, ready to precondition.

use equigrid_checked::{Cycle, Iteration, Problem, Solver};
use equigrid_classical::{Assembled, Check};
use equigrid_gpu as gpu;
use equigrid_lattice::{Field, Lattice, Real, Seed};
use equigrid_linear::{self as linear, Preconditioner, Vector};

use crate::card::OnCard;
use crate::error::Error;
use crate::parts::{Aggregation, Level, System};
use crate::recipe::Recipe;
use crate::setup::Setup;

/// A model with its weights, set up for one operator: an approximation of `D^-1`.
///
/// As a [`Preconditioner`] it acts on all sites. It is linear unless its coarse step iterates or its
/// smoother works in 16 bits, so the outer solver should be flexible.
///
/// It lives on the device of its problem. On a GPU, the host has none of its coarse
/// [`systems`](Self::systems), [`transfers`](Self::transfers) or [`level`](Self::level).
pub struct Multigrid<T: Real = f32> {
    pub(crate) setup: Setup<T>,
    pub(crate) place: Place<T>,
}

pub(crate) enum Place<T: Real> {
    Host(Assembled<T>),
    Card(Box<OnCard>),
}

impl<T: Real> Multigrid<T> {
    /// Builds the parts of `setup`, and fits with `seed` the polynomials that it lacks.
    #[inline(never)]
    pub(crate) fn assemble(mut setup: Setup<T>, seed: Seed) -> Result<Self, Error> {
        Ok(Self { place: Place::Host(setup.levels.assemble(&setup.layers.given(), seed)?), setup })
    }

    pub(crate) fn card(&self) -> Option<&OnCard> {
        if let Place::Card(own) = &self.place { Some(own) } else { None }
    }

    /// The recipe, with the block size, the effort and the number of levels that were chosen.
    pub fn recipe(&self) -> &Recipe {
        &self.setup.plan.record
    }

    /// The lattice.
    pub fn lattice(&self) -> &Lattice {
        self.systems()[0].lattice()
    }

    /// The operator of each level: the fine one, then the Galerkin operators.
    pub fn systems(&self) -> &[System<T>] {
        self.setup.levels.systems()
    }

    /// RL and PL from each level to the next.
    pub fn transfers(&self) -> &[Aggregation<T>] {
        self.setup.levels.transfers()
    }

    /// The cycle around the fine operator, unless the model has no coarse level. It can
    /// [precondition](crate::parts::Iterative::preconditioned) rough solves on the even-odd form.
    pub fn level(&self) -> Option<&Level<T>> {
        if let Place::Host(cycle) = &self.place { cycle.level() } else { None }
    }

    /// How often one cycle applies the fine operator, or its even-odd form.
    pub fn applications(&self) -> usize {
        match &self.place {
            Place::Host(cycle) => cycle.applications(),
            Place::Card(own) => own.cycle.applications(),
        }
    }

    /// Whether its smoother or its coarse step is made of layers.
    pub fn has_layers(&self) -> bool {
        self.setup.plan.has_layers()
    }

    /// Whether the coarse step iterates, which makes the model slightly nonlinear.
    pub fn iterates(&self) -> bool {
        self.card().map_or_else(|| self.setup.levels.iterates(), |own| own.levels.iterates())
    }

    /// The same model with every iterative coarse solve run to `tolerance`, which makes it linear
    /// to about that accuracy, and slow. Below 1e-3 it applies no operator in 16 bits. For checks.
    /// Collective.
    pub fn with_coarse_tolerance(&self, tolerance: f64) -> Result<Self, Error> {
        if let Some(OnCard { card, levels, .. }) = self.card() {
            let levels = levels.with_tolerance(tolerance);
            return Self::on_card((card, self.setup.clone()), levels, Seed::new(0));
        }
        let levels = self.setup.levels.with_tolerance(tolerance)?;
        Self::assemble(Setup { levels, ..self.setup.clone() }, Seed::new(0))
    }

    /// Tests every identity that applies to this model, and gives each at its worst over the levels.
    /// Collective.
    pub fn verify(&self, seed: Seed) -> Result<Vec<Check>, Error> {
        if let Some(OnCard { card, levels, .. }) = self.card() {
            let checks = levels.verify(true, seed);
            card.check()?;
            return Ok(checks?);
        }
        let plan = &self.setup.plan;
        Ok(self.setup.levels.verify(!plan.has_coarse_spinors() || !plan.has_pooling(), seed)?)
    }
}

impl<T: Real> Preconditioner<Field<T>> for Multigrid<T> {
    fn precondition(&self, residual: &Field<T>, out: &mut Field<T>) -> Result<(), linear::Error> {
        match &self.place {
            Place::Host(cycle) => cycle.precondition(residual, out),
            Place::Card(own) => {
                let mut single = residual.cast::<f32>();
                own.cycle.precondition(&single.clone(), &mut single)?;
                residual.check_shape(out).map(|()| *out = single.cast())
            }
        }
    }
}

impl Cycle for Multigrid {
    fn solver(&self, problem: &Problem) -> Solver<'_> {
        match (&self.place, self.beside(problem)) {
            (_, Some((own, on))) => own.cycle.solver(problem, Some(&on.stencils().single)),
            (Place::Host(cycle), _) if problem.offload().is_none() => {
                cycle.solver(problem, Some(problem.single()))
            }
            _ if self.has_layers() => Solver::refusing(problem, gpu::Error::Layers),
            _ => Solver::refusing(problem, gpu::Error::Elsewhere),
        }
    }

    fn iteration(&self) -> Iteration {
        match &self.place {
            Place::Host(cycle) => cycle.iteration(),
            Place::Card(own) => own.cycle.iteration(),
        }
    }
}
