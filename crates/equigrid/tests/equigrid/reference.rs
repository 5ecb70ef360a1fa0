//! Values from other codes, on the fields in `EQUIGRID_REFERENCE_DIR`.

use std::path::PathBuf;

use equigrid::io::{ReadOptions, SpinorFile, read_gauge};
use equigrid::{Action, Dirac};
use serde_json::Value;

use crate::support::*;

const SMALL: &str = "small_4x4x4x8.nersc";
const LARGE: [&str; 2] = ["edge_8x8x8x16.nersc", "pair_8x8x8x16.nersc"];

fn path(name: &str) -> PathBuf {
    let folder = std::env::var_os("EQUIGRID_REFERENCE_DIR").expect("set EQUIGRID_REFERENCE_DIR");
    std::path::absolute(folder).unwrap().join("fields").join(name)
}

fn values(field: &str) -> Value {
    let mut all: Value =
        serde_json::from_slice(&std::fs::read(path("values.json")).unwrap()).unwrap();
    all[field].take()
}

fn run(line: &str, field: &str) -> Value {
    json(Folder::empty().command(line).arg("--json").arg(path(field)))
}

#[test]
#[ignore = "needs EQUIGRID_REFERENCE_DIR"]
fn the_operator_on_a_source() {
    let gauge = read_gauge(path(SMALL), &ReadOptions::default()).unwrap().field;
    let read = |name| SpinorFile::open(path(name), gauge.lattice()).unwrap().read(0).unwrap();
    let dirac = Dirac::new(&gauge, Action::new(-0.3)).unwrap();
    let image = dirac.apply(&read("small_source.npy")).unwrap();
    assert!(relative_distance(&image, &read("small_dirac_source.npy")) < 1e-13);
}

#[test]
#[ignore = "needs EQUIGRID_REFERENCE_DIR"]
fn plaquettes_and_charges() {
    for field in LARGE.into_iter().chain([SMALL]) {
        for (kind, amount) in [("stout", "3"), ("flow", "0.10")] {
            let result = run(&format!("measure --{kind} {amount}"), field);
            for (key, value) in values(field)[kind][amount].as_object().unwrap() {
                assert_near(&[number(&result[key])], &[number(value)], 1e-8);
            }
        }
    }
}

#[test]
#[ignore = "needs EQUIGRID_REFERENCE_DIR"]
fn pion_correlators() {
    for field in LARGE.into_iter().chain([SMALL]) {
        for case in values(field)["pion"].as_array().unwrap() {
            let action =
                format!("--mass {} --csw {} --boundary periodic", case["mass"], case["csw"]);
            let result = run(&format!("solve {action} --source point --tol 1e-11"), field);
            assert_near(&numbers(&result["pion"]), &numbers(&case["correlator"]), 1e-8);
        }
    }
}

#[test]
#[ignore = "needs EQUIGRID_REFERENCE_DIR"]
fn eigenvalues() {
    for field in LARGE {
        let expected = values(field)["eigenvalues"].as_array().unwrap().clone();
        let line = format!("spectrum --mass 0 --boundary periodic --count {}", expected.len());
        let found = &run(&line, field)["eigenvalues"];
        for (index, value) in expected.iter().enumerate() {
            assert_near(&numbers(&found[index]), &numbers(value), 1e-6);
        }
        let near = run("spectrum --mass 0 --boundary periodic --count 1 --search near", field);
        assert_near(&numbers(&near["eigenvalues"][0]), &numbers(&expected[0]), 1e-6);
    }
}

#[test]
#[ignore = "needs EQUIGRID_REFERENCE_DIR"]
fn chiral_has_no_critical_slowing_down() {
    for field in LARGE {
        let critical = -number(&values(field)["eigenvalues"][0][0]);
        let [near, far] = [0.0005, 0.04].map(|above| {
            let line =
                format!("solve --model chiral --boundary periodic --mass {}", critical + above);
            iterations(&run(&line, field))
        });
        assert!(near <= 80.0 && near <= 1.35 * far, "{field}: {near} and {far} iterations");
    }
}
