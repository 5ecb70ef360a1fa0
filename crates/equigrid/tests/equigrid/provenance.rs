//! What a model file or a record knows of the field and the settings that it was made with.

use std::f64::consts::TAU;
use std::path::Path;

use equigrid::gauge::{Boundary, GaugeField};
use equigrid::io::Format;
use equigrid::lattice::{Axis, Direction};
use equigrid::linear::C64;
use serde_json::json;

use crate::support::*;

#[test]
fn a_rearranged_field_of_the_same_plaquette_gives_a_note() {
    let folder = Folder::new();
    folder.json("train field --mass -0.2 -o m");
    let field = folder.gauge("field");
    let notes = |field: &GaugeField| {
        folder.write_gauge("other", field, Format::Ildg);
        folder.json("solve other --mass -0.2 --load m --tol 0.01")["notes"].take()
    };
    let shifted = |along| {
        let step = Direction::forward(along);
        GaugeField::new(Axis::ALL.map(|axis| field.links(axis).shifted(step))).unwrap()
    };
    let conjugate: Vec<_> = field.to_vec().iter().map(C64::conj).collect();
    let centre = Boundary::new([C64::ONE, C64::cis(TAU / 3.0), C64::ONE, C64::ONE]).unwrap();
    for other in [
        shifted(Axis::X),
        shifted(Axis::T),
        GaugeField::from_slice(field.lattice(), &conjugate).unwrap(),
        field.with_boundary(centre),
    ] {
        assert!((other.plaquette() - field.plaquette()).abs() < 1e-12);
        let notes = notes(&other);
        assert!(notes[0].to_string().contains("another gauge field"), "{notes}");
    }
    // A boundary sign that the file holds is taken out, so this is the same field.
    let signed = notes(&field.with_boundary(Boundary::ANTIPERIODIC));
    assert_eq!(signed.as_array().unwrap().len(), 1, "{signed}");
    assert!(!signed.to_string().contains("the model was trained"), "{signed}");
}

#[test]
fn what_a_record_lacks_is_as_in_the_first_release() {
    let folder = Folder::new();
    let tables = json!({"model": "fast", "smoother": {"depth": 3}});
    let mut record = tables.clone();
    record["version"] = json!("0.1.0");
    folder.write("record.json", record.to_string());
    let line = "scan field --masses 0 --sources 1 --tol 0.1 -o d --recipe";
    let scan = json!({"version": "0.1.0", "models": ["own"], "recipes": {"own": tables}});
    folder.write("scan.json", scan.to_string());
    for (file, name) in [("record.json", "fast"), ("scan.json", "own")] {
        let found = folder.json(&format!("{line} {file}"))["settings"]["recipes"][name].take();
        for (key, value) in [
            ("/restriction/kind", json!("fitted-lazily")),
            ("/restriction/vectors", json!(12)),
            ("/restriction/relaxations", json!(32)),
            ("/restriction/rounds", json!(2)),
            ("/coarse/tolerance", json!(0.1)),
            ("/coarse/deflation", json!(24)),
            ("/smoother/depth", json!(3)),
        ] {
            assert_eq!(found.pointer(key), Some(&value), "{file}: {key}");
        }
    }
}

#[test]
fn what_an_old_model_file_lacks_is_as_in_the_first_release() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/version-1");
    let folder = Folder::empty();
    let mut command = folder.command("solve --mass -0.3 --json");
    command.arg(fixtures.join("field.nersc")).arg("--load");
    let settings = json(command.arg(fixtures.join("galerkin.safetensors")))["settings"].take();
    assert_eq!(settings["coarse"]["deflation"], 24);
    assert_eq!(settings["joint"]["shared"], json!({"steps": 80, "rate": 3e-3, "decay": 0.1}));
}
