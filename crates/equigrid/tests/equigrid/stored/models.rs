//! Model files of each format are still the same maps.

use equigrid::gauge::GaugeField;
use equigrid::io::{ReadOptions, read_gauge};
use equigrid::lattice::{Coordinates, Field, Lattice};
use equigrid::linear::{C64, Preconditioner, Vector};
use equigrid::{Action, Dirac, Limits, Solver, load_model};

use super::{fixture, stored};
use crate::support::*;

/// `field.nersc` on 2^4. On another size, link `n` in the standard order is its link `n % 61`, so
/// that no other field has to be stored.
fn field(dims: Coordinates) -> GaugeField {
    let stored = read_gauge(fixture("field.nersc"), &ReadOptions::default()).unwrap().field;
    if dims == stored.lattice().dims() {
        return stored;
    }
    let (lattice, pool) = (Lattice::new(dims).unwrap(), stored.to_vec());
    let links = pool[..61 * 9].iter().copied().cycle().take(36 * lattice.volume());
    GaugeField::from_slice(&lattice, &links.collect::<Vec<_>>()).unwrap()
}

/// The spinor whose real number `i`, in the standard order, is `sin(k i^2)`.
fn chirp(lattice: &Lattice, k: usize) -> Field<f64> {
    let real = |i: usize| ((k * i * i) as f64).sin();
    let values = (0..12 * lattice.volume()).map(|i| C64::new(real(2 * i), real(2 * i + 1)));
    Field::from_slice(lattice, 12, &values.collect::<Vec<_>>()).unwrap()
}

/// `outputs.json` has what the release made of chirp 1: the norm of one cycle's result, that unit
/// vector's overlaps with chirps 2 to 4, and the iterations of a solve.
fn check_cycles(folder: &str, count: usize) {
    let outputs = stored(&format!("../{folder}/outputs.json"));
    assert_eq!(outputs.as_object().unwrap().len(), count);
    for (name, expected) in outputs.as_object().unwrap() {
        let gauge = field(serde_json::from_value(expected["dims"].clone()).unwrap());
        let dirac = Dirac::new(&gauge, Action::new(number(&expected["mass"]))).unwrap();
        let loaded =
            load_model(fixture(&format!("../{folder}/{name}.safetensors")), &dirac).unwrap();
        assert_eq!(loaded.notes, [], "{name}");

        let b = chirp(dirac.lattice(), 1);
        let mut x = b.cast::<f32>();
        loaded.model.precondition(&b.cast(), &mut x).unwrap();
        let x = x.cast::<f64>();
        let overlaps = [2, 3, 4].map(|k| chirp(dirac.lattice(), k).dot(&x).re / x.norm());
        let errors = overlaps.iter().zip(numbers(&expected["overlaps"])).map(|(a, b)| a - b);
        let mut errors = errors.chain([x.norm() / number(&expected["norm"]) - 1.0]);
        assert!(errors.all(|error| error.abs() < 1e-4), "{name}: {} and {overlaps:?}", x.norm());

        let solver = Solver::fgmres(dirac.problem(), &loaded.model);
        let iterations = solver.solve(&b, Limits::default()).unwrap().iterations as f64;
        assert!(iterations <= number(&expected["iterations"]) + 1.0, "{name}: {iterations}");
    }
}

#[test]
fn models_of_format_1_give_the_cycles_that_they_gave() {
    check_cycles("version-1", 16);
}

#[test]
fn models_of_format_2_give_the_cycles_that_they_gave() {
    check_cycles("version-2", 5);
}
