//! Solves: by the library's policy, or with a Python function as the preconditioner.

use std::sync::Arc;

use equigrid_dirac::SPINOR;
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_linear::{self as linear, C64, Preconditioner};
use equigrid_multigrid::{self as multigrid, Krylov, Limits, Policy, Recipe, Solution, Strategy};
use equigrid_system::Need;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::arrays::{Input, Output, Slots, Values, gather};
use crate::call::{Caller, run, run_with_caller};
use crate::dirac::Dirac;
use crate::failure::{Result, choose, invalid};
use crate::hadrons::Sources;
use crate::machine::check_need;
use crate::model::Model;

const SOLVERS: [(&str, Krylov); 3] =
    [("bicgstab", Krylov::BiCgStab), ("fgmres", Krylov::Fgmres), ("cgnr", Krylov::Cgnr)];

/// In the order of the fields of `Report`.
type Report = (&'static str, usize, f64, f64, Vec<usize>);

#[derive(FromPyObject)]
pub(crate) enum RightHandSides<'py> {
    Made(Bound<'py, Sources>),
    Given(Input<'py>),
}

/// The arguments `b`, `guess` and `x`.
type Arrays<'py> = (RightHandSides<'py>, Option<Input<'py>>, Output<'py>);

#[pyclass(module = "equigrid._native")]
pub(crate) struct Solver {
    dirac: equigrid_system::Dirac,
    policy: Policy<'static>,
    only: Option<Krylov>,
    limits: Limits,
    seed: Seed,
    /// The sources for each operator over all calls, if the caller has told.
    expected: Option<usize>,
    /// Otherwise, the sources so far for this operator.
    seen: usize,
}

#[pymethods]
impl Solver {
    /// `limits` holds the tolerance, the heavy-quark tolerance, and the most iterations.
    #[new]
    fn new(
        py: Python<'_>,
        dirac: &Dirac,
        solver: Option<&str>,
        limits: (f64, Option<f64>, usize),
        seed: u64,
        expected: Option<usize>,
    ) -> Result<Self> {
        let only = solver.map(|name| choose("solver", name, &SOLVERS)).transpose()?;
        let limits = Limits::default()
            .tolerance(limits.0)
            .heavy_quark_tolerance(limits.1)
            .max_iterations(limits.2);
        limits.check()?;
        let seed = Seed::new(seed);
        let (recipe, dims) = (Recipe::named("fast")?, dirac.0.lattice().dims());
        check_need("a solve", dims, Need::PLAIN_SOLVES)?;
        let mut policy =
            Policy::new(dirac.0.problem(), only.map_or(Strategy::Quickest, Strategy::Only));
        match check_need("a multigrid solve", dims, Need::setup_and_solves(&recipe, limits, 2)) {
            Ok(()) => policy = policy.with_recipe(&recipe, seed),
            Err(error) if only == Some(Krylov::Fgmres) => return Err(error),
            Err(_) if only.is_some() => {}
            Err(_) => run(py, || {
                tracing::warn!("the memory would not hold the model `fast`");
                Ok(())
            })?,
        }
        policy.expect(expected.unwrap_or(0), 0);
        Ok(Self { dirac: dirac.0.clone(), policy, only, limits, seed, expected, seen: 0 })
    }

    fn update(&mut self, dirac: &Dirac) {
        self.policy.update(dirac.0.problem());
        self.arrive_at(dirac);
    }

    fn follow(&mut self, py: Python<'_>, dirac: &Dirac) -> Result<()> {
        run(py, || {
            self.policy.follow(dirac.0.problem(), self.seed)?;
            self.arrive_at(dirac);
            Ok(())
        })
    }

    fn solve(&mut self, py: Python<'_>, mut arrays: Arrays<'_>) -> Result<Vec<Report>> {
        let job = Job::new(&mut arrays, self.dirac.lattice())?;
        if self.expected.is_none() {
            // What the policy would assume if it got all these sources at once.
            self.seen = self.seen.saturating_add(job.count);
            self.policy.expect(self.seen, usize::MAX);
        }
        run(py, || job.by_policy(&mut self.policy, self.limits))
    }

    fn solve_with_model(
        &self,
        py: Python<'_>,
        model: &Model,
        mut arrays: Arrays<'_>,
    ) -> Result<Vec<Report>> {
        self.check_takes_preconditioner()?;
        let job = Job::new(&mut arrays, self.dirac.lattice())?;
        run(py, || {
            let multigrid = &model.read().multigrid;
            let need = Need::solves(multigrid.recipe(), self.limits, job.count);
            check_need("the solve", self.dirac.lattice().dims(), need)?;
            let strategy = self.only.map_or(Strategy::ModelFirst, Strategy::Only);
            let mut policy =
                Policy::new(self.dirac.problem(), strategy).with_borrowed_model(multigrid);
            policy.expect(job.count, 0);
            job.by_policy(&mut policy, self.limits)
        })
    }

    /// `function` maps one flat spinor of complex128 to another.
    fn solve_with_function(
        &self,
        py: Python<'_>,
        function: Py<PyAny>,
        mut arrays: Arrays<'_>,
    ) -> Result<Vec<Report>> {
        self.check_takes_preconditioner()?;
        let mut job = Job::new(&mut arrays, self.dirac.lattice())?;
        run_with_caller(py, |caller| {
            let callback = Callback { caller, function: Arc::new(function) };
            let solver =
                equigrid_multigrid::Solver::preconditioned(self.dirac.problem(), &callback);
            while !job.is_done() {
                job.advance(1, |sources, guesses| {
                    solver.solve_many_from(sources, guesses, self.limits)
                })?;
            }
            Ok(job.reports)
        })
    }
}

impl Solver {
    fn arrive_at(&mut self, dirac: &Dirac) {
        self.policy.expect(self.expected.unwrap_or(0), usize::MAX);
        (self.dirac, self.seen) = (dirac.0.clone(), 0);
    }

    fn check_takes_preconditioner(&self) -> Result<()> {
        match self.only {
            None | Some(Krylov::Fgmres) => Ok(()),
            Some(other) => {
                Err(invalid(format!("{other} takes no preconditioner: leave out M, or use fgmres")))
            }
        }
    }
}

enum Origin<'a> {
    Made(&'a Sources),
    Given(Values<'a>),
}

/// The sources of one call, which become fields only batch by batch.
struct Job<'a> {
    lattice: &'a Lattice,
    origin: Origin<'a>,
    guesses: Option<Values<'a>>,
    solutions: Slots<'a>,
    count: usize,
    reports: Vec<Report>,
}

impl<'a> Job<'a> {
    fn new((b, guess, x): &'a mut Arrays<'_>, lattice: &'a Lattice) -> Result<Self> {
        let (origin, count) = match b {
            RightHandSides::Made(sources) => (Origin::Made(sources.get()), sources.get().count),
            RightHandSides::Given(b) => {
                let values = b.values()?;
                (Origin::Given(values), values.len() / (SPINOR * lattice.volume()))
            }
        };
        let guesses = guess.as_ref().map(Input::values).transpose()?;
        Ok(Self { lattice, origin, guesses, solutions: x.slots()?, count, reports: Vec::new() })
    }

    fn is_done(&self) -> bool {
        self.reports.len() == self.count
    }

    fn by_policy(mut self, policy: &mut Policy<'_>, limits: Limits) -> Result<Vec<Report>> {
        while !self.is_done() {
            self.advance(policy.batch(), |sources, guesses| {
                Ok(policy.solve(sources, guesses, limits)?.solutions)
            })?;
        }
        Ok(self.reports)
    }

    /// Solves for the next `batch` of sources.
    fn advance(
        &mut self,
        batch: usize,
        solve: impl FnOnce(
            &[&Field<f64>],
            &[&Field<f64>],
        ) -> std::result::Result<Vec<Solution>, multigrid::Error>,
    ) -> Result<()> {
        let indices = (self.reports.len()..self.count).take(batch);
        let (mut sources, mut guesses) = (Vec::new(), Vec::new());
        for index in indices.clone() {
            let read = |all: Values, name| {
                all.part(index, SPINOR * self.lattice.volume()).field(name, self.lattice, SPINOR)
            };
            sources.push(match self.origin {
                Origin::Made(made) => made.sources.get(index)?,
                Origin::Given(values) => read(values, "b")?,
            });
            guesses.extend(self.guesses.map(|values| read(values, "guess")).transpose()?);
        }
        let found =
            solve(&Vec::from_iter(&sources), &Vec::from_iter(&guesses)).map_err(|mut error| {
                for (index, x) in error.so_far().into_iter().flat_map(|so_far| &so_far.0) {
                    // An iterate that is not finite is of no use.
                    if x.is_finite() {
                        self.solutions.put(self.reports.len() + index, x, SPINOR).ok();
                    }
                }
                error
            });
        for (index, found) in indices.zip(found?) {
            self.solutions.put(index, &found.x, SPINOR)?;
            let Solution { iterations, residual, heavy_quark_residual, unresolved_slices, .. } =
                found;
            if !unresolved_slices.is_empty() {
                tracing::warn!(
                    "source {index}: 64 bits cannot tell the solution from zero on the time slices \
                     {unresolved_slices:?}, so it is left as zero there"
                );
            }
            tracing::debug!(step = index + 1, steps = self.count, iterations, residual, "solved");
            let name = SOLVERS
                .iter()
                .find(|known| known.1 == found.solver)
                .map_or("other", |known| known.0);
            self.reports.push((
                name,
                iterations,
                residual,
                heavy_quark_residual,
                unresolved_slices,
            ));
        }
        Ok(())
    }
}

/// A Python function, run by the calling thread.
struct Callback<'a> {
    caller: &'a Caller,
    function: Arc<Py<PyAny>>,
}

impl Preconditioner<Field<f64>> for Callback<'_> {
    fn precondition(
        &self,
        residual: &Field<f64>,
        out: &mut Field<f64>,
    ) -> std::result::Result<(), linear::Error> {
        let (lattice, function) = (residual.lattice(), self.function.clone());
        let mut values = vec![C64::ZERO; SPINOR * lattice.volume()];
        let written = Slots::Double(&mut values).put(0, residual, SPINOR);
        written.map_err(|_| linear::Error::other("the residual is not finite"))?;
        let image = self.caller.ask(move |py| {
            let image = function.bind(py).call1((PyArray1::from_vec(py, values),))?;
            Ok(image.extract::<PyReadonlyArray1<C64>>()?.as_array().to_vec())
        });
        *out = gather(lattice, SPINOR, &image);
        Ok(())
    }
}
