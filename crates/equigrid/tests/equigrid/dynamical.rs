//! `equigrid hmc`.

use std::fs;

use serde_json::Value;

use crate::lost_work::Running;
use crate::support::*;

pub(crate) const SMALL: &str =
    "hmc --lattice 4x4x2x4 --beta 5.5 --kappa 0.12 --strange-kappa 0.11 --length 0.5";

fn files(folder: &Folder, directory: &str) -> Vec<(String, Vec<u8>)> {
    let names = fs::read_dir(folder.path(directory))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut all = Vec::from_iter(
        names
            .filter(|name| name.starts_with("field"))
            .map(|name| (name.clone(), folder.read(&format!("{directory}/{name}")))),
    );
    all.sort();
    all
}

pub(crate) fn of_trajectories(result: &Value, key: &str) -> Vec<f64> {
    result["trajectories"].as_array().unwrap().iter().map(|own| number(&own[key])).collect()
}

#[test]
fn a_run_that_is_killed_again_and_again_gives_the_fields_of_one_that_is_not() {
    let folder = Folder::empty();
    let line = "hmc --lattice 4x4x4x8 --beta 5.5 --kappa 0.12 --boundary open --solvers multigrid,cg --length 0.5 \
                --thermalise 4 --trajectories 6 --save-every 2";
    let whole = folder.json(&format!("{line} -o whole"));
    for (word, threads) in [("step 2, steps 4", 2), ("step 3, steps 6", 1), ("step 5, steps 6", 3)]
    {
        let running =
            Running::until(&folder, &format!("{line} -o pieces --threads {threads}"), word);
        folder.refuses("hmc -o pieces", 1, &["another run"]);
        drop(running);
    }
    // As if the kill had come between the checkpoint and its field.
    fs::remove_file(folder.path("pieces/field.0000004.nersc")).unwrap();
    let pieces = folder.json("hmc -o pieces");
    assert!(
        files(&folder, "whole").len() == 3 && files(&folder, "whole") == files(&folder, "pieces")
    );
    assert_eq!(of_trajectories(&pieces, "number"), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    assert_eq!(of_trajectories(&pieces, "delta_h"), of_trajectories(&whole, "delta_h"));
}

#[test]
fn a_failed_solve_stops_the_run_and_loses_nothing() {
    let (folder, line) = (Folder::empty(), format!("{SMALL} --thermalise 2 --save-every 1"));
    folder.json(&format!("{line} --trajectories 3 -o whole"));
    folder.json(&format!("{line} --trajectories 2 -o run"));
    folder.refuses(
        "hmc -o run --trajectories 3 --max-iterations 3",
        1,
        &["trajectory 3", "in the term", "3 iterations"],
    );
    assert!(files(&folder, "run") == files(&folder, "whole")[..2]);
    folder.json("hmc -o run --max-iterations 1000");
    assert!(files(&folder, "run") == files(&folder, "whole"));
}

#[test]
fn the_files_say_what_they_are_and_serve_other_commands() {
    let folder = Folder::empty();
    let result = folder.json(&format!("{SMALL} --gauge-action Iwasaki --csw 1.5 --thermalise 2 --trajectories 2 --save-every 2 -o run"));
    folder.json("convert run/field.0000002.nersc copy.lime");
    let info = folder.json("info copy.lime");
    assert!(info["sea"]["action"] == result["action"] && info["sea"]["trajectory"] == 2, "{info}");
    assert_near(&[number(&info["plaquette"])], &of_trajectories(&result, "plaquette")[1..], 1e-14);
    assert!(String::from_utf8(folder.read("run/history.svg")).unwrap().contains("thermalisation"));
    folder.refuses("generate --from copy.lime -o quenched", 2, &["--beta"]);
    assert_eq!(folder.json("solve copy.lime --recipe run/settings.json")["settings"]["csw"], 1.5);

    assert!(
        folder.json("solve copy.lime --mass 0.5")["notes"]
            .to_string()
            .contains("--csw is not that of its sea")
    );
    folder.refuses(
        "generate --recipe run/settings.json -o quenched",
        2,
        &["only the Wilson action"],
    );

    // The header is a command line, and the settings fix the whole scheme.
    let flags = result["action"].as_str().unwrap();
    let next = folder
        .json(&format!("hmc {flags} --from copy.lime --thermalise 0 --trajectories 1 -o next"));
    assert_eq!(next["action"], result["action"]);
    let fixed = folder.json(
        "hmc --recipe run/settings.json --from copy.lime --thermalise 1 --trajectories 0 -o fixed",
    );
    for key in ["twists", "solvers", "strange_range", "strange_solvers", "integrators"] {
        assert!(
            fixed["settings"][key].is_array() && fixed["settings"][key] == result["settings"][key],
            "{key}"
        );
    }
    assert_eq!(
        of_trajectories(
            &folder.json("hmc --recipe run/settings.json --trajectories 3 -o run"),
            "number"
        )
        .len(),
        3
    );
}

#[test]
fn a_field_that_rejections_repeat_counts_each_time_and_a_copy_does_not() {
    let folder = Folder::empty();
    let line = "hmc --lattice 4x4x4x4 --beta 5.5 --mass 0 --length 3 --integrators omf2:1,omf2:1 --thermalise 0";
    let result = folder.json(&format!("{line} --trajectories 2 --save-every 1 -o run"));
    assert_eq!(result["acceptance"], 0.0);
    let both = "run/field.0000001.nersc run/field.0000002.nersc";
    let result = folder.json(&format!("hadrons {both} --recipe run/settings.json"));
    assert!(
        result["field_count"] == 2 && result["fields"][1]["notes"] == serde_json::json!([]),
        "{result}"
    );
    folder.json("convert run/field.0000002.nersc copy.lime");
    folder.refuses(&format!("hadrons {both} copy.lime --mass 0"), 2, &["the same gauge field"]);
}

#[test]
fn a_directory_takes_no_other_chain() {
    let folder = Folder::empty();
    folder.json(&format!("{SMALL} --thermalise 0 --trajectories 1 --save-every 1 -o run"));
    for (flags, key) in [
        ("--beta 5.6", "`beta`"),
        ("--seed 1", "`seed`"),
        ("--boundary open", "`boundary`"),
        ("--twists 0.01", "`twists`"),
        ("--lattice 4x4x4x4", "`lattice`"),
    ] {
        folder.refuses(&format!("hmc -o run {flags}"), 2, &["another chain", key]);
    }
    let kept = files(&folder, "run");
    fs::remove_file(folder.path("run/checkpoint.safetensors")).unwrap();
    folder.refuses(&format!("{SMALL} -o run"), 2, &["no checkpoint"]);
    assert!(kept.len() == 1 && files(&folder, "run") == kept);
}

#[test]
fn what_has_no_force_or_no_sense_is_refused_at_once() {
    let folder = Folder::empty();
    for (flags, word) in [
        ("--smear hyp:1:0.75,0.6,0.3", "has no force"),
        ("--xi0 2", "isotropic"),
        ("--rho 0.1", "twists"),
        ("--twists 0.5 0.1", "must rise"),
        ("--integrators omf2:4", "2 or 3 integrators"),
        ("--integrators leapfrog:4,omf4:1", "omf2:STEPS"),
        ("--strange-range 1,1", "must rise"),
        ("--tol 1e-3", "exact"),
        ("--trajectories 1000001", "limit"),
        ("--format openqcd", "no header"),
        ("--save-every 0", "at least 1"),
    ] {
        folder.refuses(&format!("{SMALL} {flags} -o run"), 2, &[word]);
    }
    folder.refuses("hmc --lattice 4x4x4x4 --kappa 0.12 -o run", 2, &["--beta"]);
    assert!(folder.names().is_empty());
    folder.refuses("hmc --lattice 4x4x4x5 --beta 6 --kappa 0.12 -o run", 1, &["even"]);
    folder.refuses(
        "hmc --lattice 4x4x4x2 --beta 6 --mass 0 --boundary open -o run",
        1,
        &["four time"],
    );
}

/// The mean of `key` is within four errors of `value`, and its own is at most `most`.
fn assert_mean(result: &Value, key: &str, value: f64, most: f64) {
    let [found, error] = ["value", "error"].map(|part| number(&result[key][part]));
    assert!((found - value).abs() < 4.0 * error && error < most, "{key}: {found} +- {error}");
}

#[test]
#[ignore = "part of the reference suite"]
fn the_plaquette_is_that_of_the_sample_run_of_tmlqcd() {
    let line = "hmc --lattice 4x4x4x4 --beta 6 --kappa 0.177 --mu 0.5 --csw 0 --length 2 --trajectories 1500 --save-every 1500 -o run";
    let result = Folder::empty().json(line);
    assert_mean(&result, "plaquette", 0.62450, 5e-4);
    assert_mean(&result, "exp_delta_h", 1.0, 0.02);
}

/// Its `qcd1` gives 0.58924(44).
#[test]
#[ignore = "part of the reference suite"]
fn the_plaquette_with_a_strange_quark_is_that_of_openqcd() {
    let line = "hmc --lattice 4x4x4x6 --beta 2.3 --gauge-action iwasaki --kappa 0.125 --strange-kappa 0.12 --csw 1.5 \
                --boundary open --cf 1.2 --thermalise 30 --trajectories 150 --save-every 150 -o run";
    assert_mean(&Folder::empty().json(line), "plaquette", 0.58924, 2e-3);
}
