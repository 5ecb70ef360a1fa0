//! Operators and smeared links against other codes: `fields/actions.json` in `EQUIGRID_REFERENCE_DIR`.

use std::path::PathBuf;

use equigrid::gauge::{Boundary, GaugeField};
use equigrid::io::{ReadOptions, SpinorFile, read_gauge};
use equigrid::lattice::{Axis, Direction};
use equigrid::linear::{C64, Vector};
use equigrid::{Action, Dirac};
use serde_json::Value;

use crate::support::{number, numbers};

pub(crate) fn path(name: &str) -> PathBuf {
    let folder = std::env::var_os("EQUIGRID_REFERENCE_DIR").expect("set EQUIGRID_REFERENCE_DIR");
    PathBuf::from(folder).join(name)
}

/// The action of a case, set through the names that flags and recipes use.
pub(crate) fn action(case: &Value) -> Action {
    let mut action = Action::new(case["operator"]["mass"].as_f64().unwrap_or(0.0));
    for (key, value) in case["operator"].as_object().into_iter().flatten() {
        action = match key.as_str() {
            "mass" | "open_time" => action,
            "exponential" => action.with("clover", "exponential").unwrap(),
            "theta" => {
                let angles: [f64; 4] = numbers(value).try_into().unwrap();
                action.boundary(Boundary::new(angles.map(C64::cis)).unwrap())
            }
            name => action.with(name, &value.to_string()).unwrap(),
        };
    }
    for (kind, links) in case["links"].as_object().into_iter().flatten() {
        let suffix =
            if links["axes"].as_array().is_some_and(|axes| axes.len() == 3) { "3d" } else { "" };
        let weights =
            links.get("rho").unwrap_or(&links["alpha"]).to_string().replace(['[', ']'], "");
        action =
            action.with("smear", &format!("{kind}{suffix}:{}:{weights}", links["steps"])).unwrap();
        action =
            action.with("projection", links["projection"].as_str().unwrap_or("trace")).unwrap();
    }
    action
}

/// Whether a case is checked here. `reference_hadrons.rs` takes all others.
pub(crate) fn needs_no_source(case: &Value) -> bool {
    ["inner", "plaquette"].iter().any(|key| case["values"].get(key).is_some())
        && case.get("wuppertal").is_none()
}

fn spatial_plaquette(links: &GaugeField) -> f64 {
    let plane = |(mu, nu)| {
        let corner = |steps: [Axis; 2]| {
            links.path_product(&equigrid::gauge::Path::new(steps.map(Direction::forward)))
        };
        corner([mu, nu]).dot(&corner([nu, mu])).re
    };
    let planes = [(Axis::X, Axis::Y), (Axis::X, Axis::Z), (Axis::Y, Axis::Z)];
    planes.map(plane).iter().sum::<f64>() / (9 * links.lattice().volume()) as f64
}

#[test]
#[ignore = "needs EQUIGRID_REFERENCE_DIR"]
fn every_operator_and_smearing_has_its_reference_values() {
    let all: Value =
        serde_json::from_slice(&std::fs::read(path("fields/actions.json")).unwrap()).unwrap();
    let cases: Vec<_> =
        all["cases"].as_array().unwrap().iter().filter(|c| needs_no_source(c)).collect();
    assert!(cases.len() >= 20);
    for case in cases {
        let mut gauge = read_gauge(path(case["field"].as_str().unwrap()), &ReadOptions::default())
            .unwrap()
            .field;
        if case["operator"]["open_time"] == true {
            gauge = gauge.opened();
        }
        let psi = SpinorFile::open(path("fields/small_source.npy"), gauge.lattice())
            .unwrap()
            .read(0)
            .unwrap();
        let image = Dirac::new(&gauge, action(case)).unwrap().apply(&psi).unwrap();
        let links = action(case).boundary(Boundary::PERIODIC).links(&gauge).unwrap();
        for (key, value) in case["values"].as_object().unwrap() {
            let found = match key.as_str() {
                "inner" => psi.dot(&image),
                "norm2" => image.norm_sqr().into(),
                "plaquette" => links.plaquette().into(),
                "spatial_plaquette" => spatial_plaquette(&links).into(),
                "link_trace" => links.link_trace().into(),
                _ => panic!("unknown value {key}"),
            };
            let expected = value
                .as_f64()
                .map_or_else(|| C64::new(number(&value["re"]), number(&value["im"])), C64::from);
            let error = (found - expected).norm() / expected.norm();
            assert!(
                error <= number(&case["tolerance"]),
                "{}: {key} is off by {error:e}",
                case["name"]
            );
        }
    }
}
