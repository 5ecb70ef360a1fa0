//! `solve` finds a solver that converges, and says what it cannot vouch for.

use equigrid::gauge::GaugeField;
use equigrid::io::Format;
use equigrid::lattice::{Field, Lattice, Seed};
use equigrid::linear::{C64, Vector};
use equigrid::{Action, Dirac, pion_correlator, point_source};
use serde_json::{Value, json};

use crate::support::*;

/// The result and the warnings of a command that must succeed.
fn run(folder: &Folder, line: &str) -> (Value, String) {
    let output = finish(&mut folder.command(&format!("{line} --json --quiet")), 0);
    (serde_json::from_slice(&output.stdout).unwrap(), stderr(&output))
}

/// The pion by the hopping series, which keeps the relative accuracy of every site.
fn pion_by_series(dirac: &Dirac) -> Vec<f64> {
    let sources: Vec<_> = (0..12).map(|i| point_source(dirac.lattice(), i).unwrap()).collect();
    let mut term = Field::<f64>::stack(&sources).unwrap();
    let (mut sum, step) = (term.zeros_like(), C64::from(1.0 / (4.0 + dirac.action().mass)));
    for _ in 0..100 {
        sum.axpy(step, &term);
        term.axpy(-step, &dirac.apply(&term).unwrap());
    }
    pion_correlator([&sum])
}

#[test]
fn a_heavy_quarks_tail_is_right() {
    let folder = Folder::empty();
    folder.json("generate --lattice 4x4x4x64 --sweeps 20 --seed 3 -o long");
    let exact = pion_by_series(&Dirac::new(&folder.gauge("long"), Action::new(2.0)).unwrap());
    let errors = |result: &Value| -> Vec<f64> {
        numbers(&result["pion"]).iter().zip(&exact).map(|(a, b)| (a / b - 1.0).abs()).collect()
    };

    let line = "solve long --mass 2 --source point";
    let (plain, warnings) = run(&folder, line);
    assert!(warnings.is_empty() && plain["unresolved_slices"] == json!([]), "{warnings}");
    assert_near(&errors(&plain), &[0.0; 64], 1e-4);

    let (resolved, warnings) = run(&folder, &format!("{line} --heavy-quark-tol 1e-9"));
    assert!(warnings.is_empty() && resolved["unresolved_slices"] == json!([]), "{warnings}");
    assert!(of_solves(&resolved, "heavy_quark_residual").iter().all(|&found| found <= 1e-9));
    assert_near(&errors(&resolved), &[0.0; 64], 1e-6);
    assert_eq!(resolved["settings"]["heavy_quark_tol"], 1e-9);
    folder.refuses(&format!("{line} --heavy-quark-tol 0"), 2, &["--heavy-quark-tol"]);
}

#[test]
fn a_heavy_propagator_gets_no_set_up_and_no_warning() {
    let (result, warnings) = run(&Folder::new(), "solve field --mass 1 --source point");
    assert!(result["model"] == "none" && result["solver"] == "bicgstab" && warnings.is_empty());
}

#[test]
fn an_indefinite_operator_is_solved_on_the_normal_equations() {
    let folder = Folder::empty();
    let hot = GaugeField::random(&Lattice::new([4, 4, 4, 8]).unwrap(), Seed::new(1));
    folder.write_gauge("hot", &hot, Format::Nersc);
    for action in ["--kappa 0.25", "--kappa 0.27 --csw 0"] {
        let result = folder.json(&format!("solve hot {action}"));
        assert!(result["solver"] == "cgnr" && of_solves(&result, "residual")[0] <= 1e-8);
        assert!(result["notes"].to_string().contains("normal equations"), "{result}");
        folder.write("result.json", result.to_string());
        let again = folder.json("solve hot --recipe result.json");
        assert!(again["notes"] == json!([]) && iterations(&again) == iterations(&result));
    }
    folder.refuses("solve hot --kappa 0.25 --solver bicgstab", 1, &["residual"]);
    folder.refuses("solve hot --kappa 0.25 --solver cgnr --model fast", 2, &["no model"]);
}

#[test]
fn a_twisted_mass_on_which_bicgstab_fails_is_left_to_the_model() {
    let (folder, line) = (Folder::new(), "solve field --mass -1 --mu 0.02 --max-iterations 400");
    folder.refuses(&format!("{line} --solver bicgstab"), 1, &["no convergence"]);
    let result = folder.json(line);
    assert!(result["model"] == "fast" && of_solves(&result, "residual")[0] <= 1e-8);
}

#[test]
fn the_default_converges_where_only_a_plain_solver_does() {
    let folder = Folder::empty();
    folder.write_gauge("unit", &GaugeField::unit(&Lattice::new([8; 4]).unwrap()), Format::Nersc);
    let result = folder.json("solve unit --mass 1e-7 --boundary periodic --source point");
    let residuals = of_solves(&result, "residual");
    assert!(residuals.len() == 12 && residuals.iter().all(|&residual| residual <= 1e-8));
}

#[test]
fn no_output_has_another_format_than_its_name_says() {
    let folder = Folder::new();
    for (line, name) in [
        ("solve field --mass 0 -o", "p.h5"),
        ("solve field --mass 0 -o", "p.NERSC"),
        ("solve field --mass 0 --plot", "p.png"),
        ("train field --mass 0 -o", "m.npy"),
        ("train field --mass 0 -o", "m.lime"),
        ("convert field", "f.hdf5"),
        ("generate --lattice 4x4x4x4 -o", "f.safetensors"),
    ] {
        folder.refuses(&format!("{line} {name}"), 2, &[name, "not written"]);
    }
    assert_eq!(folder.names(), ["field", "short.toml"]);
    folder.json("solve field --mass 0 -o p.1200");
    assert!(folder.read("p.1200").starts_with(b"\x93NUMPY"));
    folder.json("solve field --mass 0 -o p.lime");
    assert!(folder.read("p.lime").starts_with(&0x4567_89ab_u32.to_be_bytes()));
}

#[test]
fn the_default_sets_up_a_model_with_an_even_coarse_lattice_on_an_awkward_shape() {
    let folder = Folder::empty();
    folder.json("generate --lattice 22x22x2x2 --sweeps 5 -o f");
    let result = folder.json("solve f --mass -0.52 --boundary periodic --source point");
    assert_eq!(result["settings"]["restriction"]["block"], json!([11, 11, 1, 1]));
}
