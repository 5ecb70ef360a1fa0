//! `solve` from sources to correlators, plots and propagator files.

use std::path::PathBuf;

use equigrid::dirac::gamma::Basis;
use equigrid::gauge::{GaugeField, Projection};
use equigrid::hadrons::{Contraction, QuarkSmearing, Sources};
use equigrid::io::Format;
use equigrid::lattice::{Field, Lattice, Seed};
use equigrid::linear::{C64, Vector};
use equigrid::{Action, Dirac, Limits, Solver, pion_correlator};
use serde_json::{Value, json};

use crate::support::*;

/// All numbers of nested arrays.
fn flat(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(|| vec![number(value)], |all| all.iter().flat_map(flat).collect())
}

#[track_caller]
fn assert_relative(found: &[f64], expected: &[f64], tolerance: f64) {
    let largest = expected.iter().fold(0.0, |most, value| value.abs().max(most));
    assert_near(found, expected, tolerance * largest);
}

fn parts<'a>(values: impl IntoIterator<Item = &'a C64>) -> Vec<f64> {
    values.into_iter().flat_map(|value| [value.re, value.im]).collect()
}

#[test]
fn every_flag_of_a_source_and_a_sink_reaches_the_correlators_and_the_record() {
    let folder = Folder::new();
    let result = folder.json(
        "solve field --mass 0 --smear stout:1:0.1 --boundary i,1,1,-1 --source wall:3 --tol 1e-11 \
         --momentum -1,0,1 --wuppertal 3:0.5 --wuppertal-links ape3d:2:0.4 --projection polar \
         --correlators --sink-momentum 0,-1,0 --smear-sink --solver bicgstab",
    );

    let gauge = folder.gauge("field");
    let action = Action::new(0.0).with("smear", "stout:1:0.1").unwrap();
    let action = action.with("boundary", "i,1,1,-1").unwrap();
    let dirac = Dirac::new(&gauge, action).unwrap();
    let links = gauge.smeared("ape3d:2:0.4".parse().unwrap(), Projection::Polar).unwrap();
    let smearing =
        QuarkSmearing::new(&links.with_boundary(action.boundary), "3:0.5".parse().unwrap());
    let sources = Sources::on(&gauge, action, "wall:3".parse().unwrap()).unwrap();
    let sources = sources.momentum("-1,0,1".parse().unwrap()).unwrap().smearing(&smearing).unwrap();
    let contraction = Contraction::new(&sources).unwrap().momentum("0,-1,0".parse().unwrap());
    let mut contraction = contraction.smearing(&smearing).unwrap();
    let (solver, limits) = (Solver::bicgstab(dirac.problem()), Limits::default().tolerance(1e-11));
    for index in 0..24 {
        let solution = solver.solve(&sources.get(index).unwrap(), limits).unwrap();
        assert_eq!(result["solves"][index]["residual"], solution.residual);
        contraction.add(index, &solution.x).unwrap();
    }
    let expected = contraction.finish().unwrap();
    assert_relative(&flat(&result["mesons"]), &parts(expected.mesons.iter().flatten()), 1e-9);
    assert_relative(&flat(&result["nucleon"]), &parts(&expected.nucleon.unwrap()), 1e-9);

    folder.write("result.json", result.to_string());
    assert_eq!(folder.json("solve field --recipe result.json")["mesons"], result["mesons"]);
}

#[test]
fn a_recipe_takes_momenta_as_arrays_and_names_the_outputs() {
    let folder = Folder::new();
    let recipe = "mass = 0.5\nsource = 'Wall:1'\nmomentum = [0, -1, 0]\nsink_momentum = [0, 0, 0]\n\
                  plot = 'm.svg'\noutput = 'x.npy'\nbasis = 'openQCD'";
    folder.write("r.toml", recipe);
    let result = folder.json("solve field --recipe r.toml");
    let settings = &result["settings"];
    assert!(settings["momentum"] == "0,-1,0" && settings["basis"] == "openqcd");
    assert!(result["plots"] == json!(["m.svg"]) && folder.path("x.npy").is_file());
    let pion: Vec<_> = flat(&result["mesons"][15]).into_iter().step_by(2).collect();
    assert_relative(&pion, &numbers(&result["pion"]), 1e-12);
}

#[test]
fn noise_gives_the_mean_pion_or_diluted_mesons() {
    let folder = Folder::new();
    let dirac = Dirac::new(&folder.gauge("field"), Action::new(0.5)).unwrap();
    let result = folder.json("solve field --mass 0.5 --source z4:2 --sources 3 --seed 5 -o x.npy");
    let solutions = folder.spinors("x.npy", dirac.lattice());
    let sources = dirac.sources("z4:2".parse().unwrap()).unwrap();
    let last = sources.seed(Seed::new(5)).get(2).unwrap();
    assert!(relative_distance(&dirac.apply(&solutions[2]).unwrap(), &last) <= 1e-8);
    let mean: Vec<_> = pion_correlator(&solutions).iter().map(|sum| sum / 3.0).collect();
    assert_relative(&numbers(&result["pion"]), &mean, 1e-13);

    let diluted = folder.json("solve field --mass 0.5 --source z2:2 --correlators");
    assert!(of_solves(&diluted, "source").len() == 12 && diluted["nucleon"].is_null());
    // Both estimate the same sum over the slice.
    assert_relative(&numbers(&diluted["pion"]), &mean, 0.05);
}

/// The payloads of the records of a LIME file that have this `kind`.
fn records<'a>(mut file: &'a [u8], kind: &str) -> Vec<&'a [u8]> {
    let mut found = Vec::new();
    while let Some((header, rest)) = file.split_at_checked(144) {
        let length = u64::from_be_bytes(header[8..16].try_into().unwrap()) as usize;
        found.extend(header[16..].starts_with(kind.as_bytes()).then_some(&rest[..length]));
        file = &rest[length.next_multiple_of(8)..];
    }
    found
}

#[test]
fn a_propagator_changes_its_basis_at_both_ends_and_its_correlators_stay() {
    let folder = Folder::new();
    let (line, lattice) =
        ("solve field --mass 0.5 --correlators --tol 1e-12", Lattice::new([4, 4, 4, 8]).unwrap());
    let plain = folder.json(&format!("{line} -o ours.npy"));
    let ours = folder.spinors("ours.npy", &lattice);
    for (name, basis) in [("ukqcd", Basis::Ukqcd), ("milc", Basis::Milc)] {
        let result = folder.json(&format!("{line} --basis {name} -o p.lime"));
        assert_relative(&flat(&result["mesons"]), &flat(&plain["mesons"]), 1e-10);
        folder.json(&format!("{line} --basis {name} -o p.npy"));
        let (file, arrays) = (folder.read("p.lime"), folder.spinors("p.npy", &lattice));
        let data = records(&file, "scidac-binary-data");
        assert!(data.len() == 24 && String::from_utf8_lossy(&file[..2000]).contains(name));
        for (index, pair) in data.chunks(2).enumerate() {
            let [source, solution] = [pair[0], pair[1]].map(|bytes| {
                let reals: Vec<_> =
                    bytes.as_chunks().0.iter().map(|&b| f64::from_be_bytes(b)).collect();
                Vec::from_iter(reals.chunks(2).map(|pair| C64::new(pair[0], pair[1])))
            });
            assert!((source[index] - 1.0).norm() < 1e-15 && (source.norm() - 1.0).abs() < 1e-15);
            // Column `index` of `U S U^dagger`.
            let mut column = ours[0].zeros_like();
            for (spin, entry) in basis.matrix()[index / 3].iter().enumerate() {
                column.axpy(entry.conj(), &ours[3 * spin + index % 3]);
            }
            let found = Field::from_slice(&lattice, 12, &solution).unwrap();
            assert!(relative_distance(&found, &basis.export(&column).unwrap()) < 1e-10);
            assert_eq!(found.distance(&arrays[index]), 0.0);
        }
        let guessed = folder.json(&format!("{line} --basis {name} --guess p.npy"));
        assert!(of_solves(&guessed, "iterations").iter().all(|&count| count <= 1.0));
    }

    // A source in a file is in that basis too.
    let dirac = Dirac::new(&folder.gauge("field"), Action::new(0.5)).unwrap();
    let b = Basis::Ukqcd.export(&dirac.apply(&ours[0]).unwrap()).unwrap();
    folder.write_spinors("b.npy", &[b]);
    folder.json("solve field --mass 0.5 --source b.npy --basis ukqcd -o x.npy");
    let x = Basis::Ukqcd.import(&folder.spinors("x.npy", &lattice)[0]).unwrap();
    assert!(relative_distance(&x, &ours[0]) < 1e-7);
}

#[test]
fn an_ensemble_gets_one_plot_for_each_mass_whether_or_not_it_is_resumed() {
    let folder = Folder::new();
    folder.json("generate --lattice 4x4x4x8 --sweeps 10 --seed 2 -o other");
    let line = "solve field other --masses 1,0.5 --results kept --plot";
    let first = folder.json(&format!("{line} a{{mass}}.svg"));
    let resumed = folder.json(&format!("{line} b{{mass}}.svg"));
    assert!(
        first["plots"] == json!(["a0.5.svg", "a1.svg"]) && first["fields"] == resumed["fields"]
    );
    assert!(folder.read("a1.svg") == folder.read("b1.svg"));
    assert!(folder.read("a1.svg") != folder.read("a0.5.svg"));
    assert!(String::from_utf8(folder.read("a1.svg")).unwrap().contains("2 fields"));
}

#[test]
fn an_open_lattice_is_solved_between_its_edges() {
    let folder = Folder::new();
    folder.write_gauge("open", &folder.gauge("field").opened(), Format::OpenQcd);
    for method in ["--solver bicgstab", "--solver cgnr", "--model fast"] {
        let line = format!("solve open --mass 0 --mu 0.1 --cf 1.3 --heavy-quark-tol 1e-9 {method}");
        let result = folder.json(&format!("{line} --source z2:1"));
        let pion = numbers(&result["pion"]);
        assert!(pion[0] == 0.0 && pion[7] == 0.0 && pion[6] > 0.0, "{pion:?}");
        assert_eq!(result["unresolved_slices"], json!([]));
    }
    let mut edge = Field::zeros(&Lattice::new([4, 4, 4, 8]).unwrap(), 12);
    edge.set_site([1, 1, 1, 7], &[C64::ONE]);
    folder.write_spinors("edge.npy", &[edge]);
    for source in ["point", "wall:7", "z4:0", "edge.npy"] {
        folder.refuses(&format!("solve open --mass 0 --source {source}"), 1, &["edge", "open"]);
    }
}

#[test]
fn contradictions_are_named() {
    let folder = Folder::new();
    for (flags, status, words) in [
        ("--source point:0,4,0,0", 1, ["y = 4", "4x4x4x8"]),
        ("--source wall:8", 1, ["t = 8", "outside"]),
        ("--source point:1,2,3", 2, ["--source", "point:X,Y,Z,T"]),
        ("--source wall", 2, ["--source", "wall:T"]),
        ("--source z3:0", 2, ["--source", "z4:T"]),
        ("--source wall:0 --momentum 1,0", 2, ["--momentum", "three integers"]),
        ("--source point --momentum 1,0,0", 2, ["--momentum", "--sink-momentum"]),
        ("--momentum 1,0,0", 2, ["--momentum", "wall"]),
        ("--source wall:0 --sources 2", 2, ["--sources", "twelve"]),
        ("--source z2:0 --sources 2 --correlators", 2, ["--sources", "--correlators"]),
        ("--source random --correlators", 2, ["--correlators", "--source"]),
        ("--wuppertal-links ape3d:1:0.5", 2, ["--wuppertal-links", "not given"]),
        ("--wuppertal 3", 2, ["--wuppertal", "N:ALPHA"]),
        ("--correlators --smear-sink", 2, ["--smear-sink", "--wuppertal"]),
        ("--wuppertal 1:1 --smear-sink", 2, ["--smear-sink", "--correlators"]),
        ("--sink-momentum 1,0,0", 2, ["--sink-momentum", "--correlators"]),
        ("--plot p -o p", 2, ["--plot", "both"]),
        ("--plot field", 2, ["field", "also an input"]),
        ("--basis dirac", 2, ["--basis", "ukqcd"]),
    ] {
        folder.refuses(&format!("solve field --mass 0 {flags}"), status, &words);
    }
    folder.refuses("solve field --masses 0,1 --plot p.svg", 2, &["--plot", "{mass}"]);
    assert_eq!(folder.names(), ["field", "short.toml"]);
}

fn reference_dir() -> PathBuf {
    std::env::var_os("EQUIGRID_REFERENCE_DIR").expect("EQUIGRID_REFERENCE_DIR is set").into()
}

/// The flags for the operator and the source of a case of `actions.json`.
fn flags(case: &Value) -> String {
    let list = |value: &Value| Vec::from_iter(flat(value).iter().map(f64::to_string)).join(",");
    let mut flags = Vec::new();
    for (key, value) in case["operator"].as_object().unwrap() {
        flags.push(match key.as_str() {
            "open_time" => "--boundary open".into(),
            "theta" => {
                let phases = flat(value).into_iter().map(|theta| C64::cis(theta).to_string());
                format!("--boundary {}", Vec::from_iter(phases).join(","))
            }
            _ => format!("--{key} {value}"),
        });
    }
    for (key, value) in case["source"].as_object().unwrap() {
        let flag =
            if key == "momentum" { "--momentum ".into() } else { format!("--source {key}:") };
        flags.push(flag + &list(value));
    }
    for (pointer, flag, weight) in [
        ("/links/stout", "--smear stout3d:", "rho"),
        ("/wuppertal", "--wuppertal ", "alpha"),
        ("/wuppertal_links/ape", "--wuppertal-links ape3d:", "alpha"),
    ] {
        let smearing = case.pointer(pointer);
        flags.extend(smearing.map(|found| format!("{flag}{}:{}", found["steps"], found[weight])));
    }
    flags.join(" ")
}

#[test]
#[ignore = "needs EQUIGRID_REFERENCE_DIR"]
fn the_command_gives_the_reference_correlators() {
    let cases = std::fs::read(reference_dir().join("fields/actions.json")).unwrap();
    let (cases, folder): (Value, _) = (serde_json::from_slice(&cases).unwrap(), Folder::empty());
    folder.write_gauge(
        "unit",
        &GaugeField::unit(&Lattice::new([4, 4, 4, 8]).unwrap()),
        Format::Nersc,
    );
    let mut compared = 0;
    for case in cases["cases"].as_array().unwrap().iter().filter(|case| case["source"].is_object())
    {
        let field = match case["field"].as_str().unwrap() {
            "unit" => "unit".into(),
            path => reference_dir().join(path),
        };
        let line = format!("solve '{}' {} --correlators --tol 1e-12", field.display(), flags(case));
        let plain = folder.json(&line);
        for (name, expected) in case["values"].as_object().unwrap() {
            let (pointer, sink) = match name.split(' ').collect::<Vec<_>>()[..] {
                ["meson", number, ref sink @ ..] => (format!("/mesons/{number}"), sink.concat()),
                ["nucleon", ref sink @ ..] => ("/nucleon".into(), sink.concat()),
                _ => continue,
            };
            let sink = sink.replace("smeared", "--smear-sink").replace("p=", "--sink-momentum ");
            let result = if sink.is_empty() {
                plain.clone()
            } else {
                folder.json(&format!("{line} {sink}"))
            };
            let found = flat(result.pointer(&pointer).unwrap());
            let part = |first| Vec::from_iter(found.iter().copied().skip(first).step_by(2));
            let (found, expected) = match expected.get("im") {
                Some(im) => {
                    ([part(0), part(1)].concat(), [flat(&expected["re"]), flat(im)].concat())
                }
                None => (part(0), flat(expected)),
            };
            println!("{}: {name}", case["name"]);
            assert_relative(&found, &expected, number(&case["tolerance"]));
            compared += 1;
        }
    }
    assert!(compared > 40);
}

#[test]
fn a_scidac_propagator_serves_as_sources_and_as_guesses_like_a_numpy_one() {
    let folder = Folder::new();
    let solve = "solve field --mass 0.2 --basis tmlqcd";
    for name in ["field.npy", "field.lime"] {
        let result = folder.json(&format!("{solve} --source point -o {name}"));
        assert!(!result["notes"].to_string().contains("Chroma"));
        let again = folder.json(&format!("{solve} --source point --guess {name}"));
        assert_eq!(of_solves(&again, "iterations"), [0.0; 12]);
    }
    let [numpy, scidac] = ["npy", "lime"].map(|end| {
        folder.json(&format!("{solve} --source {{field}}.{end} -o second_{end}"));
        folder.read(&format!("second_{end}"))
    });
    assert!(numpy == scidac);
    folder.refuses("solve field --mass 0.2 --source field.lime", 2, &["openqcd", "--basis"]);

    let mut damaged = folder.read("field.lime");
    let place = damaged.len() - 1001;
    damaged[place] ^= 1;
    folder.write("field.lime", damaged);
    folder.refuses(&format!("{solve} --source field.lime"), 1, &["checksum", "solution 11"]);
    let two = folder.json("solve field --mass 1 --sources 2 -o two.lime");
    assert!(two["notes"].to_string().contains("twelve pairs"));
}
