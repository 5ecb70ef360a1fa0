//! Model files and checkpoints.

use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use equigrid::Recipe;
use equigrid::gauge::{GaugeField, Transformation};
use equigrid::io::{Format, MODEL_FORMAT, TensorFile, Tensors};
use equigrid::lattice::{Lattice, Seed};
use serde_json::{Value, json};

use crate::support::*;

mod ensemble;

#[test]
fn every_model_loads_on_other_threads_and_on_a_gauge_transform() {
    let folder = Folder::new();
    let field = folder.gauge("field");
    let omega = Transformation::random(field.lattice(), Seed::new(5));
    folder.write_gauge("turned", &field.transformed(&omega).unwrap(), Format::Nersc);
    let source = random_source_on(&field, 0);
    folder.write_spinors("turned.npy", &[omega.apply(&source).unwrap()]);

    for name in Recipe::NAMES {
        let model = format!("field --mass -0.2 --model {name} --recipe short.toml");
        assert!(number(&folder.json(&format!("train {model} -o m"))["seconds"]) >= 0.0);
        let fresh = folder.json(&format!("solve {model}"));
        let loaded = folder.json("solve field --mass -0.2 --load m --threads 2");
        let turned = folder.json("solve turned --mass -0.2 --load m --source turned.npy");
        assert_eq!(iterations(&loaded), iterations(&fresh), "{name}");
        assert!((iterations(&turned) - iterations(&fresh)).abs() <= 1.0, "{name}");
        assert!(loaded["model"] == *name && turned["notes"] == json!([]), "{turned}");
        assert_eq!(folder.json("verify field m")["passed"], true, "{name}");
    }
}

#[test]
fn another_operator_gives_a_note_and_another_size_needs_ptc() {
    let folder = Folder::new();
    folder.json("generate --lattice 4x4x4x8 --sweeps 10 -o other");
    folder.json("generate --lattice 4x4x4x4 --sweeps 10 -o small");
    folder.json("train field --mass -0.2 -o fast");
    folder.write("ptc.toml", "model = 'smoother'\n[smoother]\nkind = 'ptc'\ntraining.steps = 20\n[joint]\nshared.steps = 0\ntraining.steps = 0");
    folder.json("train field --mass -0.2 --recipe ptc.toml -o ptc");
    for (line, note) in [
        ("field --mass -0.1 --load fast", "another mass"),
        ("field --mass -0.2 --csw 0 --load fast", "another csw"),
        ("field --mass -0.2 --boundary periodic --load fast", "other boundary"),
        ("other --mass -0.2 --load fast", "another gauge field"),
        ("small --mass -0.2 --load ptc", "another lattice"),
    ] {
        let notes = folder.json(&format!("solve {line}"))["notes"].take();
        assert!(notes[0].to_string().contains(note) && notes[1].is_null(), "{line}: {notes}");
    }
}

#[test]
fn a_set_up_that_pooling_cannot_hold_is_saved_whole() {
    let folder = Folder::empty();
    let cold = GaugeField::unit(&Lattice::new([4, 4, 4, 8]).unwrap());
    let omega = Transformation::random(cold.lattice(), Seed::new(5));
    folder.write_gauge("cold", &cold, Format::Nersc);
    folder.write_gauge("turned", &cold.transformed(&omega).unwrap(), Format::Nersc);

    folder.write("r.toml", "restriction.kind = 'fitted-lazily'");
    let action = "--mass 0.01 --boundary periodic";
    folder.json(&format!("train cold {action} --recipe r.toml -o m"));
    let solve = |line| iterations(&folder.json(&format!("solve {line} {action}")));
    let fresh = solve("cold --recipe r.toml");
    assert_eq!(solve("cold --load m"), fresh);
    assert!((solve("turned --load m") - fresh).abs() <= 1.0);
}

/// Rewrites the stored recipe of the model file `m`.
fn edit_recipe(folder: &Folder, edit: impl Fn(&mut Value)) {
    let file = TensorFile::open(folder.path("m"), MODEL_FORMAT).unwrap();
    let read = |info: &equigrid::io::TensorInfo| {
        (
            info.name.clone(),
            file.read::<f64>(&info.name, &Lattice::new(info.dims).unwrap()).unwrap(),
        )
    };
    let fields: Vec<_> = file.tensors().map(read).collect();
    let mut recipe = serde_json::from_str(&file.metadata()["recipe"]).unwrap();
    edit(&mut recipe);
    let mut tensors = Tensors::new(MODEL_FORMAT);
    for (key, value) in file.metadata() {
        tensors.set(key, value);
    }
    for (name, field) in &fields {
        tensors.add(name, field);
    }
    folder.write("m", tensors.set("recipe", recipe.to_string()).to_bytes().unwrap());
}

#[test]
fn a_setting_that_a_file_lacks_is_filled_in_and_one_from_the_future_is_refused() {
    let folder = Folder::new();
    folder.json("train field --mass 0 -o m");
    let before = folder.json("solve field --mass 0 --load m");
    edit_recipe(&folder, |recipe| drop(recipe["coarse"].as_object_mut().unwrap().remove("kind")));
    assert_eq!(folder.json("solve field --mass 0 --load m")["settings"], before["settings"]);
    edit_recipe(&folder, |recipe| recipe["coarse"]["novelty"] = json!(1));
    folder.refuses("solve field --mass 0 --load m", 1, &["coarse.novelty", "version"]);
}

#[test]
fn a_damaged_model_is_refused() {
    let folder = Folder::new();
    folder.json("train field --mass 0 -o m");
    let mut bytes = folder.read("m");
    let middle = bytes.len() / 2;
    bytes[middle] ^= 4;
    folder.write("m", bytes);
    folder.refuses("solve field --mass 0 --load m", 1, &["checksum", "vectors"]);
}

#[test]
fn a_killed_training_resumes_to_the_same_file() {
    let folder = Folder::new();
    folder.write("r.toml", "model = 'chiral'\nmass = 0\n[smoother]\ndepth = 2\ntraining.steps = 400\n[joint]\ntraining.steps = 5");
    let checkpoints = || {
        let entries =
            std::fs::read_dir(folder.path("m.checkpoints")).into_iter().flatten().flatten();
        entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("smoother.")).count()
    };
    let kill = |line: &str| {
        let (mut command, before) = (folder.command(line), checkpoints());
        let mut child =
            command.args(["--checkpoint-every", "0"]).stderr(Stdio::null()).spawn().unwrap();
        while checkpoints() == before {
            assert!(child.try_wait().unwrap().is_none(), "it ended without a checkpoint");
            std::thread::sleep(Duration::from_millis(1));
        }
        child.kill().and_then(|()| child.wait()).unwrap();
        assert!(!folder.path("m").exists());
    };
    let line = "train field --recipe r.toml -o m";
    let finish_and_take = || {
        let log = stderr(&finish(&mut folder.command(line), 0));
        let bytes = folder.read("m");
        std::fs::remove_file(folder.path("m")).unwrap();
        assert_eq!(checkpoints(), 1, "only that of the other seed is to stay");
        (log.contains("resuming"), bytes)
    };

    kill(&format!("{line} --seed 9"));
    let (resumed, whole) = finish_and_take();
    assert!(!resumed, "the checkpoint of another seed was used");
    kill(line);
    assert!(finish_and_take() == (true, whole));
    folder.json(&format!("{line} --seed 9"));
    assert!(!folder.path("m.checkpoints").exists());
}

#[test]
fn version_1_files_load_and_work_as_they_did() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/version-1");
    let expected = std::fs::read(fixtures.join("iterations.json")).unwrap();
    let expected: Value = serde_json::from_slice(&expected).unwrap();
    let folder = Folder::empty();
    for (name, count) in expected.as_object().unwrap() {
        let mut command = folder.command("solve --mass -0.3 --json");
        command.arg(fixtures.join("field.nersc")).arg("--load");
        let result = json(command.arg(fixtures.join(format!("{name}.safetensors"))));
        assert!(result["model"] == *name && result["notes"] == json!([]), "{result}");
        assert!(iterations(&result) <= number(count) + 1.0, "{name}: {result}");
    }
    assert_eq!(expected.as_object().unwrap().len(), 7);
}
