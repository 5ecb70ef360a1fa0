//! Which solver to use, whether to set up a model, and what to fall back on.
//!
//! Each source goes to the solver that is expected to finish all the remaining work soonest. That
//! solver is watched, and gives way if the next best would be quicker after all. Should all fail or
//! give way, those that gave way run again to their end.

mod attempt;
mod choice;
mod costs;
mod decision;
mod held;
mod normal;
mod pending;
mod present;

use std::collections::VecDeque;

pub use decision::Decision;
use equigrid_lattice::{Field, Seed};
use held::{Held, Lag, of_model};
use pending::Pending;
use present::Present;

use crate::error::Error;
use crate::model::{Followed, Model};
use crate::problem::Problem;
use crate::solver::{Cycle, Krylov, Limits, Solution, tasks};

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

/// Solves with the right solver, if the memory holds that. It keeps its model, and what it has learnt
/// of the operator, from one call to the next.
///
/// Its choices rest on counts of iterations, never on a clock, and a solver that takes over starts
/// afresh. So each solution is, bit for bit, that of the [`Solver`](crate::Solver) which it names, unless its own
/// model [improves](Decision::Improved) on the way. All methods that solve are collective.
pub struct Policy<'a, M: Model> {
    strategy: Strategy,
    model: Held<'a, M>,
    present: Present,
    /// The operators before the present one.
    earlier_operators: usize,
    /// Whether the model must not improve itself.
    is_fixed: bool,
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

impl<'a, M: Model> Policy<'a, M> {
    /// A policy for `problem`, as yet without a model.
    pub fn new(problem: &Problem, strategy: Strategy) -> Self {
        let present = Present::new(problem, M::costs(problem));
        Self { strategy, model: Held::None, present, earlier_operators: 0, is_fixed: false }
    }

    /// The same with a model to set up if and when it is needed. [`Strategy::Quickest`] expects it to
    /// [cost](Model::costs) what the usual one does.
    #[must_use]
    pub fn with_recipe(self, recipe: &M::Recipe, seed: Seed) -> Self {
        Self { model: Held::Planned(recipe.clone(), seed), ..self }
    }

    /// The same with a model that is set up already.
    #[must_use]
    pub fn with_model(self, model: M) -> Self {
        Self { model: Held::Own(model, Lag::None), ..self }
    }

    /// A policy for the same problem that uses the caller's `model`, and tries that first unless this
    /// one names its solver. Neither [`update`](Self::update) nor [`follow`](Self::follow) can move it.
    pub fn around<'m>(&self, model: &'m dyn Cycle) -> Policy<'m, M> {
        let is_open = self.strategy == Strategy::Quickest;
        let strategy = if is_open { Strategy::ModelFirst } else { self.strategy };
        Policy { model: Held::Borrowed(model), ..Policy::new(&self.present.problem, strategy) }
    }

    /// Its own model, if one was given or has been set up.
    pub fn model(&self) -> Option<&M> {
        if let Held::Own(model, _) = &self.model { Some(model) } else { None }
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
        self.present = Present::new(problem, M::costs(problem));
        self.earlier_operators += 1;
        if let Held::Own(_, lag @ Lag::None) = &mut self.model {
            *lag = Lag::Operator;
        }
    }

    /// Goes on to the operator on the next field of a chain, on the same lattice. The model
    /// [follows](Model::follow) when it is next needed, which is told as [`Decision::Followed`].
    /// `seed` is for a fresh set-up. Collective.
    pub fn follow(&mut self, problem: &Problem, seed: Seed) -> Result<(), Error> {
        let has_jumped = self.present.problem.links().distance(problem.links())? > Followed::JUMP;
        if let Held::Own(model, lag) = &mut self.model {
            *lag = Lag::Links(model.outlook(problem).map_err(of_model)?, seed);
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
        if self.present.problem.normal_equations().is_some() {
            return self.block();
        }
        let is_model = match (self.present.last, self.strategy) {
            (Some(last), _) | (None, Strategy::Only(last)) => last == Krylov::Fgmres,
            (None, strategy) => strategy == Strategy::ModelFirst,
        };
        if is_model { self.model_batch() } else { 1 }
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
        if self.present.problem.normal_equations().is_some() {
            return self.solve_normal(sources, guesses, limits);
        } else if self.strategy == Strategy::Only(Krylov::BlockCg) {
            return Err(Error::NoBlocks);
        }
        let mut queue: VecDeque<_> =
            (0..).zip(tasks(sources, guesses)?).map(Pending::new).collect();
        let (mut solved, mut found) = (Solved::default(), Vec::new());
        while !queue.is_empty() {
            let work = self.present.workload(queue.len(), limits);
            self.check_memory(limits, work, &mut solved)?;
            let stages = queue[0].stages;
            let Some((kind, rival)) = self.choose(stages, work) else {
                let error = queue[0].best_failure.take().unwrap_or(Error::NoModel);
                return Err(error.among(queue[0].index, found.into_iter().map(only_x)));
            };
            let before = self.present.last;
            self.announce(kind, queue[0].last_failure.take(), &mut solved);
            let alike = queue.iter().take_while(|pending| pending.stages == stages);
            let tasks: Vec<_> =
                alike.map(|pending| pending.task).take(self.model_batch()).collect();
            let outcome = self
                .prepare(kind, &mut solved)
                .map(|()| self.attempt((kind, rival), &tasks, (limits, work), &mut solved));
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

    /// Sets its model up, or moves it, now and not when it is next needed. It gives the sources that
    /// then share each sweep. From then on the model never improves itself, so that it is the same for all
    /// [approximations](Self::approximate). Collective.
    pub fn ready_model(&mut self) -> Result<usize, Error> {
        if self.present.problem.normal_equations().is_some() {
            return Err(Error::NotWithWalls("a multigrid model"));
        }
        self.is_fixed = true;
        self.prepare(Krylov::Fgmres, &mut Solved::default())?;
        Ok(self.model_batch())
    }

    /// What at most so many `iterations` of FGMRES with the model make of each source, whatever residual
    /// they leave. For one model and operator, this is a fixed function of the source.
    pub fn approximate(
        &mut self,
        sources: &[&Field<f64>],
        iterations: usize,
    ) -> Result<Vec<Field<f64>>, Error> {
        self.ready_model()?;
        let model = self.model.cycle().ok_or(Error::NoModel)?;
        model.solver(&self.present.problem).approximate(sources, iterations)
    }

    /// [`solve`](Self::solve) for sources that are made or read one batch at a time, by their numbers in
    /// `order`. `fetch` gives a source with its guess, and `take` gets the numbers, the sources and the
    /// solutions of each batch. Their errors are the outer ones. Within the inner one, sources have the
    /// same numbers.
    pub fn solve_each<E>(
        &mut self,
        order: &[usize],
        limits: Limits,
        mut fetch: impl FnMut(usize) -> Result<(Field<f64>, Option<Field<f64>>), E>,
        mut take: impl FnMut(&[usize], &[Field<f64>], Solved) -> Result<(), E>,
    ) -> Result<Result<(), Error>, E> {
        let (mut step, steps) = (0, order.len());
        while step < steps {
            let batch = &order[step..steps.min(step + self.batch())];
            let fetched = batch.iter().map(|&index| fetch(index));
            let (sources, guesses): (Vec<_>, Vec<_>) = fetched.collect::<Result<_, _>>()?;
            let guesses = Vec::from_iter(guesses.iter().flatten());
            match self.solve(&Vec::from_iter(&sources), &guesses, limits) {
                Ok(solved) => take(batch, &sources, solved)?,
                Err(mut error) => {
                    let found = error.so_far().into_iter().flat_map(|so_far| &mut so_far.0);
                    found.for_each(|(index, _)| *index = batch[*index]);
                    return Ok(Err(error));
                }
            }
            step += batch.len();
            tracing::debug!(step, steps, "solved");
        }
        Ok(Ok(()))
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
