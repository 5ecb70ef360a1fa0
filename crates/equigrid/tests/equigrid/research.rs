//! The bench for researchers: going on with a training, watching it, and varying the model.

use std::process::Stdio;
use std::time::Duration;

use serde_json::Value;

use crate::support::*;

const TRAIN: &str = "train field --mass -0.4 --model galerkin --block 2x2x2x2 --recipe r.toml";

fn folder(steps: usize) -> Folder {
    let folder = Folder::new();
    let local = format!("shared.steps = 2\ntraining.steps = {steps}");
    folder.write("r.toml", SHORT.replace("shared.steps = 2\ntraining.steps = 2", &local));
    folder
}

fn last_stage(report: &Value) -> &Value {
    report["stages"].as_array().unwrap().last().unwrap()
}

fn counts(stage: &Value) -> Vec<f64> {
    stage["held_out"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|look| look["iterations"].as_f64())
        .collect()
}

#[test]
fn a_loaded_model_trains_on_from_where_its_history_ends() {
    let folder = folder(20);
    let first = folder.json(&format!("{TRAIN} -o a"));
    let further = folder.json("train field --load a --steps 150 -o b");
    let [before, after] = [&first, &further].map(last_stage);
    assert_eq!(further["settings"]["joint"]["training"]["steps"], 170);
    assert_eq!(counts(after).first(), counts(before).last());
    assert_near(&[number(&after["first_cost"]) / number(&before["last_cost"])], &[1.0], 1e-3);
    assert!(
        number(&after["last_cost"]) < number(&after["first_cost"])
            && counts(after)[3] < counts(after)[0]
    );

    let history: Vec<Value> = serde_json::from_slice(&folder.read("b.history.json")).unwrap();
    assert_eq!(history[history.len() - 2..], [before.clone(), after.clone()]);
    assert!(String::from_utf8_lossy(&folder.read("b.history.svg")).contains("outer iterations"));

    folder.write("other.toml", "smoother.depth = 3");
    folder.refuses("train field --load a --recipe other.toml -o c", 2, &["keeps its recipe"]);
    folder.json("train field --mass -0.4 -o fast");
    folder.refuses("train field --load fast -o c", 2, &["no weights"]);
}

#[test]
fn the_checkpoints_of_a_killed_training_solve_and_train_to_the_same_model() {
    let folder = folder(120);
    let mut command = folder.command(&format!("{TRAIN} --checkpoint-every 0 -o killed"));
    let mut child = command.stderr(Stdio::null()).stdout(Stdio::null()).spawn().unwrap();
    let has_begun = || {
        let mut entries =
            std::fs::read_dir(folder.path("killed.checkpoints")).into_iter().flatten().flatten();
        entries.any(|entry| entry.file_name().to_string_lossy().starts_with("whole-model"))
    };
    while !has_begun() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(2));
    }
    child.kill().and_then(|()| child.wait()).unwrap();

    let solve = folder.json("solve field --mass -0.3 --load killed.checkpoints");
    assert!(
        solve["notes"][0].as_str().unwrap().contains("of the whole model")
            && solve["model"] == "galerkin"
    );
    assert!(
        2.0 * iterations(&solve) < iterations(&folder.json("solve field --mass -0.3 --model none"))
    );
    folder.json("generate --lattice 4x4x4x8 --sweeps 2 -o other");
    folder.refuses(
        "solve other --mass -0.4 --load killed.checkpoints",
        1,
        &["another gauge field"],
    );
    folder.refuses("train other --load killed.checkpoints -o c", 1, &["other fields"]);

    folder.json("train field --load killed.checkpoints -o resumed");
    folder.json(&format!("{TRAIN} -o whole"));
    assert!(folder.read("resumed") == folder.read("whole"));
    assert_eq!(folder.read("resumed.history.json"), folder.read("whole.history.json"));
}

#[test]
fn a_scan_saves_its_models_and_loads_them_again() {
    let folder = folder(10);
    let line =
        "scan field --models galerkin --block 2x2x2x2 --recipe r.toml --sources 1 -o out --masses";
    let first = folder.json(&format!("{line} -0.4,-0.39"));
    let longer = folder.json(&format!("{line} -0.4,-0.39,-0.38 --critical-mass auto"));
    assert!(
        first["rows"][0]["curves"] != Value::Array(vec![])
            && longer["rows"][2]["curves"] == Value::Array(vec![])
    );
    assert_eq!(longer["rows"][2]["setup_seconds"], first["rows"][0]["setup_seconds"]);
    let critical = folder.json("spectrum field --mass 0 --count 1")["critical_mass"].clone();
    assert_near(&[number(&longer["critical_mass"])], &[number(&critical)], 1e-6);
    assert!(String::from_utf8_lossy(&folder.read("out/iterations.svg")).contains("critical mass"));
    assert!(!folder.path("out/checkpoints").exists());

    let loaded = folder
        .json("scan field --load out/galerkin.safetensors --sources 1 -o more --masses -0.39");
    assert_eq!(loaded["rows"][0]["iterations"], first["rows"][1]["iterations"]);
}

#[test]
fn recipes_vary_the_paths_the_features_and_the_pooling() {
    let folder = Folder::new();
    let size = |keys: &str| {
        let short = "restriction.training.steps = 3\ncoarse.training.steps = 3\nsmoother.training.steps = 30\n\
                     joint.shared.steps = 0\njoint.training.steps = 0\nsmoother.depth = 2\nsmoother.kind = 'ptc'";
        folder.write("r.toml", format!("{short}\n{keys}"));
        folder.json("train field --mass 0.5 --model plain --block 2x2x2x2 --recipe r.toml -o m");
        let loaded = iterations(&folder.json("solve field --mass 0.5 --load m"));
        assert_eq!(loaded, iterations(&folder.json("solve field --mass 0.5 --recipe m")), "{keys}");
        folder.read("m").len()
    };
    let (usual, trained) = (size(""), "restriction.fitted_start = false");
    for keys in [
        "smoother.paths = ['x', 'xx']",
        "coarse.paths = ['x', 'xy']",
        "smoother.features = 3",
        "restriction.sets = 10",
    ] {
        assert!(size(keys) > usual + 1000, "{keys}");
    }
    let few = format!("{trained}\nrestriction.sets = 2\nrestriction.smearing = 0.05");
    assert!(size(&few) < size(&format!("{few}\nrestriction.features = 2")) && size(&few) < usual);
    folder.write("r.toml", "smoother.paths = ['w']");
    folder.refuses(
        "train field --mass 0 --model plain --recipe r.toml -o m",
        2,
        &["smoother.paths", "`w`"],
    );
}
