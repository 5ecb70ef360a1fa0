//! What a policy knows of the operator that it is working on.

use std::sync::OnceLock;

use super::costs::{Cost, Workload};
use crate::model::Costs;
use crate::problem::Problem;
use crate::solver::{Krylov, Limits, Progress, Solver};

/// In the order of their numbers, which index the tables of a policy.
pub(super) const SOLVERS: [Krylov; 3] = [Krylov::BiCgStab, Krylov::Fgmres, Krylov::Cgnr];

pub(super) struct Present {
    pub(super) problem: Problem,
    pub(super) prices: Costs,
    /// Whether the memory is known to hold its solves.
    pub(super) has_room: bool,
    /// False once an improvement of the model has failed.
    pub(super) may_improve: bool,
    pub(super) bicgstab: Option<Solver<'static>>,
    /// The sources in a block of CG, once the memory has been asked.
    pub(super) block: OnceLock<usize>,
    /// None for a solver that cannot run.
    pub(super) costs: [Option<Cost>; 3],
    /// The solver of the last attempt.
    pub(super) last: Option<Krylov>,
    /// The digits that the last solve took.
    digits: Option<f64>,
    solved: usize,
    /// The sources in all, and those of later operators that count for a set-up.
    expected: Option<(usize, usize)>,
}

impl Present {
    pub(super) fn new(problem: &Problem, prices: Costs) -> Self {
        let can_run = |kind| kind != Krylov::Cgnr || problem.double().adjoint().is_some();
        Self {
            problem: problem.clone(),
            prices,
            has_room: false,
            may_improve: true,
            bicgstab: None,
            block: OnceLock::new(),
            costs: SOLVERS.map(|kind| can_run(kind).then(|| Cost::expected(kind, &prices))),
            last: None,
            digits: None,
            solved: 0,
            expected: None,
        }
    }

    pub(super) fn expect(&mut self, sources: usize, later: usize) {
        self.expected = Some((self.solved.saturating_add(sources), later));
    }

    /// The work that is left, of which `at_hand` sources are known.
    pub(super) fn workload(&self, at_hand: usize, limits: Limits) -> Workload {
        let sources = match self.expected {
            Some((all, later)) if all >= self.solved + at_hand => {
                (all - self.solved).saturating_add(later)
            }
            _ => at_hand + self.solved,
        };
        let digits = self.digits.unwrap_or(-limits.tolerance.log10());
        Workload { sources: sources as f64, digits }
    }

    /// For when the model cannot be used. BiCGStab may have given way to it early, and starts afresh.
    pub(super) fn lose_model(&mut self) {
        self.costs[Krylov::Fgmres as usize] = None;
        self.costs[Krylov::BiCgStab as usize] =
            Some(Cost::expected(Krylov::BiCgStab, &self.prices));
    }

    pub(super) fn saw_success(&mut self, solver: Krylov, progress: Progress) {
        self.solved += 1;
        // A zero source, or a perfect guess, says nothing.
        if let Some(cost) = self.costs[solver as usize].as_mut().filter(|_| progress.digits > 0.0) {
            cost.saw_success(progress);
            self.digits = Some(progress.digits);
        }
    }
}
