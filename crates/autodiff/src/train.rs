//! The training loop.

use equigrid_linear::Flat;

use crate::error::require_positive;
use crate::{Adam, Cost, Error, Gradients, Parameters, Tape};

/// Training has diverged once the cost is this many times its start. A start below 1 counts as 1,
/// since Adam's first steps always spoil a near-perfect model.
const EXPLOSION: f64 = 1e6;

/// How long and how fast to train.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Schedule {
    /// The number of steps.
    pub steps: usize,
    /// The learning rate of the first step.
    pub rate: f64,
    /// The last step's rate over the first's; in between it falls geometrically. Default 1.
    pub decay: f64,
}

impl Schedule {
    /// `steps` steps at a constant rate.
    pub fn new(steps: usize, rate: f64) -> Self {
        Self { steps, rate, decay: 1.0 }
    }

    /// Sets [`decay`](field@Self::decay).
    pub fn decay(self, decay: f64) -> Self {
        Self { decay, ..self }
    }

    /// The rate at a step, counted from zero.
    pub fn rate_at(&self, step: usize) -> f64 {
        self.rate * self.decay.powf(step as f64 / (self.steps.max(2) - 1) as f64)
    }
}

/// Minimises `cost(step, tape)` with Adam, and returns the cost before each step.
///
/// Each step emits a `tracing` event at debug level with the fields `step`, `steps` and `cost`.
pub fn train<'a, V: Flat>(
    parameters: &'a mut Parameters<V>,
    schedule: Schedule,
    cost: impl FnMut(usize, &mut Tape<'a, V>) -> Result<Cost, Error>,
) -> Result<Vec<f64>, Error> {
    let mut trainer = Trainer::new(schedule)?;
    trainer.run(parameters, schedule.steps, cost)?;
    Ok(trainer.curve)
}

/// [`train`] in instalments, with the state that a checkpoint needs.
#[derive(Debug)]
pub struct Trainer<V> {
    schedule: Schedule,
    adam: Adam<V>,
    gradients: Gradients<V>,
    curve: Vec<f64>,
}

impl<V: Flat> Trainer<V> {
    /// A training at step zero.
    pub fn new(schedule: Schedule) -> Result<Self, Error> {
        Self::resume(schedule, Adam::new(), Vec::new())
    }

    /// Continues from a saved [`adam`](Self::adam) and [`curve`](Self::curve), bit for bit.
    pub fn resume(schedule: Schedule, adam: Adam<V>, curve: Vec<f64>) -> Result<Self, Error> {
        require_positive("learning rate", schedule.rate)?;
        require_positive("decay of the learning rate", schedule.decay)?;
        Ok(Self { schedule, adam, gradients: Gradients::new(), curve })
    }

    /// The optimiser.
    pub fn adam(&self) -> &Adam<V> {
        &self.adam
    }

    /// The cost before each step taken so far.
    pub fn curve(&self) -> &[f64] {
        &self.curve
    }

    /// Whether the schedule has ended.
    pub fn is_finished(&self) -> bool {
        self.curve.len() >= self.schedule.steps
    }

    /// Takes `steps` more steps, or as many as the schedule has left.
    pub fn run<'a>(
        &mut self,
        parameters: &'a mut Parameters<V>,
        steps: usize,
        mut cost: impl FnMut(usize, &mut Tape<'a, V>) -> Result<Cost, Error>,
    ) -> Result<(), Error> {
        let mut tape = Tape::exclusive(parameters);
        for step in (self.curve.len()..self.schedule.steps).take(steps) {
            let cost = cost(step, &mut tape)?;
            let diverged = |cause| Error::Diverged { step, cost: cost.value(), cause };
            if let Some(cause) = self.divergence(cost.value()) {
                return Err(diverged(cause));
            }
            let (state, rate) =
                ((&mut self.adam, &mut self.gradients), self.schedule.rate_at(step));
            tape.descend(&cost, state, rate, |name| {
                diverged(format!("the gradient of `{name}` is not finite"))
            })?;
            tape.rewind();
            let cost = cost.value();
            self.curve.push(cost);
            tracing::debug!(step, steps = self.schedule.steps, cost, "training step");
        }
        Ok(())
    }

    fn divergence(&self, cost: f64) -> Option<String> {
        if !cost.is_finite() {
            return Some("the cost is not finite".into());
        }
        let start = self.curve.first()?;
        (cost > EXPLOSION * start.max(1.0)).then(|| format!("the cost started at {start:e}"))
    }
}
