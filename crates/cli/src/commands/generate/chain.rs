//! The chain that leads from one generated field to the next.

use equigrid_gauge::{GaugeField, HeatBath, Trajectory};
use equigrid_io::ChainRecord;
use equigrid_lattice::Seed;
use equigrid_studies::charge::ChargeSearch;

use super::plan::Plan;
use super::start::Beginning;
use crate::failure::Failure;
use crate::report::Report;

const OVER_RELAXATIONS: usize = 4;

/// The longest leapfrog step, and its greatest share of an unstable one. A longer `--md` is cut up.
const LEAPFROG: (f64, f64) = (0.1, 0.25);

pub(super) struct Chain<'a> {
    plan: &'a Plan,
    motion: Motion,
    /// The fields that have been taken or passed over.
    taken: u64,
    /// The sweeps of the chain before this run's origin.
    earlier_sweeps: u64,
    record: ChainRecord,
    /// As it was last measured.
    charge: Option<f64>,
}

enum Motion {
    HeatBath(HeatBath),
    /// With its step, and the energy at its start.
    Trajectory(Box<Trajectory>, f64, f64),
}

impl<'a> Chain<'a> {
    /// The chain just before the first field that is to be written.
    pub(super) fn new(plan: &'a Plan, beginning: Beginning) -> Result<Self, Failure> {
        let Beginning { field, stream, sweep: done, earlier_sweeps, taken, skipped, .. } =
            beginning;
        let (beta, seed) = (plan.beta, Seed::new(plan.seed));
        let bath = HeatBath::new(field, beta, OVER_RELAXATIONS, seed)?;
        let mut bath = bath.on_stream(stream).resumed_at(done);
        let charge = if taken == 0 { sweep(&mut bath, plan.sweeps, plan)? } else { None };
        let stream_of_fields = plan.md.is_none().then_some(stream);
        let record =
            ChainRecord { beta, seed: plan.seed, sweep: bath.sweeps(), stream: stream_of_fields };
        let motion = match plan.md {
            None => Motion::HeatBath(bath),
            Some(step) => {
                let trajectory = match plan.predates_streams {
                    true => Trajectory::on_stream(bath.field().clone(), beta, seed, stream),
                    false => Trajectory::new(bath.field().clone(), beta, seed),
                }?;
                let energy = trajectory.energy();
                Motion::Trajectory(trajectory.into(), step, energy)
            }
        };
        let mut chain = Self { plan, motion, taken, earlier_sweeps, record, charge };
        if skipped > 0 {
            tracing::info!("making again the {skipped} fields before the first");
        }
        for _ in 0..skipped {
            chain.advance()?;
        }
        Ok(chain)
    }

    /// The next field, its place in the chain, and what is to be reported of the way there.
    pub(super) fn advance(&mut self) -> Result<(GaugeField, ChainRecord, Report), Failure> {
        let mut report = Report::default();
        self.taken += 1;
        let field = match &mut self.motion {
            Motion::HeatBath(bath) => {
                if self.taken > 1 {
                    self.charge = sweep(bath, self.plan.separation, self.plan)?;
                    self.record.sweep = bath.sweeps();
                }
                self.charge.inspect(|charge| _ = report.entry("q_5li", charge));
                bath.field().clone()
            }
            Motion::Trajectory(trajectory, step, energy) => {
                let longest = LEAPFROG.0.min(LEAPFROG.1 * trajectory.unstable_step());
                // Rounding in the quotient must not add a step.
                trajectory.advance(*step, (*step / longest * (1.0 - 1e-12)).ceil() as usize)?;
                report.entry("md_time", *step * self.taken as f64);
                report.entry("delta_h", trajectory.energy() - *energy);
                trajectory.field().clone()
            }
        };
        report.entry("sweeps", self.record.sweep.saturating_sub(self.earlier_sweeps));
        Ok((field, self.record, report))
    }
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
