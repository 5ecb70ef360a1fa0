//! The choice of device.

use std::ffi::CStr;

use equigrid_capi::*;

use crate::{DIMS, last_error, ok, operator, parameters};

fn choose(dirac: &mut EquigridOperator, device: &CStr) -> EquigridStatus {
    unsafe { equigrid_operator_set_device(Some(dirac), device.as_ptr()) }
}

#[test]
fn a_device_that_is_not_there_is_named() {
    let mut dirac = operator(DIMS, &parameters());
    assert_eq!(choose(&mut dirac, c"gpu"), EquigridStatus::InvalidArgument);
    assert_eq!(choose(&mut dirac, c"cuda:4096"), EquigridStatus::Unsupported);
    assert!(last_error().contains("NVIDIA driver"));
    let status = unsafe { equigrid_operator_set_device(Some(&mut dirac), std::ptr::null()) };
    assert_eq!(status, EquigridStatus::NullPointer);
    ok(choose(&mut dirac, c"cpu"));
}

#[cfg(feature = "emulated-gpu")]
#[test]
fn the_device_holds_through_changes_and_a_model_follows_it() {
    use crate::solver::{options, residual, solve, solver};
    let (mut dirac, b) = (operator(DIMS, &parameters()), crate::doubles(crate::spinor(1).to_vec()));
    let (mut model, mut x) = (crate::model(&dirac), b.clone());
    ok(choose(&mut dirac, c"emulated"));
    ok(equigrid_operator_set_mass(Some(&mut dirac), -0.4));
    ok(unsafe { equigrid_operator_set_action(Some(&mut dirac), c"mu=0.1".as_ptr()) });

    let mut solver = solver(&dirac, &options());
    let refusal = solve((&mut solver, Some(&model)), &b, &mut x, false).unwrap_err();
    assert!(
        refusal == EquigridStatus::InvalidArgument && last_error().contains("different devices")
    );
    ok(equigrid_model_update(Some(&mut model), Some(&dirac)));
    for model in [Some(&*model), None] {
        solve((&mut solver, model), &b, &mut x, false).unwrap();
        assert!(residual(&dirac, &b, &x) <= 1e-8);
    }
    let status = unsafe {
        equigrid_model_new(Some(&dirac), c"chiral".as_ptr(), 0, &mut std::ptr::null_mut())
    };
    assert!(status == EquigridStatus::Unsupported && last_error().contains("layers"));
}
