use std::ffi::CString;

use equigrid::dirac::gamma::Basis;
use equigrid::gauge::Boundary;
use equigrid::{Action, Dirac};

use crate::*;

fn distance(found: &[f64], expected: &[f64]) -> f64 {
    let squares = found.iter().zip(expected).map(|(a, b)| [(a - b) * (a - b), b * b]);
    let [difference, size] = squares.fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d]);
    (difference / size).sqrt()
}

/// In place, which also tests overlapping arrays.
fn applied(dirac: &EquigridOperator, x: &[f64]) -> Vec<f64> {
    let mut y = x.to_vec();
    let both = y.as_mut_ptr();
    ok(unsafe { equigrid_apply(Some(dirac), both, both, x.len()) });
    y
}

fn preconditioned(model: &EquigridModel, b: &[f64]) -> Vec<f64> {
    let mut x = vec![f64::NAN; b.len()];
    ok(unsafe { equigrid_precondition(Some(model), b.as_ptr(), x.as_mut_ptr(), b.len()) });
    x
}

#[test]
fn the_operator_follows_its_parameters() {
    let mut parameters = parameters();
    (parameters.csw, parameters.boundary[1]) = (1.5, [0.0, 1.0]);
    let boundary = Boundary::new([C64::ONE, C64::I, C64::ONE, -C64::ONE]).unwrap();
    let expected = Dirac::new(&gauge(DIMS), Action::new(-0.5).csw(1.5).boundary(boundary)).unwrap();
    for (number, basis) in [
        (EQUIGRID_BASIS_GRID, Basis::Grid),
        (EQUIGRID_BASIS_DEGRAND_ROSSI, Basis::DeGrandRossi),
        (EQUIGRID_BASIS_OPENQCD, Basis::OpenQcd),
        (EQUIGRID_BASIS_UKQCD, Basis::Ukqcd),
        (EQUIGRID_BASIS_MILC, Basis::Milc),
    ] {
        parameters.basis = number;
        let (dirac, mut plaquette) = (operator(DIMS, &parameters), 0.0);
        let theirs = |field| doubles(basis.export(&field).unwrap().to_vec());
        let image = theirs(expected.apply(&spinor(1)).unwrap());
        assert!(distance(&applied(&dirac, &theirs(spinor(1))), &image) < 1e-14, "{basis:?}");
        ok(unsafe { equigrid_operator_plaquette(Some(&dirac), &mut plaquette) });
        assert_eq!(plaquette, expected.plaquette());
    }
}

#[test]
fn the_preconditioner_takes_any_scale_and_outlives_its_operator() {
    let mut parameters = parameters();
    parameters.basis = EQUIGRID_BASIS_UKQCD;
    let dirac = operator(DIMS, &parameters);
    let (model, b) = (model(&dirac), doubles(spinor(1).to_vec()));
    let x = preconditioned(&model, &b);
    assert!(distance(&applied(&dirac, &x), &b) < 0.1);

    unsafe { equigrid_operator_free(Box::into_raw(dirac)) };
    for scale in [1e-310, 1e-200, 1e-60, 1e-25, 1e25, 1e60, 1e200, 1e307] {
        let scaled: Vec<_> = b.iter().map(|b| b * scale).collect();
        let back: Vec<_> = preconditioned(&model, &scaled).iter().map(|x| x / scale).collect();
        assert!(distance(&back, &x) < 1e-4, "at {scale:e}");
    }
    assert!(preconditioned(&model, &vec![0.0; b.len()]).iter().all(|&x| x == 0.0));
}

#[test]
fn several_sources_are_solved_in_place_with_and_without_a_model() {
    let dirac = operator(DIMS, &parameters());
    let sources = [1, 2, 3].map(|seed| doubles(spinor(seed).to_vec()));
    let [with, without] = [Some(&*model(&dirac)), None].map(|model| {
        let (mut x, mut iterations, mut residuals) = (sources.concat(), [0; 3], [1.0; 3]);
        let (both, steps, sizes) =
            (x.as_mut_ptr(), iterations.as_mut_ptr(), residuals.as_mut_ptr());
        ok(unsafe {
            equigrid_solve(Some(&dirac), model, 3, both, both, x.len(), 1e-9, 500, steps, sizes)
        });
        for ((x, b), residual) in x.chunks(x.len() / 3).zip(&sources).zip(residuals) {
            let found = distance(&applied(&dirac, x), b);
            assert!(residual <= 1e-9 && (found - residual).abs() < 1e-14);
        }
        iterations[2]
    });
    assert!(0 < with && with < without, "{with} and {without} iterations");
}

#[test]
fn a_model_follows_a_new_mass_and_survives_its_file() {
    let mut dirac = operator(DIMS, &parameters());
    let (mut model, b) = (model(&dirac), doubles(spinor(1).to_vec()));
    let folder = tempfile::tempdir().unwrap();
    let path = CString::new(folder.path().join("model").to_str().unwrap()).unwrap();
    ok(unsafe { equigrid_model_save(Some(&mut model), path.as_ptr()) });

    let before = preconditioned(&model, &b);
    ok(equigrid_operator_set_mass(Some(&mut dirac), 0.5));
    assert_eq!(preconditioned(&model, &b), before);
    assert!(distance(&applied(&dirac, &before), &b) > 0.1);
    ok(equigrid_model_update(Some(&mut model), Some(&dirac)));
    let after = preconditioned(&model, &b);
    assert!(distance(&applied(&dirac, &after), &b) < 0.01);

    let mut loaded = ptr::null_mut();
    unsafe {
        ok(equigrid_model_load(Some(&dirac), path.as_ptr(), &mut loaded));
        let notes = CStr::from_ptr(equigrid_model_notes(loaded.as_ref())).to_str().unwrap();
        assert!(notes.contains("another mass (-0.5, not 0.5)"), "{notes}");
        assert!(distance(&preconditioned(&*loaded, &b), &after) < 1e-3);
        equigrid_model_free(loaded);

        let small = operator([4; 4], &parameters());
        let status = equigrid_model_load(Some(&small), path.as_ptr(), &mut loaded);
        assert_eq!((status, loaded), (EquigridStatus::WrongSize, ptr::null_mut()));
    }
}
