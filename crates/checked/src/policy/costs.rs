//! What each solver is expected to cost, in iterations of BiCGStab on a small lattice.
//!
//! Nothing here reads a clock, so the choices do not depend on the machine, its threads or its ranks.
//! The constants are measured: see `docs/solving.md`.

use crate::model::{Costs, Prospect};
use crate::solver::{Krylov, Progress};

/// One digit by CG on the normal equations, until one has been seen. It is the last resort.
const CGNR_DIGIT: f64 = 1000.0;
/// An iteration of CG on the normal equations.
const CGNR_ITERATION: f64 = 3.0;

/// A solver is not judged before it has spent this share of what its rival needs for one source.
/// BiCGStab has plateaus, and an early guess at its end would be far too late.
const TRIAL: f64 = 0.25;
/// With many sources, it is judged once it has spent this share of the rival's mean cost.
const SHARED_TRIAL: f64 = 0.5;
/// The forecast for a solver that was given up is raised by this factor, lest two take turns.
const RELUCTANCE: f64 = 2.0;

/// A model that takes so many iterations for a digit lacks more than better vectors, as on an indefinite
/// operator.
const STALLED: f64 = 30.0;

/// The cost of one solver.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cost {
    /// What must be paid before its first iteration.
    pub(super) start: f64,
    pub(super) iteration: f64,
    /// A factor of ten in the residual.
    pub(super) digit: f64,
    /// While `digit` is a guess, its factor on the root of what a digit costs without a model.
    guess: Option<f64>,
}

/// The work that is left.
#[derive(Clone, Copy, Debug)]
pub(super) struct Workload {
    /// The present one included.
    pub(super) sources: f64,
    /// Of each source.
    pub(super) digits: f64,
}

impl Cost {
    /// Before anything is known. BiCGStab counts as free, so that it is tried first.
    pub(super) fn expected(solver: Krylov, costs: &Costs) -> Self {
        let waiting = costs.plain_iteration;
        let guess = (solver == Krylov::Fgmres).then_some(costs.digit);
        let (iteration, digit) = match solver {
            Krylov::BiCgStab => (waiting, 0.0),
            Krylov::Fgmres => (Self::cycle(12), guess.unwrap_or(0.0)),
            Krylov::Cgnr | Krylov::BlockCg => (waiting * CGNR_ITERATION, waiting * CGNR_DIGIT),
        };
        Self { start: 0.0, iteration, digit, guess }
    }

    /// The same after another solver has shown by its `digit` how hard the operator is.
    pub(super) fn beside(self, digit: f64) -> Self {
        // A solver that stalls says no more than one that is slow.
        const HARDEST: f64 = 50.0;
        let guessed = self.guess.map(|factor| factor * digit.clamp(1.0, HARDEST).sqrt());
        Self { digit: guessed.unwrap_or(self.digit), ..self }
    }

    /// An iteration of FGMRES whose model makes so many `applications` of the operator. The transfers,
    /// the coarse step and FGMRES itself take the time of six more.
    pub(super) fn cycle(applications: usize) -> f64 {
        (applications + 6) as f64 / 3.6
    }

    pub(super) fn of(self, work: Workload) -> f64 {
        self.start + work.sources * work.digits * self.digit
    }

    /// The cost of a digit so far. It is finite, so that costs stay comparable.
    fn pace(self, progress: Progress) -> f64 {
        self.iteration * progress.iterations as f64 / progress.digits.max(1e-3)
    }

    /// Whether a solve that has come this far should go on, rather than leave all `work` to `rival`.
    pub(super) fn goes_on(self, progress: Progress, rival: Self, work: Workload) -> bool {
        let rival = rival.beside(self.pace(progress));
        let spent = self.iteration * progress.iterations as f64;
        let trial = TRIAL * rival.of(Workload { sources: 1.0, ..work });
        if spent < trial.min(SHARED_TRIAL * rival.of(work) / work.sources) {
            return true;
        }
        let digits = progress.digits_left + (work.sources - 1.0) * work.digits;
        self.pace(progress) * digits <= rival.of(work)
    }

    /// The iterations of a digit, once they have been seen.
    pub(super) fn seen_pace(self) -> Option<f64> {
        (self.guess.is_none() && self.is_finite()).then(|| self.digit / self.iteration)
    }

    /// Whether so many `digits`, of `pace` iterations each, repay improving the model.
    pub(super) fn repays(self, prospect: Prospect, prices: &Costs, pace: f64, digits: f64) -> bool {
        let Prospect { cycles, updates, best_pace, remainder, dearer } = prospect;
        let better = dearer * (best_pace + remainder * (pace - best_pace));
        let cost = cycles as f64 + updates * prices.update / self.iteration;
        pace < STALLED && digits * (pace - better) > cost
    }

    pub(super) fn is_finite(self) -> bool {
        self.digit.is_finite()
    }

    pub(super) fn saw_success(&mut self, progress: Progress) {
        (self.digit, self.guess) = (self.pace(progress), None);
    }

    pub(super) fn saw_delay(&mut self, progress: Progress) {
        (self.digit, self.guess) = (RELUCTANCE * self.pace(progress), None);
    }

    pub(super) fn saw_failure(&mut self) {
        (self.digit, self.guess) = (f64::INFINITY, None);
    }
}
