//! The solver handle: the library's policy, with guesses and a heavy-quark limit.

use std::ffi::{CString, c_char};

use equigrid::lattice::Seed;
use equigrid::multigrid::{Krylov, Solved};
use equigrid::{Limits, Policy, Recipe, Solution, Strategy};

use crate::arguments::{check_pointer, hand_out, read, required, take_back};
use crate::status::{EquigridStatus, Result, c_string, guard};
use crate::{EquigridModel, EquigridOperator};

/// The quickest of the three solvers below, and the others if that one fails.
pub const EQUIGRID_METHOD_QUICKEST: u32 = 0;
/// Mixed-precision even-odd BiCGStab.
pub const EQUIGRID_METHOD_BICGSTAB: u32 = 1;
/// FGMRES with a multigrid model.
pub const EQUIGRID_METHOD_FGMRES: u32 = 2;
/// CG on the normal equations. It is slow, but copes with an indefinite operator.
pub const EQUIGRID_METHOD_CGNR: u32 = 3;

const METHODS: [(u32, Krylov); 3] = [
    (EQUIGRID_METHOD_BICGSTAB, Krylov::BiCgStab),
    (EQUIGRID_METHOD_FGMRES, Krylov::Fgmres),
    (EQUIGRID_METHOD_CGNR, Krylov::Cgnr),
];

/// The settings of a solver. Fill it with `equigrid_solver_options_init`, then change fields. Later
/// releases add fields at the end only, and tell by `size` which ones a program knows.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct EquigridSolverOptions {
    /// The size of this struct in the caller's header.
    pub size: usize,
    /// The residual `|b - D x| / |b|` to reach. Default 1e-8.
    pub tolerance: f64,
    /// The root of the sites' mean `|b - D x|^2 / |x|^2` to reach as well. The default, 0, is none.
    pub heavy_quark_tolerance: f64,
    /// The most iterations of one method on one source. Default 10000.
    pub max_iterations: usize,
    /// How many sources will come for each operator, over all calls. It tells whether a set-up pays.
    /// With the default, 0, the solver expects as many more as it has seen.
    pub expected_sources: usize,
    /// The seed of a model that the solver sets up. Default 0.
    pub seed: u64,
    /// Default `EQUIGRID_METHOD_QUICKEST`.
    pub method: u32,
}

/// How the solve of one source went. Its layout will not change.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct EquigridSolveReport {
    /// The iterations of the method that converged.
    pub iterations: usize,
    /// `|b - D x| / |b|`.
    pub residual: f64,
    /// See `heavy_quark_tolerance`.
    pub heavy_quark_residual: f64,
    /// The method that converged.
    pub method: u32,
    /// On how many time slices 64 bits cannot tell `x` from zero, so that it is left as zero.
    /// `equigrid_solver_notes` names them. All others are resolved.
    pub unresolved_slices: u32,
}

/// Solves with the right method, and keeps its model and its experience from one call to the next.
pub struct EquigridSolver {
    /// A copy, which shares the storage and the threads.
    operator: EquigridOperator,
    policy: Policy<'static>,
    limits: Limits,
    expected_sources: usize,
    seed: Seed,
    notes: CString,
}

fn check_size(size: usize) -> Result<()> {
    let known = size_of::<EquigridSolverOptions>();
    if size == known {
        return Ok(());
    }
    Err(EquigridStatus::WrongSize.because(format!(
        "the options' size is {size}, not {known}: they were not filled by \
         equigrid_solver_options_init, or the header is newer than the library"
    )))
}

/// Fills `options` with the defaults. `size` is `sizeof(EquigridSolverOptions)`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_solver_options_init(
    options: *mut EquigridSolverOptions,
    size: usize,
) -> EquigridStatus {
    guard(|| {
        check_pointer(options, "options")?;
        check_size(size)?;
        let Limits { tolerance, max_iterations, .. } = Limits::default();
        let defaults = EquigridSolverOptions {
            size,
            tolerance,
            heavy_quark_tolerance: 0.0,
            max_iterations,
            expected_sources: 0,
            seed: 0,
            method: EQUIGRID_METHOD_QUICKEST,
        };
        // SAFETY: checked above, and valid for `size` bytes by the crate's contract.
        unsafe { options.write(defaults) };
        Ok(())
    })
}

impl EquigridSolver {
    fn new(operator: &EquigridOperator, options: EquigridSolverOptions) -> Result<Self> {
        let strategy = match METHODS.iter().find(|known| known.0 == options.method) {
            Some(&(_, solver)) => Strategy::Only(solver),
            None if options.method == EQUIGRID_METHOD_QUICKEST => Strategy::Quickest,
            None => {
                let why = format!("there is no method {}", options.method);
                return Err(EquigridStatus::InvalidArgument.because(why));
            }
        };
        let limits = Limits::default()
            .tolerance(options.tolerance)
            .heavy_quark_tolerance(Some(options.heavy_quark_tolerance).filter(|&t| t != 0.0))
            .max_iterations(options.max_iterations);
        limits.check()?;
        let seed = Seed::new(options.seed);
        let mut policy = Policy::new(operator.dirac.problem(), strategy)
            .with_recipe(&Recipe::named("fast")?, seed);
        let (operator, expected_sources) = (operator.clone(), options.expected_sources);
        policy.expect(expected_sources, 0);
        Ok(Self { operator, policy, limits, expected_sources, seed, notes: CString::default() })
    }
}

/// Makes a solver for `dirac`. It sets up the model "fast" only if and when it needs one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_solver_new(
    dirac: Option<&EquigridOperator>,
    options: *const EquigridSolverOptions,
    out: *mut *mut EquigridSolver,
) -> EquigridStatus {
    // SAFETY: the crate's contract. The options of every release start with their size.
    guard(|| unsafe {
        hand_out(out, |usable| {
            let operator = required(dirac, "dirac")?;
            operator.agree(usable.and_then(|()| {
                check_size(read(options.cast(), "options")?)?;
                EquigridSolver::new(operator, read(options, "options")?)
            }))
        })
    })
}

/// Moves `solver` to `dirac` after a change of the mass, the action or the links. The lattice must be
/// the same. A model that it has set up follows when it is next needed, as by `equigrid_model_follow`.
/// Begin with the lightest mass.
#[unsafe(no_mangle)]
pub extern "C" fn equigrid_solver_update(
    solver: Option<&mut EquigridSolver>,
    dirac: Option<&EquigridOperator>,
) -> EquigridStatus {
    guard(|| {
        let (solver, operator) = (required(solver, "solver")?, required(dirac, "dirac")?);
        let (own, other) = (solver.operator.dirac.lattice(), operator.dirac.lattice());
        if own != other {
            let why = format!("the solver's lattice is {own}, but the operator's is {other}");
            return Err(EquigridStatus::WrongSize.because(why));
        }
        let (problem, seed) = (operator.dirac.problem(), solver.seed);
        if solver.operator.shares_links_with(operator) {
            solver.policy.update(problem);
        } else {
            operator.workers.run(|| Ok(solver.policy.follow(problem, seed)?))?;
        }
        solver.policy.expect(solver.expected_sources, usize::MAX);
        solver.operator = operator.clone();
        Ok(())
    })
}

/// Solves `D x = b` for `count` sources that follow each other in `b`. The arrays hold `length` =
/// count * 24 * sites doubles.
///
/// `guess` is optional, and may be `x`. So is `model`, which then takes the place of the solver's own
/// and is tried first. `reports` is optional, and gets `count` entries. See `equigrid_solver_notes`
/// afterwards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_solver_solve(
    solver: Option<&mut EquigridSolver>,
    model: Option<&EquigridModel>,
    count: usize,
    b: *const f64,
    guess: *const f64,
    x: *mut f64,
    length: usize,
    reports: *mut EquigridSolveReport,
) -> EquigridStatus {
    guard(|| {
        let EquigridSolver { operator, policy, limits, notes, .. } = required(solver, "solver")?;
        model.map_or(Ok(()), |model| model.check_fits(operator))?;
        let (mut found, mut said) = (Vec::new(), crate::operator::notes(&operator.dirac));
        let solve = |spinors: Vec<_>| {
            let spinors = Vec::from_iter(&spinors);
            let (sources, guesses) = spinors.split_at(count);
            let Solved { solutions, decisions, .. } = match model {
                Some(model) => policy.around(&model.multigrid).solve(sources, guesses, *limits),
                None => policy.solve(sources, guesses, *limits),
            }?;
            said.extend(decisions.iter().map(|decision| format!("{decision}\n")));
            said.extend((0..).zip(&solutions).filter_map(|(index, x)| Some(x.note(index)? + "\n")));
            found.extend(solutions.iter().map(report));
            Ok(solutions.into_iter().map(|solution| solution.x).collect())
        };
        // Under MPI, a guess that one rank lacks is that rank's null pointer.
        let has_guess = operator.dirac.lattice().on_any_rank(!guess.is_null());
        let inputs = &[(b, "b"), (guess, "guess")][..1 + usize::from(has_guess)];
        // SAFETY: the crate's contract. There are `count` reports.
        unsafe {
            operator.map(count, inputs, (x, "x"), length, solve)?;
            for (index, report) in found.into_iter().enumerate().filter(|_| !reports.is_null()) {
                reports.add(index).write_unaligned(report);
            }
        }
        *notes = c_string(&said);
        Ok(())
    })
}

fn report(solution: &Solution) -> EquigridSolveReport {
    let method = METHODS.iter().find(|known| known.1 == solution.solver);
    EquigridSolveReport {
        iterations: solution.iterations,
        residual: solution.residual,
        heavy_quark_residual: solution.heavy_quark_residual,
        method: method.map_or(EQUIGRID_METHOD_QUICKEST, |known| known.0),
        unresolved_slices: solution.unresolved_slices.len().try_into().unwrap_or(u32::MAX),
    }
}

/// What the user should be told about the last successful solve: the operator's notes, changes of method
/// with their reasons, how the model followed new links, and time slices that are not resolved. One line
/// for each note, or "". It is valid until the solver's next call.
#[unsafe(no_mangle)]
pub extern "C" fn equigrid_solver_notes(solver: Option<&EquigridSolver>) -> *const c_char {
    solver.map_or(c"", |solver| &solver.notes).as_ptr()
}

/// Frees a solver and the model that it has set up, or nothing for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_solver_free(solver: *mut EquigridSolver) {
    // SAFETY: the crate's contract.
    guard(|| unsafe { take_back(solver) });
}
