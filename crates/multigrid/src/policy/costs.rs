//! What each solver is expected to cost, in iterations of BiCGStab on a small lattice.
//!
//! Nothing here reads a clock, so the choices do not depend on the machine, its threads or its ranks.
//! The constants are measured: see `docs/solving.md`.

use equigrid_lattice::{Axis, Lattice};

use crate::follow::Followed;
use crate::parts::inverse::MOST_ROWS;
use crate::recipe::Recipe;
use crate::solver::{Krylov, Progress};

/// The set-up of the default model with a dense coarse inverse, but for that inverse.
const SHORT_SET_UP: f64 = 105.0;
/// A dense inverse of the most rows, in iterations on one site.
const DENSE_INVERSE: f64 = 1.25e6;
/// The set-up with an iterative coarse solve: its fixed part, and the coarse operator's part for blocks
/// of one site.
const LONG_SET_UP: (f64, f64) = (220.0, 5000.0);
/// The share of a set-up, but for a dense inverse, that moving the model to another mass takes.
const UPDATE: f64 = 0.3;
/// A refresh on new links, in updates: its fixed part, and each sweep of all its vectors.
const REFRESH: (f64, f64) = (1.3, 0.06);

/// Until it has been seen, one digit by the default model is this times the root of BiCGStab's.
const MODEL_DIGIT: f64 = 1.45;
/// The factor on that if two edges of a block are longer than 6.
const LONG_BLOCKS: f64 = 1.4;
/// One digit by CG on the normal equations, until one has been seen. It is the last resort.
const CGNR_DIGIT: f64 = 1000.0;
/// An iteration of CG on the normal equations.
const CGNR_ITERATION: f64 = 3.0;

/// From this many sites, the solvers without a model wait for memory, and cost so many times as much.
const LARGE: (usize, f64) = (1 << 16, 1.4);

/// A solver is not judged before it has spent this share of what its rival needs for one source.
/// BiCGStab has plateaus, and an early guess at its end would be far too late.
const TRIAL: f64 = 0.25;
/// With many sources, it is judged once it has spent this share of the rival's mean cost.
const SHARED_TRIAL: f64 = 0.5;
/// The forecast for a solver that was given up is raised by this factor, lest two take turns.
const RELUCTANCE: f64 = 2.0;

fn waiting(lattice: &Lattice) -> f64 {
    if lattice.volume() >= LARGE.0 { LARGE.1 } else { 1.0 }
}

/// What the default model costs on one lattice. It does not depend on the ranks.
pub(super) struct ModelCosts {
    pub(super) set_up: f64,
    /// Moving it to another mass.
    pub(super) update: f64,
    digit: f64,
}

impl ModelCosts {
    pub(super) fn on(lattice: &Lattice) -> Self {
        let (dims, fast) = (lattice.dims(), Recipe::FAST.restriction);
        let mut block = fast.block_on(dims, dims);
        let coarse = Axis::ALL.map(|axis| dims[axis] / block[axis]);
        // Tiles that mix parities double the work, and so does each odd extent.
        let work = |dims: [usize; 4]| {
            let sites: f64 = dims.iter().map(|&n| (n * (1 + n % 2)) as f64).product();
            sites * if dims.iter().all(|n| n % 4 == 0) { 1.0 } else { 2.0 }
        };
        let parities = if coarse.iter().all(|n| n % 2 == 0) { 2 } else { 1 };
        let rows = coarse.iter().product::<usize>() / parities * fast.components();
        let (sweeps, dense) = match rows <= MOST_ROWS {
            true => (
                SHORT_SET_UP,
                DENSE_INVERSE * (rows as f64 / MOST_ROWS as f64).powi(2) / work(dims),
            ),
            false => (LONG_SET_UP.0 + LONG_SET_UP.1 * work(coarse) / work(dims), 0.0),
        };
        block.sort_unstable();
        Self {
            set_up: waiting(lattice) * (sweeps + dense),
            update: waiting(lattice) * (UPDATE * sweeps + dense),
            digit: MODEL_DIGIT * if block[2] > 6 { LONG_BLOCKS } else { 1.0 },
        }
    }

    /// Taking it to new links, as `plan` says.
    pub(super) fn following(&self, plan: Followed) -> f64 {
        match plan {
            Followed { afresh: true, .. } => self.set_up,
            Followed { sweeps: 0, .. } => self.update,
            Followed { sweeps, .. } => self.update * (REFRESH.0 + REFRESH.1 * sweeps as f64),
        }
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
    pub(super) fn expected(solver: Krylov, lattice: &Lattice) -> Self {
        let waiting = waiting(lattice);
        let guess = (solver == Krylov::Fgmres).then(|| ModelCosts::on(lattice).digit);
        let (iteration, digit) = match solver {
            Krylov::BiCgStab => (waiting, 0.0),
            Krylov::Fgmres => (Self::cycle(12), guess.unwrap_or(0.0)),
            Krylov::Cgnr => (waiting * CGNR_ITERATION, waiting * CGNR_DIGIT),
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
