//! One run of Adam, with checkpoints.

use std::time::Instant;

use equigrid_autodiff::{self as autodiff, Adam, Cost, Moments, ParamId, Parameters, Tape};
use equigrid_lattice::{Field, Lattice};
use equigrid_linear::{self as linear, C64};

use super::held_out::{Count, HeldOut, SAMPLES};
use crate::error::Error;
use crate::recipe::Schedule;

/// The cost before each step of one run of Adam.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// What was trained: `pooling`, `high-mode model`, `smoother`, `coarse layers`, `shared model`,
    /// `whole model`, `unfrozen model` or `filter`.
    pub stage: &'static str,
    /// The costs, each on a sample of its own.
    pub costs: Vec<f64>,
    /// The looks at fixed samples, from before the first step to after the last.
    pub held_out: Vec<HeldOut>,
}

/// A place for the state of a training. One that resumes from it ends with the same bits.
///
/// A store belongs to one recipe, problem and seed. All methods are collective.
pub trait Checkpoints {
    /// Whether it is time to save. All ranks must give the same answer.
    fn is_due(&mut self) -> bool;

    /// Whether a training is to take no step, and give the model as the store has it.
    fn is_frozen(&self) -> bool {
        false
    }

    /// Replaces the state of `stage` by its `costs` so far and its named `fields`.
    fn save(
        &mut self,
        stage: &str,
        costs: &[f64],
        fields: &[(String, &Field<f32>)],
    ) -> Result<(), linear::Error>;

    /// The saved costs of `stage`, if there is a state.
    fn costs(&mut self, stage: &str) -> Result<Option<Vec<f64>>, linear::Error>;

    /// The saved field `name` of `stage`, which lives on `lattice`. Its costs are asked for first.
    fn field(
        &mut self,
        stage: &str,
        name: &str,
        lattice: &Lattice,
    ) -> Result<Field<f32>, linear::Error>;
}

/// Runs the stages of one training, and keeps their curves.
pub(crate) struct Stages<'c> {
    checkpoints: Option<&'c mut dyn Checkpoints>,
    pub(super) curves: Vec<Curve>,
    /// The time that the steps in the checkpoints took.
    pub(super) resumed_seconds: f64,
    /// Whether they start from a trained model, whose iterations are worth a count.
    is_further: bool,
}

/// Steps between two looks at the clock.
const INSTALMENT: usize = 10;

/// The looks at the cost after the first, and how many of them there are to each count of iterations.
const LOOKS: (usize, usize) = (12, 4);

const HELD_OUT: &str = "held-out";
const SECONDS: &str = "seconds";

type Values = Parameters<Field<f32>>;

/// How far a stage has come.
#[derive(Default)]
struct State {
    adam: Adam<Field<f32>>,
    costs: Vec<f64>,
    held_out: Vec<HeldOut>,
    seconds: f64,
}

impl<'c> Stages<'c> {
    pub(super) fn new(
        checkpoints: Option<&'c mut (dyn Checkpoints + '_)>,
        is_further: bool,
    ) -> Self {
        let checkpoints = checkpoints.map(|store| store as _);
        Self { checkpoints, curves: Vec::new(), resumed_seconds: 0.0, is_further }
    }

    /// Trains `trained`, and no other weight. `instalment` gives each [`Run`] its cost: a tape ends
    /// with its instalment, and only a closure made there can borrow layers for exactly that long.
    pub(crate) fn run(
        &mut self,
        (stage, schedule): (&'static str, Schedule),
        (parameters, trained): (&mut Values, &[ParamId]),
        count: Option<Count>,
        mut instalment: impl FnMut(Run<'_>) -> Result<(), autodiff::Error>,
    ) -> Result<(), Error> {
        if schedule.steps == 0 || trained.is_empty() {
            return Ok(());
        }
        let _span = tracing::info_span!("training", stage).entered();
        tracing::info!(stage, steps = schedule.steps, "training");
        parameters.train_only(trained.iter().copied());
        let State { adam, costs, mut held_out, seconds } =
            self.restore(stage, schedule, parameters, trained)?;
        self.resumed_seconds += seconds;
        if self.checkpoints.as_ref().is_some_and(|store| store.is_frozen()) {
            self.curves.push(Curve { stage, costs, held_out });
            return Ok(());
        }
        let settings = autodiff::Schedule::new(schedule.steps, schedule.rate).decay(schedule.decay);
        let mut trainer = autodiff::Trainer::resume(settings, adam, costs)?;

        let (start, failed) = (Instant::now(), |cause| Error::Training { stage, cause });
        while !trainer.is_finished() {
            let before = trainer.curve().len();
            if before > 0 || !held_out.is_empty() {
                instalment(Run { task: Task::Train(&mut trainer), parameters }).map_err(failed)?;
            }
            let step = trainer.curve().len();
            let [last, next] = [before, step].map(|step| step * LOOKS.0 / schedule.steps);
            if step == 0 || next > last {
                let mut cost = 0.0;
                instalment(Run { task: Task::Assess(&mut cost), parameters }).map_err(failed)?;
                let count = count
                    .filter(|_| next / LOOKS.1 > last / LOOKS.1 || step == 0 && self.is_further);
                let iterations = count.map(|count| count(parameters)).transpose()?;
                // A checkpoint holds it in f32.
                held_out.push(HeldOut { step, cost: f64::from(cost as f32), iterations });
                tell(stage, &held_out[held_out.len() - 1]);
            }
            let Some(checkpoints) = &mut self.checkpoints else { continue };
            if trainer.is_finished() || step > 0 && checkpoints.is_due() {
                let looks = HeldOut::packed(&held_out)?;
                let spent = on_one_site(&[(seconds + start.elapsed().as_secs_f64()).into()])?;
                let mut fields = vec![(SECONDS.into(), &spent)];
                fields.extend((!held_out.is_empty()).then_some((HELD_OUT.into(), &looks)));
                for &id in trained {
                    let name = parameters.name(id);
                    fields.push((name.into(), parameters.get(id)));
                    if let Some(moments) =
                        trainer.adam().moments(id).filter(|_| !trainer.is_finished())
                    {
                        fields.push((format!("{name}.first"), &moments.first));
                        fields.push((format!("{name}.second"), &moments.second));
                    }
                }
                checkpoints.save(stage, trainer.curve(), &fields)?;
            }
        }
        self.curves.push(Curve { stage, costs: trainer.curve().to_vec(), held_out });
        Ok(())
    }

    fn restore(
        &mut self,
        stage: &str,
        schedule: Schedule,
        parameters: &mut Values,
        trained: &[ParamId],
    ) -> Result<State, Error> {
        let mut adam = Adam::new();
        let Some(checkpoints) = &mut self.checkpoints else { return Ok(State::default()) };
        let Some(costs) = checkpoints.costs(stage)? else { return Ok(State::default()) };
        tracing::info!(stage, step = costs.len(), "resuming from a checkpoint");
        for &id in trained {
            let (name, lattice) =
                (parameters.name(id).to_owned(), parameters.get(id).lattice().clone());
            let mut read =
                |suffix: &str| checkpoints.field(stage, &format!("{name}{suffix}"), &lattice);
            parameters.set(id, read("")?)?;
            if costs.len() < schedule.steps {
                let steps = costs.len() as u64;
                adam.set_moments(
                    id,
                    Moments { first: read(".first")?, second: read(".second")?, steps },
                );
            }
        }
        // Checkpoints of 0.1 have neither.
        let site = Lattice::new([1; 4])?;
        let [looks, spent] = [HELD_OUT, SECONDS].map(|name| checkpoints.field(stage, name, &site));
        let held_out = looks.as_ref().map(HeldOut::unpacked).unwrap_or_default();
        let seconds = spent.map_or(0.0, |spent| spent.to_vec()[0].re.into());
        Ok(State { adam, costs, held_out, seconds })
    }
}

/// Numbers as weights, or as a field of a checkpoint.
pub(super) fn on_one_site(values: &[C64]) -> Result<Field<f32>, linear::Error> {
    Ok(Field::<f64>::from_slice(&Lattice::new([1; 4])?, values.len(), values)?.cast())
}

fn tell(stage: &str, look: &HeldOut) {
    let count = look.count().map_or(String::new(), |count| format!(", {count} iterations"));
    tracing::info!("{stage} after {} steps: held-out cost {:.4e}{count}", look.step, look.cost);
}

/// One instalment of a stage.
pub(crate) struct Run<'r> {
    task: Task<'r>,
    parameters: &'r mut Values,
}

enum Task<'r> {
    Train(&'r mut autodiff::Trainer<Field<f32>>),
    /// Add up the mean cost of the held-out samples.
    Assess(&'r mut f64),
}

impl<'r> Run<'r> {
    /// Minimises `cost(step, tape)`.
    pub(crate) fn minimise<'a>(
        self,
        mut cost: impl FnMut(usize, &mut Tape<'a, Field<f32>>) -> Result<Cost, autodiff::Error>,
    ) -> Result<(), autodiff::Error>
    where
        'r: 'a,
    {
        match self.task {
            Task::Train(trainer) => trainer.run(self.parameters, INSTALMENT, cost),
            Task::Assess(mean) => {
                let parameters: &'a Values = self.parameters;
                for sample in SAMPLES {
                    *mean +=
                        cost(sample, &mut Tape::new(parameters))?.value() / SAMPLES.len() as f64;
                }
                Ok(())
            }
        }
    }
}
