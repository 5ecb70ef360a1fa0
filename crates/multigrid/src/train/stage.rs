//! One run of Adam, with checkpoints.

use equigrid_autodiff::{self as autodiff, Adam, Cost, Moments, ParamId, Parameters, Tape};
use equigrid_lattice::{Field, Lattice};
use equigrid_linear as linear;

use crate::error::Error;
use crate::recipe::Schedule;

/// The cost before each step of one run of Adam.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// What was trained: `pooling`, `high-mode model`, `smoother`, `coarse layers`, `shared model`,
    /// `whole model`, `unfrozen model` or `filter`.
    pub stage: &'static str,
    /// The costs.
    pub costs: Vec<f64>,
}

/// A place for the state of a training. One that resumes from it ends with the same bits.
///
/// A store belongs to one recipe, problem and seed. All methods are collective.
pub trait Checkpoints {
    /// Whether it is time to save. All ranks must give the same answer.
    fn is_due(&mut self) -> bool;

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
    pub(crate) checkpoints: Option<&'c mut dyn Checkpoints>,
    pub(crate) curves: Vec<Curve>,
}

/// Steps between two looks at the clock.
const INSTALMENT: usize = 10;

type Values = Parameters<Field<f32>>;

impl Stages<'_> {
    /// Trains `trained`, and no other weight. `instalment` gives each [`Run`] its cost: a tape ends
    /// with its instalment, and only a closure made there can borrow layers for exactly that long.
    pub(crate) fn run(
        &mut self,
        stage: &'static str,
        schedule: Schedule,
        parameters: &mut Values,
        trained: &[ParamId],
        mut instalment: impl FnMut(Run<'_>) -> Result<(), autodiff::Error>,
    ) -> Result<(), Error> {
        if schedule.steps == 0 || trained.is_empty() {
            return Ok(());
        }
        let _span = tracing::info_span!("training", stage).entered();
        tracing::info!(stage, steps = schedule.steps, "training");
        parameters.train_only(trained.iter().copied());
        let (adam, costs) = self.restore(stage, schedule, parameters, trained)?;
        let settings = autodiff::Schedule::new(schedule.steps, schedule.rate).decay(schedule.decay);
        let mut trainer = autodiff::Trainer::resume(settings, adam, costs)?;

        while !trainer.is_finished() {
            let run = Run { trainer: &mut trainer, parameters };
            instalment(run).map_err(|cause| Error::Training { stage, cause })?;
            let Some(checkpoints) = &mut self.checkpoints else { continue };
            if trainer.is_finished() || checkpoints.is_due() {
                let mut fields = Vec::new();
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
        self.curves.push(Curve { stage, costs: trainer.curve().to_vec() });
        Ok(())
    }

    fn restore(
        &mut self,
        stage: &str,
        schedule: Schedule,
        parameters: &mut Values,
        trained: &[ParamId],
    ) -> Result<(Adam<Field<f32>>, Vec<f64>), Error> {
        let mut adam = Adam::new();
        let Some(checkpoints) = &mut self.checkpoints else { return Ok((adam, Vec::new())) };
        let Some(costs) = checkpoints.costs(stage)? else { return Ok((adam, Vec::new())) };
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
        Ok((adam, costs))
    }
}

/// One instalment of a stage.
pub(crate) struct Run<'r> {
    trainer: &'r mut autodiff::Trainer<Field<f32>>,
    parameters: &'r mut Values,
}

impl<'r> Run<'r> {
    /// Minimises `cost(step, tape)`.
    pub(crate) fn minimise<'a>(
        self,
        cost: impl FnMut(usize, &mut Tape<'a, Field<f32>>) -> Result<Cost, autodiff::Error>,
    ) -> Result<(), autodiff::Error>
    where
        'r: 'a,
    {
        self.trainer.run(self.parameters, INSTALMENT, cost)
    }
}
