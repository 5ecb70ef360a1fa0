use std::ptr::{null, null_mut};

use EquigridStatus::*;

use crate::*;

#[track_caller]
fn refused(status: EquigridStatus, expected: EquigridStatus, cause: &str) {
    let message = last_error();
    assert!(status == expected && message.contains(cause), "{status:?}: {message}");
}

#[test]
fn a_bad_operator_is_refused_and_gives_no_handle() {
    let good = doubles(gauge(DIMS).to_vec());
    let new = |dims: [usize; 4], links: &[f64], change: fn(&mut EquigridParameters)| {
        let (mut parameters, mut out) = (parameters(), ptr::dangling_mut());
        change(&mut parameters);
        let status = unsafe {
            equigrid_operator_new(dims.as_ptr(), links.as_ptr(), links.len(), &parameters, &mut out)
        };
        assert!(out.is_null());
        status
    };
    refused(new(DIMS, &good[1..], |_| ()), WrongSize, "72 * 4 * 4 * 4 * 8");
    refused(new([usize::MAX; 4], &good, |_| ()), WrongSize, "links");
    refused(new([4, 0, 4, 4], &[], |_| ()), WrongSize, "zero");
    refused(new(DIMS, &good, |p| p.size += 8), WrongSize, "newer");
    refused(new(DIMS, &good, |p| p.mass = f64::NAN), InvalidArgument, "mass");
    refused(new(DIMS, &good, |p| p.basis = 9), InvalidArgument, "basis");
    refused(new(DIMS, &good, |p| p.threads = u32::MAX), InvalidArgument, "threads");
    refused(new(DIMS, &good, |p| p.boundary[3] = [0.0; 2]), InvalidArgument, "phase");
    let mut bad = good.clone();
    bad[72] = f64::NAN;
    refused(new(DIMS, &bad, |_| ()), NonFinite, "[1, 0, 0, 0]");

    let (dims, links, n, p, out) =
        (DIMS.as_ptr(), good.as_ptr(), good.len(), &parameters(), &mut null_mut());
    unsafe {
        refused(equigrid_operator_new(null(), links, n, p, out), NullPointer, "dims");
        refused(equigrid_operator_new(dims, null(), n, p, out), NullPointer, "links");
        refused(equigrid_operator_new(dims, links, n, null(), out), NullPointer, "parameters");
        refused(equigrid_operator_new(dims, links, n, p, null_mut()), NullPointer, "out");
        let without_mpi = if cfg!(feature = "mpi") { InvalidArgument } else { Unsupported };
        assert_eq!(equigrid_operator_new_mpi(0, dims, dims, links, n, p, out), without_mpi);
        equigrid_operator_free(null_mut());
        equigrid_model_free(null_mut());
    }
    let elsewhere = std::thread::spawn(last_error).join().unwrap();
    assert_eq!(elsewhere, "");
}

#[test]
fn a_failed_call_names_its_cause_and_writes_nothing() {
    let (mut handle, small) = (operator(DIMS, &parameters()), operator([4; 4], &parameters()));
    refused(equigrid_operator_set_mass(Some(&mut handle), f64::INFINITY), InvalidArgument, "mass");
    let (dirac, mut other) = (Some(&*handle), model(&small));
    refused(equigrid_model_update(Some(&mut other), dirac), WrongSize, "lattice");

    let b = doubles(spinor(1).to_vec());
    let (n, mut result) = (b.len(), vec![7.0; b.len()]);
    let (x, out) = (result.as_mut_ptr(), &mut null_mut());
    let solve = |model, count, b: &[f64], tolerance, most| unsafe {
        equigrid_solve(
            dirac,
            model,
            count,
            b.as_ptr(),
            x,
            n,
            tolerance,
            most,
            null_mut(),
            null_mut(),
        )
    };
    refused(solve(None, 1, &b, 1e-12, 2), NotConverged, "2 iterations");
    refused(solve(None, 1, &b, -1.0, 100), InvalidArgument, "tolerance");
    refused(solve(None, 2, &b, 1e-8, 100), WrongSize, "2 * 24 * 512");
    refused(solve(None, 1, &vec![f64::NAN; n], 1e-8, 100), NonFinite, "`b`");
    refused(solve(Some(&other), 1, &b, 1e-8, 100), WrongSize, "lattice");

    let folder = tempfile::tempdir().unwrap();
    let missing = std::ffi::CString::new(format!("{}/no/model", folder.path().display())).unwrap();
    unsafe {
        refused(equigrid_apply(dirac, vec![f64::MAX; n].as_ptr(), x, n), NonFinite, "overflows");
        refused(equigrid_apply(dirac, null(), x, n), NullPointer, "`x`");
        refused(equigrid_apply(dirac, b.as_ptr().byte_add(1), x, n), InvalidArgument, "misaligned");
        refused(equigrid_precondition(None, b.as_ptr(), x, n), NullPointer, "model");
        refused(equigrid_model_new(dirac, c"quick".as_ptr(), 1, out), InvalidArgument, "fast");
        refused(equigrid_model_new(dirac, null(), 1, out), NullPointer, "name");
        refused(equigrid_model_load(dirac, missing.as_ptr(), out), File, "no/model");
        refused(equigrid_model_save(Some(&mut other), missing.as_ptr()), File, "no/model");
    }
    assert!(result.iter().all(|&x| x == 7.0));
}

#[test]
fn damaged_links_are_refused_unless_accepted_and_an_open_boundary_is_not_inherited() {
    let sound = doubles(gauge(DIMS).to_vec());
    let (mut damaged, open) = (sound.clone(), doubles(gauge(DIMS).opened().to_vec()));
    damaged[0] = 5.0;
    let set = |dirac: &mut EquigridOperator, links: &[f64]| unsafe {
        let status = equigrid_operator_set_links(Some(dirac), links.as_ptr(), links.len());
        (
            status,
            CStr::from_ptr(equigrid_operator_notes(Some(dirac))).to_string_lossy().into_owned(),
        )
    };
    let mut parameters = parameters();
    let mut dirac = operator(DIMS, &parameters);
    assert_eq!(set(&mut dirac, &damaged).0, EquigridStatus::InvalidArgument);
    assert!(last_error().contains("not unitary") && last_error().contains("accept_links"));

    assert!(set(&mut dirac, &open).1.contains("open boundaries"));
    assert_eq!(set(&mut dirac, &sound), (EquigridStatus::Ok, String::new()));
    let mut x = doubles(spinor(1).to_vec());
    let data = x.as_mut_ptr();
    ok(unsafe { equigrid_apply(Some(&dirac), data, data, x.len()) });
    assert_ne!(x[0], 0.0);

    parameters.accept_links = 1;
    assert!(set(&mut operator(DIMS, &parameters), &damaged).1.contains("not unitary"));
    // A program whose header predates the field has other data there.
    parameters.size = std::mem::offset_of!(EquigridParameters, accept_links);
    assert_eq!(set(&mut operator(DIMS, &parameters), &damaged).0, EquigridStatus::InvalidArgument);
}

#[test]
fn what_the_memory_would_not_hold_is_refused() {
    const NAME: &str = "refusals::what_the_memory_would_not_hold_is_refused";
    // The other tests share this process's environment.
    if env::var_os("EQUIGRID_MEMORY").is_none() {
        let mut alone = std::process::Command::new(env::current_exe().unwrap());
        let output = alone.args(["--exact", NAME]).env("EQUIGRID_MEMORY", "0.001").output();
        let report = String::from_utf8(output.unwrap().stdout).unwrap();
        return assert!(report.contains("1 passed"), "{report}");
    }
    let (links, mut out) = (doubles(gauge(DIMS).to_vec()), null_mut());
    let status = unsafe {
        equigrid_operator_new(DIMS.as_ptr(), links.as_ptr(), links.len(), &parameters(), &mut out)
    };
    refused(status, OutOfMemory, "not enough memory for a 4x4x4x8 lattice");
}
