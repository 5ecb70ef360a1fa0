//! The quark on one gauge field, in the form that models and solvers take, and its sources.
//!
//! The crate `equigrid` offers it with a guide. On a distributed lattice, everything here is collective.

use std::sync::Arc;

use equigrid_checked::Problem;
use equigrid_dirac::{Action, Clover, WilsonClover};
use equigrid_domain_wall::{Walls, Weights};
use equigrid_error::Error;
use equigrid_gauge::{Boundary, GaugeField, Smearing};
use equigrid_gpu::{self as gpu, Device};
use equigrid_hadrons::{QuarkSmearing, Shape, Sources, Wuppertal};
use equigrid_lattice::{Axis, Field, Lattice, Seed, Stencil};
use equigrid_memory::Need;

/// The Wilson-clover or domain-wall operator `D` on one gauge field, in both precisions. Cheap to clone.
#[derive(Clone)]
pub struct Dirac {
    double: WilsonClover<f64>,
    single: WilsonClover<f32>,
    action: Action,
    problem: Problem,
    /// The fermion of `problem`, if that has domain walls.
    walls: Option<Walls>,
    /// As it was given. It shares with the problem's links those that the action leaves alone.
    gauge: GaugeField,
    plaquette: f64,
    notes: Arc<[String]>,
}

impl Dirac {
    /// The operator of `action` on `gauge`. A boundary sign that another code left in the links is
    /// replaced by the action's phases, and a field with zero time links is open. Links that seem damaged
    /// or misread are refused, unless the action [accepts](Action::accept_links) them.
    pub fn new(gauge: &GaugeField, action: Action) -> Result<Self, Error> {
        let (double, links) = WilsonClover::<f64>::with_links(gauge, action.kernel())?;
        let (single, mut found) = (double.cast(), double.action());
        (found.mass, found.domain_wall) = (action.mass, action.domain_wall);
        let problem = Problem::new(links, double.clone(), single.clone())?;
        let (gauge, plaquette, notes) = (gauge.clone(), gauge.plaquette(), double.notes().into());
        let dirac =
            Self { double, single, action: found, problem, walls: None, gauge, plaquette, notes };
        if action.domain_wall.is_none() {
            return Ok(dirac);
        }
        let walls =
            Walls::on(dirac.problem.links().clone(), (&dirac.double, &dirac.single), found)?;
        dirac.with_walls(walls)
    }

    fn with_walls(self, walls: Walls) -> Result<Self, Error> {
        Ok(Self { problem: Problem::of(walls.clone())?, walls: Some(walls), ..self })
    }

    /// Its fermion, if it has domain walls.
    pub fn walls(&self) -> Result<&Walls, Error> {
        Ok(self.walls.as_ref().ok_or(equigrid_domain_wall::Error::NoWalls)?)
    }

    /// The same domain-wall operator, to be solved with the learned preconditioner of `weights`, at this
    /// mass or [another](Self::with_mass).
    pub fn preconditioned(&self, weights: &Weights) -> Result<Self, Error> {
        self.clone().with_walls(self.walls()?.clone().preconditioned(weights)?)
    }

    /// The same operator, for solvers and models that work on `device`. A GPU gets a copy of the links
    /// and the clover term, and all else stays with the host.
    pub fn on(&self, device: Device) -> Result<Self, Error> {
        if device == self.device() {
            return Ok(self.clone());
        }
        self.action.refuse_walls("a GPU")?;
        if device != Device::Cpu && self.lattice().communicator().is_some() {
            return Err(gpu::Error::Ranks.into());
        }
        let operator = device.open()?.map(|card| gpu::Operator::new(&card, self.double.terms()));
        Ok(self.clone().with_operator(operator.transpose()?))
    }

    fn with_operator(self, operator: Option<gpu::Operator>) -> Self {
        Self { problem: self.problem.with_offload(operator.map(|on| Arc::new(on) as _)), ..self }
    }

    /// Where it is solved.
    pub fn device(&self) -> Device {
        gpu::Operator::of(&self.problem).map_or(Device::Cpu, |on| on.card().device())
    }

    /// The memory of the links, and of the operator with its even-odd form in f32 and in 16 bits.
    pub fn need(action: Action) -> Need {
        let smearing = match action.smear {
            None => 0.0,
            Some(Smearing::Hyp { .. }) => 13.0,
            Some(_) => 4.0,
        };
        let exponential = if action.clover == Clover::Linear { 0.0 } else { 3.0 };
        let twist = if action.twist() == 0.0 { 0.0 } else { 1.5 };
        Need::spinors(14.0 + smearing + exponential + twist)
    }

    /// The same with the `notes` of the gauge file before its own.
    #[must_use]
    pub fn with_notes(self, notes: &[String]) -> Self {
        Self { notes: [notes, &self.notes].concat().into(), ..self }
    }

    /// What is unusual about the links, or was accepted against doubt. It belongs with every result.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The sources of `shape` for these links and this action. Collective.
    pub fn sources(&self, shape: Shape) -> Result<Sources, Error> {
        Ok(Sources::on(&self.identity()?, self.action(), shape)?)
    }

    /// The seed of [Gaussian sources](equigrid_hadrons::random_source) on these links, which no other
    /// field shares. Collective.
    pub fn source_seed(&self, seed: Seed) -> Result<Seed, Error> {
        Ok(seed.child(self.digest()?))
    }

    /// The [digest](GaugeField::digest) of the links, whatever boundary their file held. Collective.
    pub fn digest(&self) -> Result<u64, Error> {
        Ok(self.identity()?.digest())
    }

    /// The links, whatever boundary their file held.
    fn identity(&self) -> Result<GaugeField, Error> {
        self.gauge().map(|gauge| if self.action().open { gauge.opened() } else { gauge })
    }

    /// Quark smearing on links with the operator's boundaries, and with a smearing of their own.
    /// Collective.
    pub fn quark_smearing(
        &self,
        wuppertal: Wuppertal,
        links: Option<Smearing>,
    ) -> Result<QuarkSmearing, Error> {
        let mut action = self.action();
        action.smear = links;
        Ok(QuarkSmearing::new(&action.links(&self.gauge)?, wuppertal))
    }

    /// The operator at another mass, on the same device. It shares all storage with this one, but for an exponentiated
    /// clover term, which is built anew.
    pub fn with_mass(&self, mass: f64) -> Result<Self, Error> {
        let mut action = self.action;
        action.mass = mass;
        if let Some(walls) = &self.walls {
            return Self { action, ..self.clone() }.with_walls(walls.with_mass(mass)?);
        }
        let (double, single) = (self.double.with_mass(mass)?, self.single.with_mass(mass)?);
        let problem = Problem::new(self.problem.links().clone(), double.clone(), single.clone())?;
        let operator = gpu::Operator::of(&self.problem).map(|on| match self.action().clover {
            Clover::Linear => Ok(on.with_shifts(double.terms().2)),
            _ => gpu::Operator::new(on.card(), double.terms()),
        });
        Ok(Self { double, single, action, problem, ..self.clone() }
            .with_operator(operator.transpose()?))
    }

    /// The parameters. They are open if the field is.
    pub fn action(&self) -> Action {
        self.action
    }

    /// The lattice.
    pub fn lattice(&self) -> &Lattice {
        self.problem.lattice()
    }

    /// The mean plaquette of the gauge field.
    pub fn plaquette(&self) -> f64 {
        self.plaquette
    }

    /// What models and solvers work on.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// `D x`, for one vector or several side by side. With open boundaries, it is zero on the first
    /// and last time slices, and does not depend on `x` there.
    pub fn apply(&self, x: &Field<f64>) -> Result<Field<f64>, Error> {
        let mut image = self.problem.double().applied(x)?;
        image.clear_slices(Axis::T, &self.double.idle_slices());
        Ok(image)
    }

    /// The operator in f64. With domain walls, it is their Wilson kernel.
    pub fn double(&self) -> &WilsonClover<f64> {
        &self.double
    }

    /// The gauge field before the action is applied to it: not smeared, and with no boundary phase
    /// or sign.
    pub fn gauge(&self) -> Result<GaugeField, Error> {
        Ok(Action::new(0.0).boundary(Boundary::PERIODIC).links(&self.gauge)?)
    }
}

impl std::fmt::Debug for Dirac {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?} on {}", self.action(), self.lattice())
    }
}
