//! An action's parameters reach every command and every stored file.

use equigrid::Action;
use serde_json::{Value, json};

use crate::support::*;

fn everything() -> Value {
    json!({
        "csw": 1.2, "boundary": "open", "cf": 1.1, "mu": 0.02, "smear": "hyp:1:0.75,0.6,0.3",
        "rho": 0.03, "projection": "polar", "xi0": 1.5, "nu": 1.2, "cs": 1.3, "ct": 0.9, "clover": "exponential",
    })
}

fn flags() -> String {
    let flag = |name: &str| format!(" --{name} {}", everything()[name]);
    names().map(flag).collect()
}

/// Domain walls go with few of the others, and have tests of their own.
fn names() -> impl Iterator<Item = &'static str> {
    Action::PARAMETERS.iter().map(|parameter| parameter.name).filter(|&name| name != "domain_wall")
}

#[track_caller]
fn assert_has_everything(settings: &Value) {
    for name in names() {
        assert_eq!(settings[name], everything()[name], "{name}");
    }
}

#[test]
fn flags_records_and_model_files_hand_the_action_on() {
    let folder = Folder::new();
    let trained = folder.json(&format!("train field --mass 0 {} -o m", flags()));
    folder.write("result.json", trained.to_string());
    for line in [
        "verify field m",
        "solve field --recipe result.json --load m",
        "spectrum field --recipe m --count 1",
        "scan field --recipe result.json --masses 0,0.1 --sources 1 -o d",
        "solve field --recipe d/recorded.toml --mass 0",
    ] {
        let result = folder.json(line);
        assert_has_everything(&result["settings"]);
        assert!(!result["notes"].to_string().contains("trained"), "{line}: {}", result["notes"]);
    }
    assert_has_everything(
        &serde_json::from_slice::<Value>(&folder.read("d/scan.json")).unwrap()["settings"],
    );

    let notes = folder.json("solve field --recipe m --load m --mu 0 --smear none")["notes"].take();
    assert!(notes[0].to_string().contains("another mu (0.02, not the default)"), "{notes}");
    assert!(notes[1].to_string().contains("another smear"), "{notes}");
}

#[test]
fn a_scan_does_not_take_over_the_rows_of_another_action() {
    let folder = Folder::new();
    let scan =
        |flags| folder.json(&format!("scan field --masses 0 --models bicgstab -o d {flags}"));
    scan("--mu 0.1");
    scan("--mu 0.1");
    assert!(!folder.path("d/scan.1.json").exists());
    scan("--mu 0.1 --cs 1.5");
    assert!(folder.path("d/scan.1.json").exists());
}

#[test]
fn each_action_passes_verify() {
    let folder = Folder::new();
    for action in
        ["--mu 0.05", "--boundary open", "--smear hyp:1:0.75,0.6,0.3", "--smear stout:3:0.1"]
    {
        assert_eq!(folder.json(&format!("verify field fast --mass -0.1 {action}"))["passed"], true);
    }
}

#[test]
fn the_spectrum_of_a_twist_is_the_conjugate_of_its_opposites() {
    let folder = Folder::new();
    let [up, down] = [0.05, -0.05].map(|mu| {
        numbers(
            &folder.json(&format!("spectrum field --mass 0 --count 1 --mu {mu}"))["eigenvalues"][0],
        )
    });
    assert!(up[1].abs() > 1e-4);
    assert_near(&up, &[down[0], -down[1]], 1e-6);
}

#[test]
fn an_exponentiated_clover_term_has_no_gap_at_its_critical_mass() {
    let folder = Folder::new();
    let spectrum =
        |mass| folder.json(&format!("spectrum field --count 1 --clover exponential --mass {mass}"));
    let critical = number(&spectrum(0.0)["critical_mass"]);
    assert_near(&[number(&spectrum(critical)["eigenvalues"][0][0])], &[0.0], 1e-6);
}
