//! What each solver is expected to cost, in iterations of BiCGStab on a small lattice.
//!
//! Nothing here reads a clock, so the choices do not depend on the machine, its threads or its ranks.
//! The constants are measured: see `docs/solving.md`.

use equigrid_lattice::Lattice;

use crate::follow::Followed;
use crate::solver::{Krylov, Progress};

/// Up to this many sites, the default model has a dense coarse inverse and a short set-up.
const DENSE: usize = 1 << 14;

/// Moving a model to another mass.
pub(super) const UPDATE: f64 = 100.0;
/// A refresh on new links, in updates: its fixed part, and each sweep of all its vectors.
const REFRESH: (f64, f64) = (1.3, 0.06);

/// One digit by the default model, until one has been seen.
const MODEL_DIGIT: f64 = 10.0;
/// One digit by CG on the normal equations, until one has been seen. It is the last resort.
const CGNR_DIGIT: f64 = 1000.0;
/// An iteration of CG on the normal equations.
const CGNR_ITERATION: f64 = 3.0;

/// From this many sites, the solvers without a model wait for memory, and cost so many times as much.
const LARGE: (usize, f64) = (1 << 16, 2.0);

/// A solver is not judged before it has spent this share of what its rival needs for one source.
/// BiCGStab has plateaus, and an early guess at its end would be far too late.
const TRIAL: f64 = 0.25;
/// With many sources, it is judged once it has spent this share of the rival's mean cost.
const SHARED_TRIAL: f64 = 0.5;
/// The forecast for a solver that was given up is raised by this factor, lest two take turns.
const RELUCTANCE: f64 = 2.0;

/// The set-up of the default model.
pub(super) fn set_up(lattice: &Lattice) -> f64 {
    if lattice.volume() <= DENSE { 250.0 } else { 700.0 }
}

/// Taking it to new links, as `plan` says.
pub(super) fn following(lattice: &Lattice, plan: Followed) -> f64 {
    match plan {
        Followed { afresh: true, .. } => set_up(lattice),
        Followed { sweeps: 0, .. } => UPDATE,
        Followed { sweeps, .. } => UPDATE * (REFRESH.0 + REFRESH.1 * sweeps as f64),
    }
}

/// The cost of one solver.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cost {
    /// What must be paid before its first iteration.
    pub(super) start: f64,
    pub(super) iteration: f64,
    /// A factor of ten in the residual.
    pub(super) digit: f64,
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
    pub(super) fn expected(solver: Krylov, lattice: &Lattice) -> Self {
        let waiting = if lattice.volume() >= LARGE.0 { LARGE.1 } else { 1.0 };
        let (iteration, digit) = match solver {
            Krylov::BiCgStab => (waiting, 0.0),
            Krylov::Fgmres => (Self::cycle(12), MODEL_DIGIT),
            Krylov::Cgnr => (waiting * CGNR_ITERATION, waiting * CGNR_DIGIT),
        };
        Self { start: 0.0, iteration, digit }
    }

    /// An iteration of FGMRES whose model makes so many `applications` of the operator. The transfers,
    /// the coarse step and FGMRES itself take the time of six more.
    pub(super) fn cycle(applications: usize) -> f64 {
        (applications + 6) as f64 / 2.0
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
        let spent = self.iteration * progress.iterations as f64;
        let trial = TRIAL * rival.of(Workload { sources: 1.0, ..work });
        if spent < trial.min(SHARED_TRIAL * rival.of(work) / work.sources) {
            return true;
        }
        let digits = progress.digits_left + (work.sources - 1.0) * work.digits;
        self.pace(progress) * digits <= rival.of(work)
    }

    pub(super) fn is_finite(self) -> bool {
        self.digit.is_finite()
    }

    pub(super) fn saw_success(&mut self, progress: Progress) {
        self.digit = self.pace(progress);
    }

    pub(super) fn saw_delay(&mut self, progress: Progress) {
        self.digit = RELUCTANCE * self.pace(progress);
    }

    pub(super) fn saw_failure(&mut self) {
        self.digit = f64::INFINITY;
    }
}
