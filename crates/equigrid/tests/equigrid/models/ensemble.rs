//! `train FIELD...`, and its files on other fields.

use equigrid::gauge::GaugeField;
use equigrid::lattice::{Lattice, Seed};
use equigrid::multigrid::Checkpoints;
use equigrid::{Action, CheckpointDirectory, Dirac, Recipe};
use serde_json::json;

use crate::support::*;

fn folder() -> Folder {
    let folder = Folder::new();
    folder.json("generate --lattice 4x4x4x4 --sweeps 10 --seed 2 -o second");
    folder
}

#[test]
fn a_small_file_serves_other_fields_sizes_and_masses_without_a_note() {
    let folder = folder();
    let report = folder.json("train field second --mass -0.5 --recipe short.toml -o m");
    assert!(report["model"] == "ensemble" && report["fields"] == 2, "{report}");
    assert!(report["stages"][0]["stage"] == "filter" && report["notes"] == json!([]), "{report}");
    assert!(folder.read("m").len() < 4000);

    // The report is a recipe that repeats the training, on any number of threads.
    folder.write("report.json", report.to_string());
    folder.json("train field second --recipe report.json --threads 2 -o again");
    assert!(folder.read("again") == folder.read("m"));

    folder.json("generate --lattice 4x4x6x12 --sweeps 10 --seed 3 -o larger");
    for action in ["--mass -0.55", "--mass -0.2 --boundary periodic"] {
        let loaded = folder.json(&format!("solve larger {action} --load m"));
        let fast = folder.json(&format!("solve larger {action} --model fast --recipe short.toml"));
        assert!(loaded["model"] == "ensemble" && loaded["notes"] == json!([]), "{loaded}");
        assert!(iterations(&loaded) <= iterations(&fast) + 4.0, "{loaded}");
    }
    assert_eq!(folder.json("verify larger m")["passed"], true);

    folder.json("generate --lattice 4x4x4x4 --beta 8 --sweeps 10 -o finer");
    for (line, note) in [("finer", "another ensemble"), ("second --mu 0.01", "another mu")] {
        let notes = folder.json(&format!("solve {line} --mass 0 --load m"))["notes"].take();
        assert!(notes[0].to_string().contains(note) && notes[1].is_null(), "{line}: {notes}");
    }
}

#[test]
fn several_fields_need_shared_weights_and_are_never_overwritten() {
    let folder = folder();
    let line = "train field second --mass 0";
    for model in ["fast", "smoother"] {
        folder.refuses(&format!("{line} --model {model} -o m"), 2, &["2 fields", "ptc"]);
    }
    folder.refuses(&format!("{line} -o second"), 2, &["also an input"]);
    folder.refuses(&format!("{line} --mu 0.01 -o m"), 2, &["without the twisted mass"]);
    folder.refuses("train field absent --mass 0 -o m", 1, &["absent"]);
    assert!(!folder.path("m").exists());
    folder.json(&format!("{line} --model chiral --recipe short.toml -o m"));
}

#[test]
fn a_checkpoint_belongs_to_all_the_fields_of_its_training() {
    let (folder, lattice) = (Folder::empty(), Lattice::new([2; 4]).unwrap());
    let on = |seed| Dirac::new(&GaugeField::random(&lattice, Seed::new(seed)), Action::new(0.0));
    let store = |second| {
        let recipe = Recipe::named("ensemble").unwrap();
        CheckpointDirectory::new(folder.path("state"), &recipe, &on(1).unwrap(), 0)
            .with_field(&on(second).unwrap())
    };
    store(2).save("filter", &[0.5], &[]).unwrap();
    assert_eq!(
        [2, 3].map(|second| store(second).costs("filter").unwrap()),
        [Some(vec![0.5]), None]
    );
}
