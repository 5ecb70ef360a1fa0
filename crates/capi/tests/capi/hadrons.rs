//! Actions, levels, sources, correlators and propagator files.

use std::ffi::CString;

use equigrid::dirac::gamma::Basis;
use equigrid::hadrons::{Contraction, QuarkSmearing, Sources};
use equigrid::linear::Vector;
use equigrid::{Action, Dirac};

use crate::*;

const LENGTH: usize = 24 * 512;

#[track_caller]
fn refused(status: EquigridStatus, word: &str) {
    assert_eq!(status, EquigridStatus::InvalidArgument, "{}", last_error());
    assert!(last_error().contains(word), "{word} in {}", last_error());
}

fn sources(dirac: &EquigridOperator, settings: &CStr) -> Box<EquigridSources> {
    let mut out = ptr::null_mut();
    unsafe {
        ok(equigrid_sources_new(Some(dirac), settings.as_ptr(), &mut out));
        Box::from_raw(out)
    }
}

fn image(dirac: &EquigridOperator) -> Vec<f64> {
    let mut x = doubles(spinor(2).to_vec());
    let data = x.as_mut_ptr();
    ok(unsafe { equigrid_apply(Some(dirac), data, data, LENGTH) });
    x
}

#[test]
fn an_action_is_set_from_the_thin_links_and_a_mistake_changes_nothing() {
    let mut dirac = operator(DIMS, &parameters());
    let mut set =
        |words: &CStr| unsafe { equigrid_operator_set_action(Some(&mut dirac), words.as_ptr()) };
    ok(set(c"smear=stout:2:0.1 mu=0.1"));
    ok(set(c" boundary=open\tCF=1.2 xi0=2 clover=exponential\n"));
    refused(set(c"mu=0.2 kappa=0.1"), "`kappa`");
    refused(set(c"mu = 0.2"), "name=value");
    refused(set(c"mu=0.2 mu=0.3"), "twice");
    refused(set(c"mu=nan"), "`mu`");
    refused(set(c"boundary=periodic"), "needs open boundaries");

    let action = Action::new(-0.5).mu(0.1).open().cf(1.2).anisotropy(2.0, 1.0);
    let action =
        action.with("smear", "stout:2:0.1").unwrap().with("clover", "exponential").unwrap();
    let expected = Dirac::new(&gauge(DIMS), action).unwrap().apply(&spinor(2)).unwrap();
    assert!(image(&dirac) == doubles(expected.to_vec()));
}

#[test]
fn a_model_has_the_levels_that_it_is_asked_for() {
    let (dirac, mut out) = (operator([8, 8, 4, 8], &parameters()), ptr::null_mut());
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m");
    unsafe {
        refused(
            equigrid_model_new_levels(Some(&dirac), c"plain".as_ptr(), 3, 1, &mut out),
            "levels",
        );
        ok(equigrid_model_new_levels(Some(&dirac), c"FAST".as_ptr(), 3, 1, &mut out));
        let name = CString::new(path.to_str().unwrap()).unwrap();
        ok(equigrid_model_save(Some(&mut Box::from_raw(out)), name.as_ptr()));
    }
    let file = equigrid::io::TensorFile::open(path, equigrid::io::MODEL_FORMAT).unwrap();
    assert!(file.tensor("vectors.1").is_some());
}

/// Any linear map can stand for the propagator, and D is the cheapest.
#[test]
fn correlators_are_those_of_the_library_in_any_basis() {
    let dirac = Dirac::new(&gauge(DIMS), Action::new(-0.5)).unwrap();
    let links = dirac.action().with("smear", "ape3d:2:0.5").unwrap().links(&gauge(DIMS)).unwrap();
    let smearing = QuarkSmearing::new(&links, "3:0.25".parse().unwrap());
    let own = Sources::new(links.lattice(), "wall:2".parse().unwrap(), false).unwrap();
    let own = own.momentum("0,1,0".parse().unwrap()).unwrap().smearing(&smearing).unwrap();
    let contraction = Contraction::new(&own).unwrap().momentum("1,0,0".parse().unwrap());
    let mut contraction = contraction.smearing(&smearing).unwrap();
    let order = contraction.order();
    (0..24).for_each(|i| contraction.add(i, &dirac.apply(&own.get(i).unwrap()).unwrap()).unwrap());
    let expected = contraction.finish().unwrap();

    for basis in [EQUIGRID_BASIS_GRID, EQUIGRID_BASIS_UKQCD] {
        let mut parameters = parameters();
        parameters.basis = basis;
        let dirac = operator(DIMS, &parameters);
        let words = c"source=wall:2 momentum=0,1,0 wuppertal=3:0.25 wuppertal_links=ape3d:2:0.5";
        let (sources, mut out) = (sources(&dirac, words), ptr::null_mut());
        let (mut x, mut mesons, mut nucleon) = (vec![0.0; LENGTH], vec![0.0; 256], vec![0.0; 16]);
        let x = x.as_mut_ptr();
        unsafe {
            let sink = c"sink-momentum=1,0,0 smear-sink=true";
            ok(equigrid_correlators_new(Some(&sources), sink.as_ptr(), &mut out));
            let mut all = Box::from_raw(out);
            for &index in &order {
                refused(
                    equigrid_correlators_mesons(Some(&all), mesons.as_mut_ptr(), 256),
                    "at rest",
                );
                ok(equigrid_sources_get(Some(&sources), index, x, LENGTH));
                ok(equigrid_apply(Some(&dirac), x, x, LENGTH));
                ok(equigrid_correlators_add(Some(&mut all), index, x, LENGTH));
                refused(equigrid_correlators_add(Some(&mut all), index, x, LENGTH), "added");
            }
            ok(equigrid_correlators_mesons(Some(&all), mesons.as_mut_ptr(), 256));
            ok(equigrid_correlators_nucleon(Some(&all), nucleon.as_mut_ptr(), 16));
            let short = equigrid_correlators_mesons(Some(&all), mesons.as_mut_ptr(), 16);
            assert_eq!(short, EquigridStatus::WrongSize);
        }
        for (found, expected) in
            [(mesons, expected.mesons.concat()), (nucleon, expected.nucleon.clone().unwrap())]
        {
            let found: Vec<_> = found.chunks(2).map(|pair| C64::new(pair[0], pair[1])).collect();
            assert!(found.distance(&expected) < 1e-11 * expected.norm());
        }
    }
}

#[test]
fn contradictory_sources_are_refused_by_name() {
    let mut dirac = operator(DIMS, &parameters());
    let (mut out, mut none, mut b) = (ptr::null_mut(), ptr::null_mut(), vec![0.0; LENGTH]);
    unsafe {
        ok(equigrid_operator_set_action(Some(&mut dirac), c"boundary=open".as_ptr()));
        for (words, word) in [
            (c"", "open boundaries"),
            (c"source=point:4,0,0,1", "outside"),
            (c"source=point:0,0,0,1 momentum=1,0,0", "no momentum"),
            (c"source=wall:1 wuppertal-links=ape3d:1:0.5", "needs `wuppertal`"),
            (c"sorce=wall:1", "use source"),
        ] {
            refused(equigrid_sources_new(Some(&dirac), words.as_ptr(), &mut out), word);
        }
        let (wall, noise) = (sources(&dirac, c"source=wall:1"), sources(&dirac, c"source=z2:1"));
        refused(equigrid_sources_get(Some(&wall), 12, b.as_mut_ptr(), LENGTH), "no source 12");
        ok(equigrid_sources_get(Some(&noise), 12, b.as_mut_ptr(), LENGTH));
        let short = equigrid_sources_get(Some(&wall), 0, b.as_mut_ptr(), 24);
        assert_eq!(short, EquigridStatus::WrongSize);
        refused(equigrid_correlators_new(Some(&noise), c"".as_ptr(), &mut none), "dilute");
        refused(
            equigrid_correlators_new(Some(&wall), c"smear-sink=true".as_ptr(), &mut none),
            "wuppertal",
        );
    }
}

#[test]
fn a_propagator_appears_with_its_last_solution_and_holds_the_callers_numbers() {
    let mut parameters = parameters();
    parameters.basis = EQUIGRID_BASIS_UKQCD;
    let sources = sources(&operator(DIMS, &parameters), c"source=point:1,0,0,3");
    let (folder, mut out) = (tempfile::tempdir().unwrap(), ptr::null_mut());
    let path = folder.path().join("p.lime");
    let name = CString::new(path.to_str().unwrap()).unwrap();
    let solutions = [2, 3].map(|seed| doubles(spinor(seed).to_vec()));
    let mut b = vec![0.0; LENGTH];
    unsafe {
        refused(equigrid_propagator_new(Some(&sources), name.as_ptr(), 13, &mut out), "13");
        ok(equigrid_propagator_new(Some(&sources), name.as_ptr(), 2, &mut out));
        let mut file = Box::from_raw(out);
        let mut write =
            |i: usize| equigrid_propagator_write(Some(&mut file), i, solutions[i].as_ptr(), LENGTH);
        ok(write(1));
        refused(write(1), "still to come");
        assert!(!path.exists());
        ok(write(0));
        ok(equigrid_sources_get(Some(&sources), 1, b.as_mut_ptr(), LENGTH));
    }
    let bytes = fs::read(path).unwrap();
    let holds = |part: &[u8]| bytes.windows(part.len()).any(|window| window == part);
    let big_endian = |values: &[f64]| Vec::from_iter(values.iter().flat_map(|v| v.to_be_bytes()));
    let slice = &b[3 * LENGTH / 8..4 * LENGTH / 8];
    assert!((slice[24 + 2] - 1.0).abs() < 1e-15 && holds(&big_endian(&slice[24..])));
    assert!(solutions.iter().all(|x| holds(&big_endian(x))));
    assert!(holds(format!("basis={:?}", Basis::Ukqcd).as_bytes()));
}
