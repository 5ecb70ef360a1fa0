//! The settings that release 0.1.0 recorded open whole.

use equigrid::io::{MODEL_FORMAT, TensorFile};
use serde_json::{Value, json};

use super::{fixture, folder, stored, text};
use crate::support::*;

/// Fails unless `found` has all that `old` has, but for the version. It may have more keys.
#[track_caller]
fn assert_keeps(found: &Value, old: &Value, path: &str) {
    match old {
        Value::Object(old) => {
            for (key, old) in old.iter().filter(|(key, _)| *key != "version") {
                assert_keeps(&found[key], old, &format!("{path}.{key}"));
            }
        }
        Value::Array(old) => {
            assert_eq!(found.as_array().map(Vec::len), Some(old.len()), "{path}");
            for (index, old) in old.iter().enumerate() {
                assert_keeps(&found[index], old, &format!("{path}.{index}"));
            }
        }
        _ => assert_eq!(found, old, "{path}"),
    }
}

#[test]
fn its_result_repeats_the_run() {
    let old = stored("records/result.json");
    let new = folder().json("solve field.nersc --recipe result.json");
    assert_keeps(&new["settings"], &old["settings"], "settings");
    let counts = [&new, &old].map(|result| of_solves(result, "iterations"));
    assert!(counts[0].iter().zip(&counts[1]).all(|(new, old)| *new <= old + 2.0), "{counts:?}");
}

#[test]
fn its_model_files_serve_as_recipes() {
    let folder = folder();
    for name in ["chiral", "fast"] {
        let path = fixture(&format!("{name}.safetensors"));
        let file = TensorFile::open(&path, MODEL_FORMAT).unwrap();
        let mut old: Value = serde_json::from_str(&file.metadata()["recipe"]).unwrap();
        (old["model"], old["mass"]) = (json!(name), json!(-0.3));
        let new = json(folder.command("train field.nersc -o m --json --recipe").arg(path));
        assert_keeps(&new["settings"], &old, name);
    }
}

#[test]
fn its_scan_is_taken_up_from_its_record_and_nothing_is_computed_again() {
    let (folder, mut old) = (folder(), stored("records/scan.json"));
    // A scan does not mix the rows of two releases.
    old["settings"]["version"] = json!(equigrid::VERSION);
    std::fs::create_dir(folder.path("scan")).unwrap();
    folder.write("scan/scan.json", old.to_string());

    let result = folder.json("scan field.nersc --recipe recorded.toml -o scan");
    // Times are among the values, and no new run would repeat them.
    assert_keeps(&result["rows"], &old["rows"], "rows");
    assert_keeps(&serde_json::from_slice(&folder.read("scan/scan.json")).unwrap(), &old, "scan");
    assert!(!folder.path("scan/scan.1.json").exists());

    let table = String::from_utf8(folder.read("scan/scan.csv")).unwrap();
    let old = text("records/scan.csv");
    assert_eq!(table.lines().count(), old.lines().count());
    assert!(table.lines().zip(old.lines()).all(|(new, old)| new.starts_with(old)), "{table}");
}

#[test]
fn its_records_of_generate_make_the_same_fields_again() {
    let folder = Folder::empty();
    for (name, settings, plaquette) in [
        ("a", r#""lattice": [4, 4, 4, 4], "start": "cold", "sweeps": 2"#, 0.6091909349313676),
        ("b", r#""from": "a", "md": 0.05, "sweeps": 1"#, 0.5842396902086323),
    ] {
        folder.write(
            "r.json",
            format!(r#"{{"version": "0.1.0", "beta": 5.7, "seed": 0, {settings}}}"#),
        );
        let result = folder.json(&format!("generate --recipe r.json -o {name}"));
        // The stream of a chain from a file rests on its last bits, and so on fused multiply-adds.
        if name == "a" || equigrid::lattice::Isa::best().name() != "scalar" {
            assert_near(&[number(&result["plaquette"])], &[plaquette], 1e-10);
        }
    }
}

#[test]
fn its_checkpoints_serve_a_training_with_the_same_stages() {
    let folder = folder();
    std::fs::create_dir(folder.path("m.checkpoints")).unwrap();
    for name in ["high-mode-model.checkpoint", "smoother.checkpoint"] {
        std::fs::copy(fixture("checkpoints").join(name), folder.path("m.checkpoints").join(name))
            .unwrap();
    }
    let stages = "smoother = { depth = 2, training = { steps = 20, rate = 0.03 } }";
    folder.write("r.toml", format!("{stages}\njoint = {{ shared.steps = 2, training.steps = 2 }}"));
    let line = "train field.nersc --model smoother --mass -0.3 --recipe r.toml -o m";
    assert_eq!(stderr(&finish(&mut folder.command(line), 0)).matches("resuming").count(), 2);
}
