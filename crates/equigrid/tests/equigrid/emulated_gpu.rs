//! The program and the library on the emulated GPU.

use equigrid::lattice::Seed;
use equigrid::{Action, Device, Dirac, Limits, Multigrid, Recipe, Solver};
use serde_json::Value;

use crate::dynamical::of_trajectories;
use crate::support::*;

const SMALL: &str = "--block 2x2x2x4";

/// The results of `line` on the CPU and on the card.
fn on_both(folder: &Folder, line: &str) -> [Value; 2] {
    ["cpu", "emulated"].map(|device| folder.json(&format!("{line} --device {device}")))
}

#[track_caller]
fn assert_alike([expected, found]: [&Value; 2]) {
    assert!(found["device"] == "emulated" && found["solver"] == expected["solver"], "{found}");
    assert_near(&of_solves(found, "iterations"), &of_solves(expected, "iterations"), 2.0);
    assert!(of_solves(found, "residual").iter().all(|&residual| residual <= 1e-8));
}

#[test]
fn a_propagator_is_that_of_the_cpu_and_its_record_repeats_it() {
    let folder = Folder::new();
    let results = on_both(&folder, &format!("solve field --mass -0.5 --source point {SMALL}"));
    assert_alike(results.each_ref());
    assert_near(&numbers(&results[1]["pion"]), &numbers(&results[0]["pion"]), 1e-7);
    folder.write("record.json", results[1].to_string());
    let again = folder.json("solve field --recipe record.json --threads 2");
    assert!(again["device"] == "emulated" && again["pion"] == results[1]["pion"]);
}

#[test]
fn actions_masses_levels_and_solvers_are_those_of_the_cpu() {
    let folder = Folder::new();
    for flags in [
        "--mass -0.5 --block 2x2x2x2 --levels 3",
        "--mass 2 --source z2:0 --model fast --heavy-quark-tol 1e-7",
        "--mass 0.5",
        "--mass 0 --solver cgnr --mu 0.1",
        "--mass 0.5 --model none",
    ] {
        assert_alike(on_both(&folder, &format!("solve field {flags}")).each_ref());
    }
    for action in ["--mu 0.05 --smear stout:1:0.1", "--clover exponential --boundary open"] {
        let results = on_both(&folder, &format!("solve field --masses -0.2,0.1 {SMALL} {action}"));
        (0..2).for_each(|mass| assert_alike(results.each_ref().map(|all| &all["masses"][mass])));
    }
}

#[test]
fn a_model_follows_a_chain_and_a_run_resumes_on_another_device() {
    let folder = Folder::new();
    folder.json("generate --from field --md 0.05 --count 2 -o next");
    let line = format!("solve field next.0001 next.0002 --mass -0.5 --follow {SMALL}");
    let results = on_both(&folder, &line);
    for field in 0..3 {
        let [expected, found] = results.each_ref().map(|all| &all["fields"][field]);
        assert_alike([expected, found]);
        assert_eq!(found["followed"], expected["followed"]);
    }
    let [first, resumed] = on_both(&folder, "solve field --mass 0.5 --results kept");
    assert_eq!(resumed["fields"], first["fields"]);
}

#[test]
fn stored_models_without_layers_go_to_the_card() {
    let folder = Folder::new();
    for model in ["fast --levels 3", "ensemble", "chiral"] {
        let line =
            format!("train field --mass -0.4 --recipe short.toml --block 2x2x2x2 --model {model}");
        folder.json(&format!("{line} -o model.safetensors"));
        let line = "solve field --mass -0.4 --load model.safetensors";
        match model {
            "chiral" => folder.refuses(&format!("{line} --device emulated"), 2, &["layers"]),
            _ => assert_alike(on_both(&folder, line).each_ref()),
        }
    }
}

#[test]
fn verify_and_bench_take_the_card() {
    let folder = Folder::new();
    let result = folder.json("verify field fast --mass -0.4 --mu 0.02 --device emulated");
    let names = result["checks"].as_array().unwrap().iter().map(|check| check["name"].to_string());
    assert!(result["passed"] == true && names.filter(|name| name.contains("GPU")).count() == 5);
    let result = folder.json("bench --lattice 4x4x4x4 --device emulated");
    for key in ["even_odd_f32_us", "clover_f64_us", "smoother_gb_per_s", "copy_gb_per_s"] {
        assert!(number(&result[key]) > 0.0);
    }
    // The emulated card has 8 GB.
    let mut command = folder.command("bench --lattice 48x48x48x48 --device emulated");
    let message = stderr(&finish(command.env("EQUIGRID_MEMORY", "unlimited"), 1));
    assert!(message.contains("not enough memory on the emulated GPU"), "{message}");
}

#[test]
fn a_model_moves_between_devices_and_is_saved_from_either() {
    let folder = Folder::new();
    let host = Dirac::new(&folder.gauge("field"), Action::new(-0.5)).unwrap();
    let (card, b) =
        (host.on(Device::Emulated).unwrap(), random_source_on(&folder.gauge("field"), 1));
    let iterations = |dirac: &Dirac, model: &Multigrid| {
        Solver::fgmres(dirac.problem(), model).solve(&b, Limits::default()).map(|x| x.iterations)
    };
    let mut model =
        Multigrid::train(&Recipe::named("fast").unwrap(), card.problem(), Seed::new(1)).unwrap();
    let expected = iterations(&card, &model).unwrap();
    assert!(iterations(&host, &model).unwrap_err().to_string().contains("different devices"));

    let bytes = equigrid::model_to_bytes("fast", &model, &card, 1).unwrap();
    for dirac in [&host, &card] {
        let loaded = equigrid::model_from_bytes(bytes.clone(), dirac).unwrap().model;
        model.update(dirac.problem()).unwrap();
        for model in [&loaded, &model] {
            assert!(iterations(dirac, model).unwrap().abs_diff(expected) <= 1);
        }
    }
    let near = |dirac| equigrid::search_spectrum(dirac, 1, Seed::new(1), equigrid::Search::Near);
    assert_eq!(near(&card).unwrap().0.values, near(&host).unwrap().0.values);
}

#[test]
fn hadrons_on_the_card_are_those_on_the_host() {
    let folder = Folder::new();
    let [found, expected] = ["emulated", "cpu"].map(|device| {
        let result = folder.json(&format!("hadrons field --masses 0.5,0.7 --device {device}"));
        assert_eq!(result["device"], device);
        crate::spectroscopy::effective(&result["mixed"][0]["pion"], 0)
    });
    assert_near(&found, &expected, 1e-6);
}

#[test]
fn a_trajectory_is_that_of_the_cpu() {
    let folder = Folder::new();
    let line = "hmc --from field --beta 5.5 --mass 0.5 --twists 0.5 --solvers multigrid,polynomial --length 0.05 \
                --integrators omf2:1,omf4:1 --thermalise 0 --trajectories 1 --json";
    let [expected, found] = ["cpu", "emulated"].map(|device| {
        let output =
            finish(&mut folder.command(&format!("{line} --device {device} -o {device}")), 0);
        assert!(!stderr(&output).contains("failed"), "{}", stderr(&output));
        of_trajectories(&serde_json::from_slice(&output.stdout).unwrap(), "delta_h")
    });
    assert!(found != expected);
    assert_near(&found, &expected, 1e-6);
}
