//! Which solver to use, whether to set up a model, and what to fall back on.
//!
//! Each source goes to the solver that is expected to finish all the remaining work soonest. That
//! solver is watched, and gives way if the next best would be quicker after all. Should all fail or
//! give way, those that gave way run again to their end.

mod costs;
mod decision;
mod model;
mod pending;
mod present;

use std::collections::VecDeque;
use std::time::Instant;

use costs::{Cost, Workload};
pub use decision::Decision;
use equigrid_lattice::{Axis, Field, Seed, Sites};
use equigrid_solvers::Cause;
use model::{Lag, Model};
use pending::{Pending, Stage};
use present::{Present, SOLVERS};

use crate::error::Error;
use crate::follow::is_jump;
use crate::model::Multigrid;
use crate::problem::Problem;
use crate::recipe::Recipe;
use crate::solver::{
    Attempt, Krylov, Limits, Progress, SOURCES_AT_ONCE, Solution, Solver, Task, Watch, tasks,
};

/// How much a [`Policy`] may choose.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Whichever solver is quickest. It converges if any of them does.
    #[default]
    Quickest,
    /// FGMRES with the model, and the others only where that stagnates or breaks down.
    ModelFirst,
    /// This solver and no other.
    Only(Krylov),
}

/// Solves with the right solver. It keeps its model, and what it has learnt of the operator, from one
/// call to the next.
///
/// Its choices rest on counts of iterations, never on a clock, and a solver that takes over starts
/// afresh. So each solution is, bit for bit, that of the [`Solver`] which it names. All methods that
/// solve are collective.
///
/// ```
/// # use equigrid_dirac::{Action, WilsonClover};
/// # use equigrid_gauge::GaugeField;
/// # use equigrid_lattice::{Field, Lattice, Seed};
/// use equigrid_multigrid::{Krylov, Limits, Policy, Problem, Recipe, Strategy};
/// # let lattice = Lattice::new([4, 4, 4, 8])?;
/// # let (gauge, action) = (GaugeField::random(&lattice, Seed::new(1)), Action::new(1.0));
/// # let dirac = WilsonClover::<f64>::new(&gauge, action)?;
/// # let heavy = Problem::new(action.links(&gauge)?, dirac.clone(), dirac.cast())?;
/// # let b = Field::random(&lattice, 12, Seed::new(3));
///
/// let fast = Recipe::named("fast")?;
/// let mut policy = Policy::new(&heavy, Strategy::Quickest).with_recipe(&fast, Seed::new(2));
/// let solved = policy.solve(&[&b], &[], Limits::default())?;
/// assert!(solved.solutions[0].solver == Krylov::BiCgStab && policy.model().is_none());
/// solved.decisions.iter().for_each(|decision| println!("{decision}"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Policy<'a> {
    strategy: Strategy,
    model: Model<'a>,
    present: Present,
    /// The operators before the present one.
    earlier_operators: usize,
}

/// The result of [`Policy::solve`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Solved {
    /// One for each source.
    pub solutions: Vec<Solution>,
    /// What the policy chose during this call. Each is also a `tracing` event as it happens.
    pub decisions: Vec<Decision>,
    /// The time that went into setting up or moving the model, and into building solvers.
    pub setup_seconds: f64,
}

impl<'a> Policy<'a> {
    /// A policy for `problem`, as yet without a model.
    pub fn new(problem: &Problem, strategy: Strategy) -> Self {
        Self { strategy, model: Model::None, present: Present::new(problem), earlier_operators: 0 }
    }

    /// The same with a model to set up if and when it is needed. [`Strategy::Quickest`] expects it to
    /// cost what `fast` does.
    #[must_use]
    pub fn with_recipe(self, recipe: &Recipe, seed: Seed) -> Self {
        Self { model: Model::Planned(Box::new(*recipe), seed), ..self }
    }

    /// The same with a model that is set up already.
    #[must_use]
    pub fn with_model(self, model: Multigrid) -> Self {
        Self { model: Model::own(model), ..self }
    }

    /// The same with a model that stays the caller's. Neither [`update`](Self::update) nor
    /// [`follow`](Self::follow) can move it.
    #[must_use]
    pub fn with_borrowed_model(self, model: &'a Multigrid) -> Self {
        Self { model: Model::Borrowed(model), ..self }
    }

    /// The model, if one was given or has been set up.
    pub fn model(&self) -> Option<&Multigrid> {
        self.model.get()
    }

    /// Announces how many `sources` are to come for this operator, and how many `later_operators`
    /// will get as many. Unannounced, it expects as many more as it has solved.
    pub fn expect(&mut self, sources: usize, later_operators: usize) {
        // Later masses may be far cheaper, so they count only as the earlier ones pile up.
        let later = sources.saturating_mul(later_operators.min(self.earlier_operators));
        self.present.expect(sources, later);
    }

    /// Goes on to another operator on the same lattice, such as that of the next mass. The model
    /// follows when it is next needed. Begin with the lightest mass: its set-up serves all.
    pub fn update(&mut self, problem: &Problem) {
        self.present = Present::new(problem);
        self.earlier_operators += 1;
        if let Model::Own(_, lag @ Lag::None) = &mut self.model {
            *lag = Lag::Operator;
        }
    }

    /// Goes on to the operator on the next field of a chain, on the same lattice. The model
    /// [follows](Multigrid::follow) when it is next needed, which is told as [`Decision::Followed`].
    /// `seed` is for a fresh set-up. Collective.
    pub fn follow(&mut self, problem: &Problem, seed: Seed) -> Result<(), Error> {
        let before = self.present.problem.links();
        problem.links().links(Axis::X).check(before.lattice(), Sites::All, 9)?;
        let has_jumped = is_jump(before, problem.links());
        if let Model::Own(model, lag) = &mut self.model {
            let plan = model.plan(problem)?;
            *lag = Lag::Links(plan, seed);
        }
        self.update(problem);
        if has_jumped {
            // Unrelated fields share no set-up, so they must not add up to one.
            self.earlier_operators = 0;
        }
        Ok(())
    }

    /// How many sources the next call of [`solve`](Self::solve) should get. More are no faster.
    pub fn batch(&self) -> usize {
        let is_model = match (self.present.last, self.strategy) {
            (Some(last), _) | (None, Strategy::Only(last)) => last == Krylov::Fgmres,
            (None, strategy) => strategy == Strategy::ModelFirst,
        };
        if is_model && self.model().is_none_or(|model| model.reduced().is_some()) {
            SOURCES_AT_ONCE
        } else {
            1
        }
    }

    /// Solves `D x = b` for each of the `sources`, from one guess each or none at all.
    ///
    /// The `limits` hold for each solver anew. If none converges on a source, the error is that of the
    /// one which came closest.
    pub fn solve(
        &mut self,
        sources: &[&Field<f64>],
        guesses: &[&Field<f64>],
        limits: Limits,
    ) -> Result<Solved, Error> {
        limits.check()?;
        let mut queue: VecDeque<_> =
            (0..).zip(tasks(sources, guesses)?).map(Pending::new).collect();
        let (mut solved, mut found) = (Solved::default(), Vec::new());
        while !queue.is_empty() {
            let work = self.present.workload(queue.len(), limits);
            let stages = queue[0].stages;
            let Some((kind, rival)) = self.choose(stages, work) else {
                let error = queue[0].best_failure.take().unwrap_or(Error::NoModel);
                return Err(error.among(queue[0].index, found.into_iter().map(only_x)));
            };
            let before = self.present.last;
            self.announce(kind, queue[0].last_failure.take(), &mut solved);
            let alike = queue.iter().take_while(|pending| pending.stages == stages);
            let tasks: Vec<_> = alike.map(|pending| pending.task).take(SOURCES_AT_ONCE).collect();
            let outcome = self
                .prepare(kind, &mut solved)
                .map(|()| self.attempt(kind, &tasks, limits, rival.map(|rival| (rival, work))));
            let attempts = match outcome {
                // The set-up or the cycle has failed, which says nothing against the source.
                Err(error) | Ok(Err(error @ (Error::Operator(_) | Error::Solver(_))))
                    if (self.strategy, kind) == (Strategy::Quickest, Krylov::Fgmres) =>
                {
                    solved.tell(Decision::NoModel { why: error.to_string() });
                    self.present.lose_model();
                    self.present.last = before.filter(|&last| last != kind);
                    queue.iter_mut().for_each(Pending::forget_delays);
                    continue;
                }
                outcome => outcome??,
            };
            let mut fatal = None;
            let batch: Vec<_> = queue.drain(..attempts.len()).collect();
            for (mut pending, (result, progress)) in batch.into_iter().zip(attempts).rev() {
                match result {
                    Ok(solution) => {
                        self.present.saw_success(kind, progress);
                        found.push((pending.index, solution));
                    }
                    Err(error) => {
                        if let Err(error) = self.saw_failure(kind, &mut pending, error, progress) {
                            fatal = Some((pending.index, error));
                        }
                        queue.push_front(pending);
                    }
                }
            }
            if let Some((index, error)) = fatal {
                return Err(error.among(index, found.into_iter().map(only_x)));
            }
        }
        found.sort_by_key(|&(index, _)| index);
        solved.solutions.extend(found.into_iter().map(|(_, solution)| solution));
        Ok(solved)
    }

    fn cost(&self, kind: Krylov) -> Option<Cost> {
        let cost = self.present.costs[kind as usize]?;
        match (kind, &self.model) {
            (Krylov::Fgmres, Model::None) => None,
            (Krylov::Fgmres, model) => {
                let mut cost = self.present.costs[Krylov::BiCgStab as usize]
                    .map_or(cost, |plain| cost.beside(plain.digit));
                cost.start = model.cost(self.present.problem.lattice());
                Some(cost)
            }
            _ => Some(cost),
        }
    }

    /// The solver for a source, and the rival that it may give way to.
    fn choose(&self, stages: [Stage; 3], work: Workload) -> Option<(Krylov, Option<Cost>)> {
        let stage = |kind: Krylov| stages[kind as usize];
        // Once the model has failed on one source, the others do not wait for it to fail again.
        let model_works = self.present.costs[Krylov::Fgmres as usize].is_some_and(Cost::is_finite);
        match self.strategy {
            Strategy::Only(kind) => return Some((kind, None)),
            Strategy::ModelFirst if model_works && stage(Krylov::Fgmres) == Stage::Untried => {
                return Some((Krylov::Fgmres, None));
            }
            _ => {}
        }
        let open = SOLVERS.into_iter().filter(|&kind| stage(kind) != Stage::Failed);
        let mut open: Vec<_> = open.filter_map(|kind| Some((kind, self.cost(kind)?))).collect();
        open.sort_by(|(a, of_a), (b, of_b)| {
            stage(*a).cmp(&stage(*b)).then(of_a.of(work).total_cmp(&of_b.of(work)))
        });
        let rival = open.get(1).filter(|&&(kind, _)| stage(kind) == Stage::Untried);
        Some((open.first()?.0, rival.map(|&(_, cost)| cost)))
    }

    /// Tells of a change of solver.
    fn announce(&mut self, to: Krylov, failure: Option<String>, solved: &mut Solved) {
        let is_open =
            self.strategy == Strategy::Quickest && matches!(self.model, Model::Planned(..));
        let decision = match (self.present.last.replace(to), failure) {
            (Some(from), _) if from == to => return,
            (Some(from), Some(why)) => Decision::FellBack { from, to, why },
            (Some(from), None) => Decision::Changed { from, to },
            (None, _) if is_open && self.earlier_operators == 0 => Decision::Began,
            (None, _) => return,
        };
        solved.tell(decision);
    }

    /// Builds what `kind` needs.
    fn prepare(&mut self, kind: Krylov, solved: &mut Solved) -> Result<(), Error> {
        let (start, Present { problem, bicgstab, .. }) = (Instant::now(), &mut self.present);
        if kind == Krylov::BiCgStab {
            bicgstab.get_or_insert_with(|| Solver::bicgstab(problem));
        } else {
            // Its even-odd forms take a tenth of a model's memory, and are quickly made again.
            *bicgstab = None;
        }
        let outcome = if kind == Krylov::Fgmres { self.model.prepare(problem) } else { Ok(None) };
        solved.setup_seconds += start.elapsed().as_secs_f64();
        if let Some(followed) = outcome? {
            solved.tell(Decision::Followed(followed));
        }
        Ok(())
    }

    /// Runs `kind` on as many of the `tasks` as it takes at once.
    fn attempt(
        &mut self,
        kind: Krylov,
        tasks: &[Task],
        limits: Limits,
        rival: Option<(Cost, Workload)>,
    ) -> Result<Vec<Attempt>, Error> {
        let Present { problem, bicgstab, costs, .. } = &mut self.present;
        let cost = costs[kind as usize].get_or_insert(Cost::expected(kind, problem.lattice()));
        let solver = match (kind, self.model.get(), &*bicgstab) {
            (Krylov::BiCgStab, _, Some(solver)) => solver,
            (Krylov::Fgmres, Some(model), _) => {
                cost.iteration = Cost::cycle(model.applications());
                &Solver::fgmres(problem, model)
            }
            _ => &Solver::cgnr(problem),
        };
        let watch = rival.map(|(rival, work)| move |so_far| cost.goes_on(so_far, rival, work));
        let batch = &tasks[..solver.batch().min(tasks.len())];
        solver.attempt(batch, limits, watch.as_ref().map(|watch| watch as Watch))
    }

    /// Learns from a solve that did not converge, and fails if the strategy allows no other.
    fn saw_failure(
        &mut self,
        kind: Krylov,
        pending: &mut Pending,
        error: Error,
        progress: Progress,
    ) -> Result<(), Error> {
        let (Error::Unsolved { cause, .. } | Error::Unresolved { cause, .. }) = error else {
            return Err(error);
        };
        match (self.strategy, kind, cause) {
            (Strategy::Only(_), ..)
            | (Strategy::ModelFirst, Krylov::Fgmres, Cause::IterationLimit) => return Err(error),
            _ => {}
        }
        let cost = self.present.costs[kind as usize]
            .get_or_insert(Cost::expected(kind, self.present.problem.lattice()));
        if cause == Cause::Abandoned {
            cost.saw_delay(progress);
            pending.stages[kind as usize] = Stage::GaveWay;
        } else {
            cost.saw_failure();
            pending.fail(kind, error);
        }
        Ok(())
    }
}

fn only_x((index, solution): (usize, Solution)) -> (usize, Field<f64>) {
    (index, solution.x)
}

impl Solved {
    fn tell(&mut self, decision: Decision) {
        match decision.is_warning() {
            true => tracing::warn!("{decision}"),
            false => tracing::info!("{decision}"),
        }
        self.decisions.push(decision);
    }
}
