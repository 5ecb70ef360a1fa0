//! Solves: by the library's policy, or with a Python function as the preconditioner.

use std::sync::Arc;

use equigrid_checked::{self as checked, Cycle, Problem};
use equigrid_dirac::SPINOR;
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_linear::{self as linear, C64, Preconditioner};
use equigrid_multigrid::{Krylov, Limits, Policy, Recipe, Solution, Strategy};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::arrays::{Input, Output, Slots, Values, gather};
use crate::call::{run, run_with_caller};
use crate::caller::Caller;
use crate::dirac::Dirac;
use crate::failure::{Result, choose, invalid};
use crate::hadrons::Sources;
use crate::model::Model;

const SOLVERS: [(&str, Krylov); 5] = [
    ("bicgstab", Krylov::BiCgStab),
    ("fgmres", Krylov::Fgmres),
    ("cgnr", Krylov::Cgnr),
    ("cg", Krylov::Cgnr),
    ("block-cg", Krylov::BlockCg),
];

/// In the order of the fields of `Report`.
type Report = (&'static str, usize, f64, f64, Vec<usize>, Option<Vec<f64>>);

#[derive(FromPyObject)]
pub(crate) enum RightHandSides<'py> {
    Made(Bound<'py, Sources>),
    Given(Input<'py>),
}

/// The arguments `b`, `guess` and `x`.
type Arrays<'py> = (RightHandSides<'py>, Option<Input<'py>>, Output<'py>);

#[pyclass(module = "equigrid._native")]
pub(crate) struct Solver {
    dirac: equigrid_quark::Dirac,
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
        let strategy = only.map_or(Strategy::Quickest, Strategy::Only);
        let mut policy =
            Policy::new(dirac.0.problem(), strategy).with_recipe(&Recipe::named("fast")?, seed);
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
            let mut policy = self.policy.around(multigrid);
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
        let job = Job::new(&mut arrays, self.dirac.lattice())?;
        run_with_caller(py, |caller| {
            let callback = Callback { caller, function: Arc::new(function) };
            let policy = Policy::new(self.dirac.problem(), Strategy::Only(Krylov::Fgmres));
            job.by_policy(&mut policy.around(&callback), self.limits)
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
        Ok(Self { lattice, origin, guesses, solutions: x.slots()?, count })
    }

    fn by_policy(mut self, policy: &mut Policy<'_>, limits: Limits) -> Result<Vec<Report>> {
        let fetch = |index| -> Result<_> {
            let read = |all: Values, name| {
                all.part(index, SPINOR * self.lattice.volume()).field(name, self.lattice, SPINOR)
            };
            let source = match self.origin {
                Origin::Made(made) => made.sources.get(index)?,
                Origin::Given(values) => read(values, "b")?,
            };
            Ok((source, self.guesses.map(|values| read(values, "guess")).transpose()?))
        };
        let (order, mut reports) = (Vec::from_iter(0..self.count), Vec::new());
        let outcome = policy.solve_each(&order, limits, fetch, |indices, _, solved| {
            for (&index, found) in indices.iter().zip(solved.solutions) {
                self.solutions.put(index, &found.x, SPINOR)?;
                found.note(index).inspect(|note| tracing::warn!("{note}"));
                let name = SOLVERS.iter().find(|known| known.1 == found.solver);
                let Solution { iterations, residual, heavy_quark_residual: heavy, .. } = found;
                let name = name.map_or("other", |known| known.0);
                reports.push((
                    name,
                    iterations,
                    residual,
                    heavy,
                    found.unresolved_slices,
                    found.midpoint,
                ));
            }
            Ok(())
        })?;
        let Err(mut error) = outcome else { return Ok(reports) };
        // An iterate that is not finite is of no use.
        for (index, x) in
            error.so_far().iter().flat_map(|so_far| &so_far.0).filter(|x| x.1.is_finite())
        {
            self.solutions.put(*index, x, SPINOR).ok();
        }
        Err(error.into())
    }
}

/// A Python function, run by the calling thread.
struct Callback<'a> {
    caller: &'a Caller,
    function: Arc<Py<PyAny>>,
}

impl Cycle for Callback<'_> {
    fn solver(&self, problem: &Problem) -> checked::Solver<'_> {
        checked::Solver::preconditioned(problem, self)
    }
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
