//! A correlator or a mass that is reported is the right one.

use equigrid::gauge::{GaugeField, Transformation};
use equigrid::io::Format;
use equigrid::lattice::{Axis, Field, Lattice, Seed};
use equigrid::linear::{C64, Vector};
use serde_json::Value;

use crate::support::*;

fn with_unit_links(dims: [usize; 4]) -> (Folder, GaugeField) {
    let (folder, unit) = (Folder::empty(), GaugeField::unit(&Lattice::new(dims).unwrap()));
    folder.write_gauge("unit.npy", &unit, Format::Npy);
    (folder, unit)
}

fn complex(pair: &Value) -> C64 {
    C64::new(number(&pair[0]), number(&pair[1]))
}

fn plot(folder: &Folder) -> String {
    String::from_utf8(folder.read("m.svg")).unwrap()
}

#[test]
fn a_heavy_quarks_tail_is_resolved_by_default_and_left_out_beyond_the_range_of_f64() {
    let folder = Folder::empty();
    folder.json("generate --lattice 2x2x4x64 --sweeps 3 -o long");
    let line = "solve long --mass 0.5 --plot m.svg";
    let (usual, strict) =
        (folder.json(line), folder.json(&format!("{line} --heavy-quark-tol 1e-10")));
    let ratios =
        numbers(&usual["pion"]).into_iter().zip(numbers(&strict["pion"])).map(|(a, b)| a / b);
    assert_near(&Vec::from_iter(ratios), &[1.0; 64], 1e-4);
    assert_eq!(usual["unresolved_slices"], serde_json::json!([]));

    let heaviest = folder.json("solve long --mass 1e6 --plot m.svg");
    let lost = Vec::from_iter((22..=42).map(f64::from));
    assert_eq!(numbers(&heaviest["unresolved_slices"]), lost);
    for time in 0..64 {
        let is_lost = lost.contains(&(time as f64));
        assert_eq!(
            [&heaviest["pion"][time], &heaviest["mesons"][1][time]].map(Value::is_null),
            [is_lost; 2]
        );
    }
    assert!(heaviest["nucleon"][16].is_null() && !heaviest["nucleon"][12].is_null());
}

#[test]
fn each_field_has_its_own_noise_which_its_masses_and_its_copies_share() {
    let folder = Folder::new();
    let lattice = folder.gauge("field").lattice().clone();
    folder.json("generate --lattice 4x4x4x8 --sweeps 1 -o other");
    folder.json("convert field copy --format openqcd");
    for source in ["z4:0", "random"] {
        // So heavy a quark's solution is its source, over the mass.
        folder.json(&format!(
            "solve field other copy --masses 1e5,2e5 --source {source} -o {{field}}_{{mass}}"
        ));
        let [own, heavier, copy, other] =
            ["field_100000", "field_200000", "copy_100000", "other_100000"]
                .map(|name| folder.spinors(name, &lattice).remove(0));
        let overlap = |x: &Field<f64>| own.dot(x).norm() / (own.norm() * x.norm());
        assert!(
            overlap(&heavier) > 0.999 && overlap(&copy) > 0.999 && overlap(&other) < 0.2,
            "{source}"
        );
    }
}

#[test]
fn a_spatial_boundary_phase_acts_as_if_it_were_spread_over_the_links() {
    let (folder, unit) = with_unit_links([4, 4, 4, 16]);
    for angle in [1.0, std::f64::consts::PI] {
        let mut links = Axis::ALL.map(|axis| unit.links(axis).clone());
        links[0].scale(C64::cis(angle / 4.0));
        folder.write_gauge(
            &format!("spread{angle}"),
            &GaugeField::new(links).unwrap(),
            Format::Npy,
        );
        let boundary = format!("--boundary {},1,1,-1", C64::cis(angle));
        for source in ["point:0,0,0,0", "point:3,1,0,0", "wall:0"] {
            let solve = |field: &str| {
                folder.json(&format!("solve {field} --mass 0.5 --source {source} --correlators"))
            };
            let (found, expected) =
                (solve(&format!("unit.npy {boundary}")), solve(&format!("spread{angle}")));
            for key in ["/nucleon/4", "/mesons/15/4", "/mesons/2/3"] {
                let [found, expected] =
                    [&found, &expected].map(|result| complex(result.pointer(key).unwrap()));
                assert!(
                    (found / expected - 1.0).norm() < 1e-4,
                    "{angle} {source} {key}: {found} {expected}"
                );
            }
            if angle == 1.0 && source != "wall:0" {
                assert!((complex(&found["nucleon"][4]) - 6.523e-6).norm() < 1e-9);
            }
        }
    }
}

#[test]
fn only_one_quark_of_a_moving_meson_gets_the_momentum() {
    let (folder, _) = with_unit_links([4, 4, 4, 8]);
    let pion = |flags: &str| {
        let line = format!("solve unit.npy --mass 0.5 --sink-momentum 1,0,0 --plot m.svg {flags}");
        complex(&folder.json(&line)["mesons"][15][2])
    };
    let point = pion("");
    assert!((64.0 * point - 0.205).norm() < 1e-3);
    let noises = (0..24).map(|seed| pion(&format!("--source z4:0 --momentum 1,0,0 --seed {seed}")));
    let mean = noises.sum::<C64>() / 24.0;
    assert!((mean / (64.0 * point) - 1.0).norm() < 0.15, "{mean}");
    assert!(plot(&folder).contains("pion"));
}

#[test]
fn no_mass_is_plotted_for_a_correlator_that_has_none() {
    let folder = Folder::new();
    for (flags, hadrons) in [
        ("--source wall:0", [true, true]),
        ("--source wall:0 --momentum 1,0,0", [true, false]),
        ("--source wall:0 --momentum 1,0,0 --sink-momentum 1,0,0", [true, false]),
        ("--source wall:0 --momentum 1,0,0 --sink-momentum -1,0,0", [false, true]),
        ("--mu 0.1", [true, false]),
    ] {
        let result = folder.json(&format!("solve field --mass 0.5 --plot m.svg {flags}"));
        assert_eq!(
            [&result["mesons_have_masses"], &result["nucleon_has_mass"]],
            hadrons,
            "{flags}"
        );
        assert_eq!(
            ["pion", "nucleon"].map(|name| plot(&folder).contains(name)),
            hadrons,
            "{flags}"
        );
    }
    let line = "solve field --mass 0.5 --source z4:0 --sink-momentum 1,0,0 --plot none.svg";
    assert!(stderr(&finish(&mut folder.command(line), 1)).contains("vanishes"));
    assert!(!folder.path("none.svg").exists());
}

#[test]
fn one_field_and_fields_of_one_short_trajectory_get_no_error_bars() {
    let folder = Folder::new();
    folder.json("solve field --mass 0.5 --plot m.svg");
    assert!(plot(&folder).contains("without errors"));
    folder.json("generate --from field --beta 6 --md 0.005 --count 6 -o s");
    folder.json("solve s.0001 s.0002 s.0003 s.0004 s.0005 s.0006 --mass 0.5 --plot m.svg");
    assert!(plot(&folder).contains("too few are independent"));
}

#[test]
fn an_ensemble_counts_no_field_twice_and_mixes_no_lattices() {
    let folder = Folder::new();
    let field = folder.gauge("field");
    let turned = field.transformed(&Transformation::random(field.lattice(), Seed::new(1))).unwrap();
    folder.write_gauge("turned.npy", &turned, Format::Npy);
    folder.json("generate --lattice 4x4x4x8 --sweeps 1 -o b");
    folder.json("generate --lattice 6x6x6x8 --sweeps 1 -o wide");
    for (fields, words) in [
        ("field b field", &["field and field", "only once"][..]),
        ("field b ./b", &["b and ./b"]),
        ("field b turned.npy", &["field and turned.npy"]),
        ("field wide", &["field has a 4x4x4x8", "wide a 6x6x6x8"]),
    ] {
        folder.refuses(&format!("solve {fields} --mass 0.5 --plot m.svg"), 2, words);
    }
    folder.json("solve field wide --mass 0.5 --plot {field}.svg");
}

#[test]
fn replicas_of_one_name_do_not_share_a_plot() {
    let folder = Folder::empty();
    for replica in 0..2 {
        std::fs::create_dir(folder.path(&format!("r{replica}"))).unwrap();
        folder.json(&format!(
            "generate --lattice 2x2x2x4 --sweeps 1 --seed {replica} -o r{replica}/conf.100"
        ));
    }
    let line = "solve r0/conf.100 r1/conf.100 --mass 0.5 --plot p_{field}.svg";
    folder.refuses(line, 2, &["p_conf.100.svg", "written twice"]);
}

#[test]
fn a_result_is_not_taken_up_for_another_file_of_the_same_size_and_time() {
    let folder = Folder::new();
    folder.json("convert field a.npy");
    folder.json("generate --lattice 4x4x4x8 --sweeps 1 -o b.npy");
    let pion = |name| {
        folder.json(&format!("solve {name} --mass 0.5 --source point --results R"))["fields"][0]["pion"].clone()
    };
    let (old, time) = (pion("a.npy"), folder.path("a.npy").metadata().unwrap().modified().unwrap());
    folder.write("a.npy", folder.read("b.npy"));
    std::fs::File::options()
        .write(true)
        .open(folder.path("a.npy"))
        .unwrap()
        .set_modified(time)
        .unwrap();
    assert!(pion("a.npy") == pion("b.npy") && pion("a.npy") != old);
}
