//! `solve` with guesses, on several masses, and over an ensemble.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use equigrid::lattice::{Field, Lattice, Seed};
use equigrid::{Action, Dirac};
use serde_json::Value;

use crate::support::*;

/// With the fields `a.1`, `a.2` and `a.3`.
fn ensemble() -> Folder {
    let folder = Folder::empty();
    for seed in 1..=3 {
        folder.json(&format!("generate --lattice 4x4x4x4 --sweeps 3 --seed {seed} -o a.{seed}"));
    }
    folder
}

/// The result of a command that ends with `status`, and how many fields it took from an earlier run.
fn run(folder: &Folder, line: &str, status: i32) -> (Value, usize) {
    let output = finish(&mut folder.command(&format!("{line} --json")), status);
    (serde_json::from_slice(&output.stdout).unwrap(), stderr(&output).matches("resumed").count())
}

#[test]
fn a_guess_saves_iterations_and_must_fit_the_sources() {
    let folder = Folder::new();
    let line = "solve field --mass -0.3 --sources 2";
    let plain = folder.json(&format!("{line} -o exact.npy"));
    folder.json(&format!("{line} --tol 1e-5 -o rough.npy"));
    let guessed = folder.json(&format!("{line} --guess rough.npy"));
    assert!(2.0 * iterations(&guessed) < iterations(&plain));
    assert!(of_solves(&guessed, "residual").iter().all(|&residual| residual <= 1e-8));
    folder.write("r.toml", "guess = 'exact.npy'\nmodel = 'fast'");
    assert_eq!(of_solves(&folder.json(&format!("{line} --recipe r.toml")), "iterations"), [0.0; 2]);

    let small = Field::random(&Lattice::new([4; 4]).unwrap(), 12, Seed::new(1));
    folder.write_spinors("small.npy", &[small]);
    folder.refuses("solve field --mass 0 --guess small.npy", 1, &["--guess", "4x4x4x4", "4x4x4x8"]);
    folder.refuses("solve field --mass 0 --guess exact.npy", 1, &["guesses is 2", "sources 1"]);
    folder.refuses(&format!("{line} --guess exact.npy -o exact.npy"), 2, &["also an input"]);
}

#[test]
fn several_masses_share_the_set_up_of_the_lightest() {
    let folder = Folder::new();
    let result = folder.json("solve field --masses 0.1 -0.5,-0.3 --model fast -o x{mass}.npy");
    let (gauge, results) = (folder.gauge("field"), result["masses"].as_array().unwrap());
    let source = random_source_on(&gauge, 0);
    assert_eq!(results.len(), 3);
    for (result, mass) in results.iter().zip([0.1, -0.5, -0.3]) {
        assert!(result["mass"] == mass && result["settings"]["mass"] == mass);
        let x = &folder.spinors(&format!("x{mass}.npy"), gauge.lattice())[0];
        let image = Dirac::new(&gauge, Action::new(mass)).unwrap().apply(x).unwrap();
        assert!(relative_distance(&image, &source) <= 1e-8);
    }
    // Only a set-up at this very mass gives the bits of a run of its own.
    let alone = |mass| {
        of_solves(&folder.json(&format!("solve field --mass {mass} --model fast")), "residual")
    };
    assert_eq!(of_solves(&results[1], "residual"), alone(-0.5));
    assert_ne!(of_solves(&results[2], "residual"), alone(-0.3));

    folder.write("result.json", result.to_string());
    let again = folder.json("solve field --recipe result.json");
    assert_eq!(of_solves(&again["masses"][2], "residual"), of_solves(&results[2], "residual"));
    folder.write("both.toml", "mass = 0.5\nmasses = [0, 1]");
    assert_eq!(folder.json("solve field --recipe both.toml")["mass"], 0.5);
    folder.refuses("solve field --masses 0,1 -o x.npy", 2, &["{mass}"]);
    folder.refuses("solve field --masses 0,1,0", 2, &["0 twice"]);
    folder.refuses("solve field --masses 0,1 --kappa 0.1", 2, &["--masses", "--kappa"]);
}

#[test]
fn each_field_of_an_ensemble_gets_the_result_that_it_gets_alone() {
    let folder = ensemble();
    let (result, _) = run(&folder, "solve a.1 a.2 --mass 0 --source point -o {field}.npy", 0);
    assert_eq!(folder.names(), ["a.1", "a.1.npy", "a.2", "a.2.npy", "a.3"]);
    for (index, name) in ["a.1", "a.2"].into_iter().enumerate() {
        let alone = folder.json(&format!("solve {name} --mass 0 --source point -o x.npy"));
        let found = &result["fields"][index];
        assert!(found["field"] == name && found["pion"] == alone["pion"]);
        assert!(folder.read(&format!("{name}.npy")) == folder.read("x.npy"));
    }
    folder.refuses("solve a.1 a.2 --mass 0 -o x.npy", 2, &["{field}"]);
    folder.refuses("solve a.1 ./a.1 --mass 0 -o {field}.npy", 2, &["written twice"]);
    folder.refuses("solve a.1 a.2 --mass 0 -o {field}", 2, &["also an input"]);
    folder.refuses("solve a.1 a.2 --mass 0 --results a.3", 1, &["cannot write a.3"]);
}

#[test]
fn a_bad_file_costs_only_its_own_result() {
    let folder = ensemble();
    let whole = folder.read("a.2");
    folder.write("a.2", &whole[..whole.len() / 2]);
    let line = "solve a.1 a.2 a.3 --masses 0,1";
    let (first, _) = run(&folder, line, 1);
    assert!(first["fields"][1]["failure"].as_str().unwrap().contains("truncated"));
    assert!(of_solves(&first["fields"][2]["masses"][1], "residual")[0] <= 1e-8);

    folder.write("a.2", whole);
    let (second, resumed) = run(&folder, line, 0);
    assert!(resumed == 2 && second["fields"][2] == first["fields"][2]);
    assert!(of_solves(&second["fields"][1]["masses"][0], "residual")[0] <= 1e-8);
    assert_eq!(folder.names(), ["a.1", "a.2", "a.3"]);
}

#[cfg(unix)]
#[test]
fn the_same_command_resumes_after_a_kill() {
    let folder = ensemble();
    // The run cannot end before the kill: its lines overflow the pipe once nobody reads them.
    let line = "solve a.1 a.2 a.3 --mass -0.3 --sources 30 --solver cgnr";
    let mut command = folder.command(&format!("{line} -vv"));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().starts_with("field 2 of 3")));
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());

    let (result, resumed) = run(&folder, line, 0);
    let (fresh, none) = run(&folder, line, 0);
    assert_eq!((resumed, none), (1, 0));
    for index in 0..3 {
        let [found, expected] = [&result, &fresh].map(|result| &result["fields"][index]);
        assert_eq!(of_solves(found, "residual"), of_solves(expected, "residual"));
    }
}

#[test]
fn a_resumed_result_repeats_its_warning() {
    let folder = Folder::empty();
    folder.json("generate --lattice 2x2x2x64 --sweeps 1 -o long");
    for is_resumed in [false, true] {
        let line = "solve long --mass 1e6 --source point --results kept";
        let log = stderr(&finish(&mut folder.command(line), 0));
        assert!(log.contains("warning: long") && log.contains("are left out"), "{log}");
        assert_eq!(log.contains("resumed"), is_resumed);
    }
}

#[test]
fn a_kept_result_serves_only_while_nothing_has_changed() {
    let folder = ensemble();
    let line = "solve a.1 a.2 --mass 0 --results kept -o {field}.npy";
    let resumed = |flags: &str| run(&folder, &format!("{line} {flags}"), 0).1;
    assert_eq!([resumed(""), resumed("--threads 2")], [0, 2]);
    std::fs::remove_file(folder.path("a.1.npy")).unwrap();
    assert_eq!(resumed(""), 1);
    folder.write("a.2", folder.read("a.3"));
    assert_eq!(resumed(""), 1);
    for flags in ["--csw 1.1", "--tol 1e-6", "--seed 1", "--solver cgnr", "--source point"] {
        assert_eq!(resumed(flags), 0, "{flags}");
    }
    // Those runs have replaced the solutions.
    assert_eq!(resumed(""), 0);
    for entry in std::fs::read_dir(folder.path("kept")).unwrap() {
        std::fs::write(entry.unwrap().path(), "[").unwrap();
    }
    assert_eq!(resumed(""), 0);
}
