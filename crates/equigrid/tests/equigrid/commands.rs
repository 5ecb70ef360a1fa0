//! Every command, with its JSON keys.

use std::process::Stdio;

use equigrid::gauge::GaugeField;
use equigrid::io::{Format, SpinorFile};
use equigrid::lattice::{Isa, Lattice, Seed};
use equigrid::{Action, Dirac, pion_correlator, point_source, random_source};
use serde_json::json;

use crate::support::*;

#[test]
fn info_describes_the_file() {
    let folder = Folder::new();
    let (info, field) = (folder.json("info field"), folder.gauge("field"));
    assert_eq!((&info["format"], &info["dims"]), (&json!("nersc"), &json!([4, 4, 4, 8])));
    assert_eq!((&info["checksum"], &info["notes"]), (&json!("ok"), &json!([])));
    assert_eq!(info["plaquette"], field.plaquette());
    assert_eq!(info["link_trace"], field.link_trace());
    assert!((0.56..0.63).contains(&field.plaquette()));
    let text = finish(&mut folder.command("info field"), 0).stdout;
    assert!(String::from_utf8(text).unwrap().contains("4x4x4x8"));
}

#[test]
fn generate_depends_on_the_seed_and_start_alone() {
    let folder = Folder::empty();
    let links = |flags: &str| {
        folder.json(&format!(
            "generate --lattice 4x4x4x4 --beta 6 --sweeps 2 --overwrite -o f {flags}"
        ));
        folder.gauge("f").to_vec()
    };
    let first = links("--seed 1");
    assert!(first == links("--seed 1 --threads 3"));
    assert!(first != links("--seed 2") && first != links("--seed 1 --start hot"));
}

#[test]
fn generate_finds_a_charge_or_says_that_it_cannot() {
    let folder = Folder::empty();
    let line = "generate --lattice 4x4x4x4 --beta 6 --sweeps 10 --candidates 3 --separation 2";
    folder.refuses(&format!("{line} --charge -5 -o f"), 1, &["charge -5"]);
    assert!(folder.names().is_empty());
    let found = folder.json(&format!("{line} --charge 0 -o f"));
    let measured = folder.json("measure f --flow 10 --flow-step 0.125");
    assert!(found["q_5li"] == measured["q_5li"] && number(&found["q_5li"]).abs() < 0.1);
}

#[test]
fn convert_keeps_every_link() {
    let folder = Folder::new();
    for (target, format) in [
        ("a.lime", "ildg"),
        ("a.npy", "npy"),
        ("a.cnfg", "openqcd"),
        ("a.nersc --format ildg --input-format nersc", "ildg"),
    ] {
        assert_eq!(folder.json(&format!("convert field {target}"))["format"], format);
        let name = target.split(' ').next().unwrap();
        assert!(folder.gauge(name).to_vec() == folder.gauge("field").to_vec());
    }
    assert_eq!(folder.json("info a.npy")["checksum"], "not checked");
    assert_eq!(folder.json("info a.npy --npy-axes tzyx")["dims"], json!([8, 4, 4, 4]));
    folder.refuses("info a.lime --format nersc", 1, &["`ildg`, not `nersc`"]);
    folder.refuses("info a.lime --dims 4x4x4x4", 1, &["4x4x4x8", "4x4x4x4"]);
    folder.refuses("convert field a.milc", 2, &["not written"]);
}

#[test]
fn measure_smears_and_flows() {
    let folder = Folder::new();
    let field = folder.gauge("field");
    for (flags, field) in [
        ("", field.clone()),
        ("--stout 2", field.stout(0.1, 2).unwrap()),
        ("--flow 0.1", field.flow(0.1, 0.02).unwrap()),
    ] {
        let result = folder.json(&format!("measure field {flags}"));
        let found = ["plaquette", "q_clover", "q_5li"].map(|key| number(&result[key]));
        assert_eq!(found, [field.plaquette(), field.clover_charge(), field.five_loop_charge()]);
    }
}

#[test]
fn spectrum_of_the_free_field_starts_at_its_lowest_momentum() {
    let folder = Folder::empty();
    let cold = GaugeField::unit(&Lattice::new([2, 2, 2, 8]).unwrap());
    folder.write_gauge("cold", &cold, Format::Nersc);
    let result = folder.json("spectrum cold --mass -0.25 --count 1");
    let (sin, cos) = (std::f64::consts::PI / 8.0).sin_cos();
    assert_near(&numbers(&result["eigenvalues"][0]), &[0.75 - cos, sin], 1e-7);
    assert_near(&[number(&result["critical_mass"])], &[cos - 1.0], 1e-7);
}

#[test]
fn point_sources_give_the_pion_and_twelve_solutions() {
    let folder = Folder::new();
    let result = folder.json("solve field --mass -0.3 --model fast --source point -o x.npy");
    assert!(result["model"] == "fast" && number(&result["setup_seconds"]) > 0.0);
    let dirac = Dirac::new(&folder.gauge("field"), Action::new(-0.3)).unwrap();
    let solutions = folder.spinors("x.npy", dirac.lattice());
    assert_eq!(numbers(&result["pion"]), pion_correlator(&solutions));
    assert!(solutions.len() == 12 && of_solves(&result, "seconds").iter().all(|&s| s > 0.0));
    for (index, x) in solutions.iter().enumerate() {
        let b = point_source(dirac.lattice(), index).unwrap();
        assert!(relative_distance(&dirac.apply(x).unwrap(), &b) <= 1e-8);
    }
}

#[test]
fn solutions_have_the_shape_of_their_sources() {
    let folder = Folder::new();
    let lattice = Lattice::new([4, 4, 4, 8]).unwrap();
    folder.write_spinors("b.npy", &[random_source(&lattice, Seed::new(0), 0)]);
    for (flags, count, has_axis) in
        [("", 1, false), ("--sources 3", 3, true), ("--source b.npy", 1, true)]
    {
        folder.json(&format!("solve field --mass 0 -o x.npy {flags}"));
        let file = SpinorFile::open(folder.path("x.npy"), &lattice).unwrap();
        assert_eq!((file.count(), file.has_leading_axis()), (count, has_axis));
    }
}

#[test]
fn few_sources_get_bicgstab_and_then_the_model_if_it_fails() {
    let folder = Folder::new();
    let plain = folder.json("solve field --mass -0.3");
    assert!(plain["solver"] == "bicgstab" && plain["notes"].to_string().contains("BiCGStab"));
    let named = folder.json("solve field --mass -0.3 --solver fgmres");
    assert!(named["model"] == "fast" && named["notes"] == json!([]));

    let limit = (iterations(&plain) + iterations(&named)) as usize / 2;
    let rescued = folder.json(&format!("solve field --mass -0.3 --max-iterations {limit}"));
    assert!(rescued["model"] == "fast" && rescued["notes"].to_string().contains("failed"));
    assert_eq!(iterations(&rescued), iterations(&named));
    folder.json("solve field --mass -0.3 --solver bicgstab --model none");
    folder.refuses("solve field --mass -0.3 --solver bicgstab --model fast", 2, &["no model"]);
}

#[test]
fn a_slow_bicgstab_leaves_the_sources_to_the_model() {
    let folder = Folder::new();
    for (mass, quickest) in [("0", "bicgstab"), ("-1", "fgmres")] {
        let solves =
            folder.json(&format!("solve field --mass {mass} --sources 4"))["solves"].take();
        let solvers = [0, 1, 2, 3].map(|index| solves[index]["solver"].clone());
        assert_eq!(solvers, [quickest; 4], "{solves}");
    }
}

#[test]
fn scan_writes_its_rows_and_can_be_repeated_from_its_record() {
    let folder = Folder::new();
    let first = folder.json("scan field --masses -0.1 -2e-1,0 --models none,fast bicgstab -o a");
    assert_eq!(first["settings"]["masses"], json!([-0.1, -0.2, 0.0]));
    for name in ["scan.csv", "scan.json", "iterations.svg", "seconds.svg"] {
        assert!(folder.path("a").join(name).is_file(), "{name}");
    }
    let second = folder.json("scan field --recipe a/recorded.toml -o b");
    assert_eq!(first["settings"], second["settings"]);
    let [first, second] = [&first, &second].map(|result| result["rows"].as_array().unwrap());
    assert_eq!(first.len(), 9);
    assert!(first.iter().zip(second).all(|(a, b)| a["residuals"] == b["residuals"]));
}

#[test]
fn verify_passes_a_model_and_fails_a_solve_that_is_cut_short() {
    let folder = Folder::new();
    folder.json("train field --kappa 0.13 --csw 1.5 --boundary 1,i,1,-1 -o model");
    let result = folder.json("verify field model");
    assert!(result["passed"] == true && result["notes"] == json!([]));
    assert!(result["checks"].as_array().unwrap().len() >= 8);

    let output = finish(&mut folder.command("verify field none --mass 0 --max-iterations 2"), 1);
    assert!(stderr(&output).contains("a solve reaches"));
    assert_eq!(String::from_utf8(output.stdout).unwrap().matches("FAILED").count(), 1);
}

#[test]
fn verify_passes_an_iterating_coarse_step_and_a_cold_field() {
    let folder = Folder::empty();
    for (field, block) in [("4x4x8x16 --sweeps 10", "2x2x2x2"), ("4x4x4x8 --sweeps 0", "2x2x2x4")] {
        folder.json(&format!("generate --lattice {field} --overwrite -o f"));
        let result = folder.json(&format!("verify f fast --mass 0.1 --block {block}"));
        assert_eq!(result["passed"], true, "{result}");
    }
}

#[test]
fn bench_times_the_instruction_set_that_is_asked_for() {
    let folder = Folder::empty();
    let result =
        json(folder.command("bench --lattice 4x4x4x4 --json").env("EQUIGRID_SIMD", "scalar"));
    assert_eq!(result["simd"], "scalar");
    for key in ["clover_f32_us", "clover_f64_us", "even_odd_f32_us", "read_gb_per_s"] {
        assert!(number(&result[key]) > 0.0, "{key}");
    }
}

#[test]
fn every_instruction_set_solves() {
    let folder = Folder::new();
    for isa in Isa::available() {
        let result = folder.json(&format!("solve field --mass 0 --simd {isa}"));
        assert!(result["simd"] == isa.name() && of_solves(&result, "residual")[0] <= 1e-8);
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = folder.command("solve field --mass 0");
    command.stdout(writer.try_clone().unwrap()).stderr(Stdio::from(writer));
    assert!(command.status().unwrap().success());
}
