//! The solver handle.

use std::ffi::CStr;
use std::mem::MaybeUninit;
use std::ptr;

use equigrid_capi::*;

use crate::{DIMS, doubles, last_error, model, ok, operator, parameters, spinor};

pub(crate) fn options() -> EquigridSolverOptions {
    let mut options = MaybeUninit::<EquigridSolverOptions>::uninit();
    ok(unsafe { equigrid_solver_options_init(options.as_mut_ptr(), size_of_val(&options)) });
    unsafe { options.assume_init() }
}

pub(crate) fn solver(
    dirac: &EquigridOperator,
    options: &EquigridSolverOptions,
) -> Box<EquigridSolver> {
    let mut out = ptr::null_mut();
    unsafe {
        ok(equigrid_solver_new(Some(dirac), options, &mut out));
        Box::from_raw(out)
    }
}

/// Solves into `x`, which is also the guess if `from_x`.
pub(crate) fn solve(
    (solver, model): (&mut EquigridSolver, Option<&EquigridModel>),
    b: &[f64],
    x: &mut [f64],
    from_x: bool,
) -> Result<EquigridSolveReport, EquigridStatus> {
    let (mut report, x) = (EquigridSolveReport::default(), x.as_mut_ptr());
    let guess = if from_x { x.cast_const() } else { ptr::null() };
    match unsafe {
        equigrid_solver_solve(Some(solver), model, 1, b.as_ptr(), guess, x, b.len(), &mut report)
    } {
        EquigridStatus::Ok => Ok(report),
        status => Err(status),
    }
}

pub(crate) fn notes(solver: &EquigridSolver) -> String {
    unsafe { CStr::from_ptr(equigrid_solver_notes(Some(solver))) }.to_string_lossy().into()
}

pub(crate) fn residual(dirac: &EquigridOperator, b: &[f64], x: &[f64]) -> f64 {
    let mut image = x.to_vec();
    ok(unsafe { equigrid_apply(Some(dirac), x.as_ptr(), image.as_mut_ptr(), x.len()) });
    let defect: f64 = image.iter().zip(b).map(|(image, b)| (image - b).powi(2)).sum();
    (defect / b.iter().map(|b| b * b).sum::<f64>()).sqrt()
}

#[test]
fn the_solver_takes_guesses_and_models_and_follows_the_mass_to_the_normal_equations() {
    let mut parameters = parameters();
    parameters.basis = EQUIGRID_BASIS_UKQCD;
    let (mut dirac, b) = (operator(DIMS, &parameters), doubles(spinor(1).to_vec()));
    let (mut solver, mut x) = (solver(&dirac, &options()), vec![f64::NAN; b.len()]);
    let first = solve((&mut solver, None), &b, &mut x, false).unwrap();
    assert!(first.method == EQUIGRID_METHOD_BICGSTAB && residual(&dirac, &b, &x) <= 1e-8);
    assert_eq!(solve((&mut solver, None), &b, &mut x, true).unwrap().iterations, 0);
    let own = solve((&mut solver, Some(&model(&dirac))), &b, &mut x, false).unwrap();
    assert!(own.method == EQUIGRID_METHOD_FGMRES && own.iterations < first.iterations);

    ok(equigrid_operator_set_mass(Some(&mut dirac), -2.0));
    ok(equigrid_solver_update(Some(&mut solver), Some(&dirac)));
    let last = solve((&mut solver, None), &b, &mut x, false).unwrap();
    assert!(last.method == EQUIGRID_METHOD_CGNR && residual(&dirac, &b, &x) <= 1e-8);
    assert!(notes(&solver).contains("normal equations"));
}

#[test]
fn a_heavy_quarks_tail_is_resolved() {
    let (mut parameters, mut options) = (parameters(), options());
    parameters.mass = 5.0;
    let (dirac, mut b) = (operator([2, 2, 2, 32], &parameters), vec![0.0; 24 * 256]);
    b[0] = 1.0;
    let (mut usual, mut strict) = (b.clone(), b.clone());
    let found = solve((&mut solver(&dirac, &options), None), &b, &mut usual, false).unwrap();
    assert_eq!(found.unresolved_slices, 0);
    options.heavy_quark_tolerance = 1e-9;
    let found = solve((&mut solver(&dirac, &options), None), &b, &mut strict, false).unwrap();
    assert!(found.unresolved_slices == 0 && found.heavy_quark_residual <= 1e-9);
    let middle =
        |x: &[f64]| x[16 * 8 * 24..][..8 * 24].iter().map(|value| value * value).sum::<f64>();
    assert!((middle(&usual) / middle(&strict) - 1.0).abs() < 1e-4);

    (options.heavy_quark_tolerance, options.method) = (1e-30, EQUIGRID_METHOD_BICGSTAB);
    let mut x = b.clone();
    let status = solve((&mut solver(&dirac, &options), None), &b, &mut x, false).unwrap_err();
    assert!(
        status == EquigridStatus::NotConverged && last_error().contains("heavy-quark") && x == b
    );
}

#[test]
fn bad_options_guesses_and_operators_are_refused() {
    use EquigridStatus::{InvalidArgument, NonFinite, WrongSize};
    let dirac = operator(DIMS, &parameters());
    let refusal = |change: fn(&mut EquigridSolverOptions)| {
        let (mut options, mut out) = (options(), ptr::null_mut());
        change(&mut options);
        unsafe { equigrid_solver_new(Some(&dirac), &options, &mut out) }
    };
    assert_eq!(refusal(|options| options.size = 0), WrongSize);
    assert_eq!(refusal(|options| options.method = 9), InvalidArgument);
    assert_eq!(refusal(|options| options.heavy_quark_tolerance = f64::NAN), InvalidArgument);

    let (mut solver, b) = (solver(&dirac, &options()), doubles(spinor(1).to_vec()));
    let status = solve((&mut solver, None), &b, &mut vec![f64::NAN; b.len()], true).unwrap_err();
    assert!(status == NonFinite && last_error().contains("`guess`"));
    let other = operator([4; 4], &parameters());
    assert_eq!(equigrid_solver_update(Some(&mut solver), Some(&other)), WrongSize);
}
