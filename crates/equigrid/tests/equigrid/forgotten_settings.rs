//! A setting that changes the meaning of a run is used, refused or named.

use crate::support::*;

#[test]
fn a_models_action_must_be_given_again() {
    let folder = Folder::new();
    folder.json("train field --mass 0 --csw 1.7 --boundary periodic -o m");
    let solve = "solve field --mass 0.1 --load m";
    folder.refuses(solve, 2, &["csw = 1.7", "--csw"]);
    folder.refuses(&format!("{solve} --csw 1.7"), 2, &["boundary = periodic", "--boundary"]);
    folder
        .write("r.json", folder.json(&format!("{solve} --csw 1 --boundary periodic")).to_string());
    folder.json("solve field --recipe r.json");
    folder.json(&format!("{solve} --recipe m"));

    folder.write_gauge("open", &folder.gauge("field").opened(), equigrid::io::Format::Npy);
    folder.json("train open --mass 0 -o m");
    folder.json("solve open --mass 0 --load m");
    folder.refuses(solve, 2, &["open", "--boundary"]);
}

#[test]
fn a_recipes_quarks_make_no_dynamical_field_and_its_model_file_is_not_dropped() {
    let folder = Folder::new();
    folder.write("r.toml", "kappa = 0.12\nmasses = [0.1]\nload = \"m\"");
    let result = folder.json("generate --lattice 2x2x2x2 --sweeps 1 --recipe r.toml -o f");
    assert!(
        result["notes"].to_string().contains("`kappa`") && result["action"] == "quenched Wilson"
    );
    for command in ["train field -o other", "scan field -o sc"] {
        folder.refuses(&format!("{command} --recipe r.toml"), 2, &["`load`"]);
    }
    folder.json("train field -o m --recipe r.toml --model fast");
}

#[test]
fn a_model_that_the_flags_rule_out_is_refused_once() {
    let folder = Folder::new();
    for command in [
        "solve field field --mass 0 --model",
        "train field -o m --mass 0 --model",
        "scan field -o sc --masses 0 --models",
    ] {
        folder.refuses(&format!("{command} ensemble --mu 0.1"), 2, &["twisted mass"]);
    }
}
