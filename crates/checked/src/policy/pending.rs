//! A source that is still unsolved, and what has been tried on it.

use crate::error::Error;
use crate::solver::{Krylov, Task};

pub(super) struct Pending<'t> {
    pub(super) index: usize,
    pub(super) task: Task<'t>,
    /// For each [`Krylov`].
    pub(super) stages: [Stage; 3],
    /// The message of a failure that is yet to be told.
    pub(super) last_failure: Option<String>,
    /// The failure that came closest to the limits.
    pub(super) best_failure: Option<Error>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    Untried,
    GaveWay,
    Failed,
}

impl<'t> Pending<'t> {
    pub(super) fn new((index, task): (usize, Task<'t>)) -> Self {
        Self { index, task, stages: [Stage::Untried; 3], last_failure: None, best_failure: None }
    }

    /// For when the rival that a solver gave way to cannot run.
    pub(super) fn forget_delays(&mut self) {
        let delayed = self.stages.iter_mut().filter(|stage| **stage == Stage::GaveWay);
        delayed.for_each(|stage| *stage = Stage::Untried);
    }

    pub(super) fn fail(&mut self, solver: Krylov, error: Error) {
        self.stages[solver as usize] = Stage::Failed;
        self.last_failure = Some(error.to_string());
        if self.best_failure.as_ref().is_none_or(|best| distance(&error) < distance(best)) {
            self.best_failure = Some(error);
        }
    }
}

/// How far a solve has ended from its limits: a missed residual is worse than any missed tail.
fn distance(error: &Error) -> (bool, f64) {
    match *error {
        Error::Unresolved { residual, .. } => (false, residual),
        Error::Unsolved { residual, .. } if !residual.is_nan() => (true, residual),
        _ => (true, f64::INFINITY),
    }
}
