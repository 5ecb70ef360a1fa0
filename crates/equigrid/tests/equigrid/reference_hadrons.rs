//! Sources and correlators against other codes: all of `fields/actions.json` that
//! `reference_actions.rs` leaves.

use equigrid::gauge::GaugeField;
use equigrid::hadrons::{Contraction, Momentum, QuarkSmearing, Shape, Sources, Wuppertal};
use equigrid::io::{ReadOptions, SpinorFile, read_gauge};
use equigrid::lattice::{Field, Lattice};
use equigrid::linear::{C64, Vector};
use equigrid::multigrid::heavy_quark_residual;
use equigrid::{Dirac, Limits, Solver};
use serde_json::{Value, from_value, json};

use crate::reference_actions::{action, needs_no_source, path};
use crate::support::{number, numbers};

/// A case, with the propagator of its source if it has one.
struct Case {
    dirac: Dirac,
    smearing: Option<QuarkSmearing>,
    sources: Option<Sources>,
    solutions: Vec<Field<f64>>,
}

impl Case {
    fn new(case: &Value) -> Self {
        let mut gauge = match case["field"].as_str().unwrap() {
            "unit" => GaugeField::unit(&Lattice::new([4, 4, 4, 8]).unwrap()),
            name => read_gauge(path(name), &ReadOptions::default()).unwrap().field,
        };
        if case["operator"]["open_time"] == true {
            gauge = gauge.opened();
        }
        let dirac = Dirac::new(&gauge, action(case)).unwrap();
        let smearing = case.get("wuppertal").map(|given| {
            let links = action(&json!({ "links": case["wuppertal_links"] })).links(&gauge).unwrap();
            let wuppertal =
                Wuppertal::new(number(&given["steps"]) as usize, number(&given["alpha"]));
            QuarkSmearing::new(&links, wuppertal.unwrap())
        });
        let sources = case.get("source").map(|given| sources(given, &dirac, smearing.as_ref()));

        let (solver, limits) =
            (Solver::bicgstab(dirac.problem()), Limits::default().tolerance(1e-13));
        let all =
            sources.iter().flat_map(|sources| (0..12).map(|index| sources.get(index).unwrap()));
        let solutions = all.map(|b| solver.solve(&b, limits).unwrap().x).collect();
        Self { dirac, smearing, sources, solutions }
    }

    fn value(&self, key: &str) -> Vec<C64> {
        let file = SpinorFile::open(path("fields/small_source.npy"), self.dirac.lattice());
        let psi = file.unwrap().read(0).unwrap();
        let smeared = || self.smearing.as_ref().unwrap().apply(&psi).unwrap();
        let source = |index| self.sources.as_ref().unwrap().get(index).unwrap();
        vec![match key {
            "norm2" => smeared().norm_sqr().into(),
            "inner" => psi.dot(&smeared()),
            "source_norm2" => (0..12).map(|index| source(index).norm_sqr()).sum::<f64>().into(),
            "heavy_quark_residual" => {
                heavy_quark_residual(self.dirac.problem(), &psi, &psi).unwrap().into()
            }
            _ => return self.correlator(key),
        }]
    }

    /// `key` is `meson N` or `nucleon`, and then maybe `smeared` or `p=NX,NY,NZ` for the sink.
    fn correlator(&self, key: &str) -> Vec<C64> {
        let mut sink = Contraction::new(self.sources.as_ref().unwrap()).unwrap();
        if let Some((_, momentum)) = key.split_once(" p=") {
            sink = sink.momentum(momentum.parse().unwrap());
        }
        if key.ends_with(" smeared") {
            sink = sink.smearing(self.smearing.as_ref().unwrap()).unwrap();
        }
        self.solutions.iter().enumerate().for_each(|(index, x)| sink.add(index, x).unwrap());
        let all = sink.finish().unwrap();
        match key.split(' ').collect::<Vec<_>>()[..] {
            ["meson", number, ..] => all.mesons[number.parse::<usize>().unwrap()].clone(),
            ["nucleon", ..] => all.nucleon.unwrap(),
            _ => panic!("unknown value {key}"),
        }
    }
}

fn sources(given: &Value, dirac: &Dirac, smearing: Option<&QuarkSmearing>) -> Sources {
    let shape = match given.get("wall") {
        Some(time) => Shape::Wall(number(time) as usize),
        None => Shape::Point(from_value(given["point"].clone()).unwrap()),
    };
    let momentum = given.get("momentum").map_or([0; 3], |n| from_value(n.clone()).unwrap());
    let sources = Sources::new(dirac.lattice(), shape, dirac.action().open).unwrap();
    let sources = sources.momentum(Momentum(momentum)).unwrap();
    smearing.into_iter().try_fold(sources, Sources::smearing).unwrap()
}

/// A number, a list of them, or two lists `re` and `im`.
fn complex_numbers(value: &Value) -> Vec<C64> {
    match value {
        Value::Number(_) => vec![number(value).into()],
        Value::Array(_) => numbers(value).into_iter().map(C64::from).collect(),
        _ => {
            let parts = numbers(&value["re"]).into_iter().zip(numbers(&value["im"]));
            parts.map(|(re, im)| C64::new(re, im)).collect()
        }
    }
}

#[test]
#[ignore = "needs EQUIGRID_REFERENCE_DIR"]
fn every_source_and_correlator_has_its_reference_values() {
    let all: Value =
        serde_json::from_slice(&std::fs::read(path("fields/actions.json")).unwrap()).unwrap();
    let cases: Vec<_> =
        all["cases"].as_array().unwrap().iter().filter(|c| !needs_no_source(c)).collect();
    assert!(cases.len() >= 9);
    for given in cases {
        let case = Case::new(given);
        for (key, value) in given["values"].as_object().unwrap() {
            let (found, expected) = (case.value(key), complex_numbers(value));
            let largest = expected.iter().map(|value| value.norm()).fold(0.0, f64::max);
            let bound = number(&given["tolerance"]) * largest;
            let is_close = found.iter().zip(&expected).all(|(a, b)| (a - b).norm() <= bound);
            assert!(
                is_close && found.len() == expected.len(),
                "{}, {key}: {found:?}",
                given["name"]
            );
        }
    }
}
