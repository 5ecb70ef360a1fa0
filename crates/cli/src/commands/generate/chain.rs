//! The chain that leads from one generated field to the next.

use equigrid_gauge::{Axis, GaugeField, HeatBath, Trajectory};
use equigrid_lattice::Seed;
use equigrid_studies::charge::ChargeSearch;

use super::flags::Start;
use super::plan::{Origin, Plan};
use crate::context::Context;
use crate::failure::Failure;
use crate::memory::Need;
use crate::report::Report;

const OVER_RELAXATIONS: usize = 4;

/// The longest leapfrog step, and its greatest share of an unstable one. A longer `--md` is cut up.
const LEAPFROG: (f64, f64) = (0.1, 0.25);

pub(super) struct Chain<'a> {
    plan: &'a Plan,
    motion: Motion,
    /// The fields that have been taken.
    taken: u32,
    sweeps: u64,
    /// As it was last measured.
    charge: Option<f64>,
}

enum Motion {
    HeatBath(HeatBath),
    /// With its step, and the energy at its start.
    Trajectory(Box<Trajectory>, f64, f64),
}

impl<'a> Chain<'a> {
    /// The chain after its thermalisation.
    pub(super) fn new(context: &Context, plan: &'a Plan) -> Result<Self, Failure> {
        let (start, seed) = start(context, plan)?;
        let mut bath = HeatBath::new(start, plan.beta, OVER_RELAXATIONS, seed)?;
        let charge = sweep(&mut bath, plan.sweeps, plan)?;
        let sweeps = bath.sweeps();
        let motion = match plan.md {
            None => Motion::HeatBath(bath),
            Some(step) => {
                let trajectory = Trajectory::new(bath.field().clone(), plan.beta, seed)?;
                let energy = trajectory.energy();
                Motion::Trajectory(trajectory.into(), step, energy)
            }
        };
        Ok(Self { plan, motion, taken: 0, sweeps, charge })
    }

    /// The next field, and what is to be reported of the way there.
    pub(super) fn advance(&mut self) -> Result<(GaugeField, Report), Failure> {
        let mut report = Report::default();
        self.taken += 1;
        let field = match &mut self.motion {
            Motion::HeatBath(bath) => {
                if self.taken > 1 {
                    self.charge = sweep(bath, self.plan.separation, self.plan)?;
                    self.sweeps = bath.sweeps();
                }
                self.charge.inspect(|charge| _ = report.entry("q_5li", charge));
                bath.field().clone()
            }
            Motion::Trajectory(trajectory, step, energy) => {
                let longest = LEAPFROG.0.min(LEAPFROG.1 * trajectory.unstable_step());
                // Rounding in the quotient must not add a step.
                trajectory.advance(*step, (*step / longest * (1.0 - 1e-12)).ceil() as usize)?;
                report.entry("md_time", *step * f64::from(self.taken));
                report.entry("delta_h", trajectory.energy() - *energy);
                trajectory.field().clone()
            }
        };
        report.entry("sweeps", self.sweeps);
        Ok((field, report))
    }
}

/// The first links, and the seed of the chain.
fn start(context: &Context, plan: &Plan) -> Result<(GaugeField, Seed), Failure> {
    let held = if plan.md.is_some() { 4.0 } else { 2.0 + f64::from(plan.is_series) };
    let need = Need::fields(if plan.charge.is_some() { 6.0 } else { held });
    let seed = Seed::new(plan.seed);
    Ok(match &plan.origin {
        Origin::New(dims, Start::Cold) => (GaugeField::unit(&context.lattice(*dims, need)?), seed),
        Origin::New(dims, Start::Hot) => {
            (GaugeField::random(&context.lattice(*dims, need)?, seed.named("hot start")), seed)
        }
        Origin::File(path, options) => {
            let loaded = context.read(path, options, need)?;
            let mut field = loaded.field;
            if let Some(signs) = loaded.links.boundary {
                tracing::warn!("{}: the boundary sign is taken out of the links", path.display());
                field = field.with_boundary(signs);
            }
            // With one seed, runs that continue each other would all draw the same random numbers.
            let seed = seed.child(first_number(&field).to_bits());
            (field, seed)
        }
    })
}

/// A number that tells fields apart, and has the same bits on any ranks. Collective.
fn first_number(field: &GaugeField) -> f64 {
    let first = field.links(Axis::X).site([0; 4]).and_then(|mut link| link.next());
    let mut number = [first.map_or(0.0, |entry| entry.re)];
    field.lattice().sum_over_ranks(&mut number);
    number[0]
}

/// Makes so many `sweeps`, and goes on to a field of the charge that the plan wants, if it wants one.
/// Gives that as measured.
fn sweep(bath: &mut HeatBath, sweeps: u64, plan: &Plan) -> Result<Option<f64>, Failure> {
    if sweeps > 0 {
        tracing::info!(stage = "the field", steps = sweeps, "thermalising");
    }
    for step in 1..=sweeps {
        bath.advance(1);
        tracing::debug!(step, steps = sweeps, "sweep");
    }
    let Some(wanted) = plan.charge else { return Ok(None) };
    tracing::info!(stage = &*format!("Q = {wanted}"), steps = plan.candidates, "looking for");
    let mut search = ChargeSearch::new(wanted);
    search.separation = plan.separation;
    search.run(bath, plan.candidates)?.map(Some).ok_or_else(|| {
        Failure::failed(format!(
            "none of {} fields has charge {wanted}: raise --candidates, or take a larger lattice or \
             a smaller beta",
            plan.candidates
        ))
    })
}
