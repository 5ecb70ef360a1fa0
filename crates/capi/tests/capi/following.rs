//! New links for an operator, and the handles that follow them.

use std::ptr;

use equigrid::gauge::Trajectory;
use equigrid::lattice::Seed;
use equigrid_capi::*;

use crate::solver::{notes, options, residual, solve, solver};
use crate::{DIMS, doubles, gauge, last_error, model, ok, operator, parameters, spinor};

fn links_after(time: f64) -> Vec<f64> {
    let mut trajectory = Trajectory::new(gauge(DIMS), 6.0, Seed::new(2)).unwrap();
    trajectory.advance(time, 20).unwrap();
    doubles(trajectory.field().to_vec())
}

fn set_links(dirac: &mut EquigridOperator, links: &[f64]) -> EquigridStatus {
    unsafe { equigrid_operator_set_links(Some(dirac), links.as_ptr(), links.len()) }
}

fn preconditioned(model: &EquigridModel) -> Vec<f64> {
    let mut x = doubles(spinor(1).to_vec());
    ok(unsafe { equigrid_precondition(Some(model), x.as_ptr(), x.as_mut_ptr(), x.len()) });
    x
}

#[test]
fn models_and_solvers_follow_new_links_and_the_action_stays() {
    let (mut dirac, mut options) = (operator(DIMS, &parameters()), options());
    let (b, near) = (doubles(spinor(1).to_vec()), links_after(0.05));
    ok(unsafe { equigrid_operator_set_action(Some(&mut dirac), c"mu=0.1".as_ptr()) });
    options.method = EQUIGRID_METHOD_FGMRES;
    let (mut solver, mut x) = (solver(&dirac, &options), b.clone());
    solve((&mut solver, None), &b, &mut x, false).unwrap();
    let (mut followed, mut updated) = (model(&dirac), model(&dirac));

    ok(set_links(&mut dirac, &near));
    let mut report = EquigridFollowReport::default();
    ok(unsafe { equigrid_model_follow(Some(&mut followed), Some(&dirac), &mut report) });
    assert!(report.sweeps > 0 && report.afresh == 0 && (report.distance - 0.05).abs() < 0.003);
    ok(equigrid_model_update(Some(&mut updated), Some(&dirac)));
    assert!(preconditioned(&updated) == preconditioned(&followed));

    ok(equigrid_solver_update(Some(&mut solver), Some(&dirac)));
    solve((&mut solver, None), &b, &mut x, false).unwrap();
    let mut out = ptr::null_mut();
    let anew = unsafe {
        ok(equigrid_operator_new(
            DIMS.as_ptr(),
            near.as_ptr(),
            near.len(),
            &parameters(),
            &mut out,
        ));
        ok(equigrid_operator_set_action(out.as_mut(), c"mu=0.1".as_ptr()));
        Box::from_raw(out)
    };
    assert!(residual(&anew, &b, &x) <= 1e-8 && notes(&solver).contains("refreshed"));

    ok(set_links(&mut dirac, &links_after(2.0)));
    ok(unsafe { equigrid_model_follow(Some(&mut followed), Some(&dirac), &mut report) });
    assert!(report.afresh == 1 && preconditioned(&followed) == preconditioned(&model(&dirac)));
}

#[test]
fn bad_links_and_handles_are_refused_and_change_nothing() {
    use EquigridStatus::{NonFinite, NullPointer, WrongSize};
    let (mut dirac, mut links) = (operator(DIMS, &parameters()), links_after(0.05));
    let mut own = model(&dirac);
    assert_eq!(set_links(&mut dirac, &links[1..]), WrongSize);
    links[7] = f64::NAN;
    assert!(set_links(&mut dirac, &links) == NonFinite && last_error().contains("site"));
    let (small, mut report) = (operator([4; 4], &parameters()), EquigridFollowReport::default());
    unsafe {
        assert_eq!(equigrid_operator_set_links(Some(&mut dirac), ptr::null(), 0), NullPointer);
        assert_eq!(equigrid_model_follow(None, Some(&dirac), ptr::null_mut()), NullPointer);
        assert_eq!(equigrid_model_follow(Some(&mut own), Some(&small), ptr::null_mut()), WrongSize);
        report.distance = 1.0;
        ok(equigrid_model_follow(Some(&mut own), Some(&dirac), &mut report));
    }
    assert_eq!(report.distance, 0.0);
}
