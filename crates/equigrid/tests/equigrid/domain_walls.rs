//! Domain-wall fermions in the program.

use serde_json::Value;

use crate::reference_actions::path;
use crate::support::*;

pub(crate) const WALLS: &str = "--domain-wall 4:1.4:1.5,0.5 --mass 0.2";

#[track_caller]
pub(crate) fn assert_same_correlators(found: &Value, expected: &Value, tolerance: f64) {
    for key in ["pion", "midpoint"] {
        let ratios =
            numbers(&found[key]).into_iter().zip(numbers(&expected[key])).map(|(a, b)| a / b);
        assert_near(&Vec::from_iter(ratios), &[1.0; 8], tolerance);
    }
}

#[test]
#[ignore = "needs EQUIGRID_REFERENCE_DIR"]
fn the_pion_and_the_midpoint_are_those_of_another_code() {
    let case: Value =
        serde_json::from_slice(&std::fs::read(path("fields/domain_wall.json")).unwrap()).unwrap();
    let [field, boundary] = ["field", "boundary"].map(|key| case[key].as_str().unwrap());
    let [ls, m5, b, c, mass] = ["ls", "m5", "b", "c", "mass"].map(|key| &case[key]);
    let folder = Folder::empty();
    folder.write("field", std::fs::read(path(&format!("fields/{field}"))).unwrap());
    let action =
        format!("field --domain-wall {ls}:{m5}:{b},{c} --mass {mass} --boundary {boundary}");
    folder.json(&format!("train {action} --steps 50 -o model"));
    for way in ["", "--solver cg", "--load model"] {
        assert_same_correlators(
            &folder.json(&format!("solve {action} --source point --tol 1e-11 {way}")),
            &case,
            2e-8,
        );
    }
}

#[test]
fn a_trained_preconditioner_serves_other_fields_and_masses_and_trains_on() {
    let folder = Folder::new();
    folder.json("generate --lattice 4x4x4x4 --sweeps 20 --seed 2 -o small");
    let counts = &folder.json(&format!("train small {WALLS} --steps 40 -o model"))["iterations"];
    assert!(number(&counts["learned"]) < number(&counts["plain"]));
    assert_eq!(folder.json("train small --load model -o model")["steps"], 80);

    let line = "solve field --domain-wall 4:1.4:1.5,0.5 --masses 0.3,0.1 --source point";
    let [plain, learned] = ["", "--load model"].map(|way| folder.json(&format!("{line} {way}")));
    for (plain, learned) in [0, 1].map(|mass| (&plain["masses"][mass], &learned["masses"][mass])) {
        assert_same_correlators(learned, plain, 1e-5);
        assert!(iterations(learned) < iterations(plain));
    }
    folder.write("again.json", learned.to_string());
    assert_eq!(
        folder.json("solve field --recipe again.json")["masses"][1]["pion"],
        learned["masses"][1]["pion"]
    );
    folder.refuses("solve field --mass 0.1 --load model", 1, &["domain walls 4:1.4:1.5,0.5"]);
    folder.refuses(
        "solve field --mass 0.1 --domain-wall 6:1.4:1.5,0.5 --load model",
        1,
        &["trained for", "not 6:"],
    );
}

#[test]
fn hadrons_have_the_residual_mass_of_a_solve_at_their_source() {
    let folder = Folder::new();
    let spectrum = folder.json(&format!("hadrons field {WALLS}"));
    let site = numbers(&spectrum["fields"][0]["sources"][0]);
    let solve = folder.json(&format!(
        "solve field {WALLS} --source point:{},{},{},{}",
        site[0], site[1], site[2], site[3]
    ));
    let [midpoint, pion] = ["midpoint", "pion"].map(|key| {
        let values = numbers(&solve[key]);
        values[(site[3] as usize + 1) % 8] + values[(site[3] as usize + 7) % 8]
    });
    let row = &spectrum["summary"][0];
    let first = number(&row["residual_mass"]["effective"][0]["points"][0]["value"]);
    assert_near(&[first * pion / midpoint], &[1.0], 1e-6);
    assert!(
        row["kappa"].is_null() && (0.5..2.0).contains(&(number(&solve["residual_mass"]) / first))
    );
}

#[test]
fn a_block_shrinks_to_the_memory() {
    let (folder, line) = (Folder::new(), format!("solve field {WALLS} --source point --json"));
    let tight = |gb: f64| {
        let output = folder.command(&line).env("EQUIGRID_MEMORY", gb.to_string()).output().unwrap();
        serde_json::from_slice::<Value>(&output.stdout).ok().filter(|_| output.status.success())
    };
    // What the process holds beside its fields differs from machine to machine.
    let least = (2..100).find_map(|steps| tight(0.005 * f64::from(steps))).unwrap();
    assert!(least["notes"][0].as_str().unwrap().contains("of twelve sources in a block"));
    assert_same_correlators(&least, &tight(10.0).unwrap(), 1e-5);
}

#[test]
fn what_does_not_go_with_them_is_named() {
    let folder = Folder::new();
    folder.write("clover.toml", "csw = 1");
    for (line, name) in [
        ("solve field --csw 1", "clover"),
        ("solve field --recipe clover.toml", "clover"),
        ("solve field --mu 0.1", "twisted"),
        ("solve field --boundary open", "open"),
        ("solve field --device cuda", "GPU"),
        ("solve field --model fast", "multigrid"),
        ("solve field --solver bicgstab", "BiCGStab"),
        ("solve field --guess x.npy", "--guess"),
        ("hadrons field --cheap-sources 2", "cheap"),
        ("train field --model chiral -o model", "multigrid"),
        ("hmc --lattice 4x4x4x4 --beta 6 -o chain", "hmc"),
        ("spectrum field", "spectrum"),
        ("verify field", "verify"),
    ] {
        folder.refuses(&format!("{line} {WALLS}"), 2, &["domain-wall", name]);
    }
    for (flags, name) in [
        ("4:1.8:1,0 --kappa 0.12", "kappa"),
        ("5:1.8:1,0 --mass 0", "even"),
        ("4:1.8 --mass 0", "LS:M5:B,C"),
        ("4:1.8:1,0 --masses 0,2", "at most 1"),
    ] {
        folder.refuses(&format!("solve field --domain-wall {flags}"), 2, &[name]);
    }
    folder.refuses("solve field --mass 0 --solver block-cg", 2, &["domain-wall"]);
}
