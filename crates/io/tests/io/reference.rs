//! Files written by other codes, and observables computed by Grid.

use std::collections::BTreeMap;
use std::path::PathBuf;

use equigrid_gauge::GaugeField;
use equigrid_io::{LoadedGauge, ReadOptions, SpinorFile, Verdict, read_gauge, write_spinor};
use equigrid_lattice::Lattice;
use serde_json::Value;

use crate::support::Scratch;

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("EQUIGRID_REFERENCE_DIR").expect("EQUIGRID_REFERENCE_DIR"))
        .join(name)
}

fn json(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(path(name)).unwrap()).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: &Value, tolerance: f64, what: &str) {
    let expected = expected.as_f64().unwrap();
    assert!((found - expected).abs() <= tolerance, "{what}: {found} instead of {expected}");
}

fn load_entry(entry: &Value) -> LoadedGauge {
    let path = path("gauge-files").join(entry["file"].as_str().unwrap());
    let (mut options, given) = (ReadOptions::default(), &entry["reader_options"]);
    options.dims = serde_json::from_value(given["dims"].clone()).unwrap();
    options.npy_axes = given["npy_axes"].as_str().unwrap_or("xyzt").parse().unwrap();
    if entry["checksum_ok"] == false {
        let message = read_gauge(&path, &options).unwrap_err().to_string();
        for key in ["header_checksum", "computed_checksum"] {
            assert!(message.contains(entry[key][0].as_str().unwrap()), "{message}");
        }
        options.allow_mismatch = true;
    }
    read_gauge(path, &options).unwrap()
}

#[test]
#[ignore = "needs EQUIGRID_REFERENCE_DIR"]
fn every_sample_gives_its_manifest_entry() {
    let manifest = json("gauge-files/manifest.json");
    let entries = manifest["files"].as_array().unwrap();
    let loaded: BTreeMap<_, _> =
        entries.iter().map(|entry| (entry["file"].as_str().unwrap(), load_entry(entry))).collect();
    assert!(!loaded.is_empty());
    for entry in entries {
        let name = entry["file"].as_str().unwrap();
        let found = &loaded[name];
        assert_eq!(entry["format"], found.format.to_string(), "{name}");
        assert_eq!(entry["bits"], found.precision.bits(), "{name}");
        assert_eq!(entry["dims_xyzt"], serde_json::json!(found.field.lattice().dims()), "{name}");
        assert_near(found.plaquette, &entry["plaquette"], 1e-9, name);
        assert_near(found.link_trace, &entry["link_trace"], 1e-9, name);
        let verdict = |ok| if ok { Verdict::Ok } else { Verdict::Mismatch };
        let checksum = entry["checksum_ok"].as_bool().map_or(Verdict::NotStored, verdict);
        assert_eq!(found.checksum, checksum, "{name}");
        assert_eq!(found.header == Verdict::Ok, entry["header_plaquette"].is_f64(), "{name}");
        let signs = if name.contains("antiperiodic") { 512 } else { 0 };
        let report = &found.links;
        assert_eq!((report.negative_determinant, report.outside_su3), (signs, signs), "{name}");

        for (other, difference) in entry["same_field_as"].as_object().unwrap() {
            let pairs = found.field.to_vec().into_iter().zip(loaded[&**other].field.to_vec());
            let largest = pairs.map(|(a, b)| (a - b).norm()).fold(0.0, f64::max);
            assert_near(largest, difference, 1e-14, &format!("{name} against {other}"));
        }
    }
}

/// Compares all the observables that `expected` names, at flow time `time`.
fn check_observables(field: &GaugeField, time: f64, expected: &Value, what: &str) {
    for (key, expected) in expected.as_object().unwrap() {
        let found = match key.as_str() {
            "plaquette" => field.plaquette(),
            "q_clover" => field.clover_charge(),
            "q_5li" => field.five_loop_charge(),
            "t2e_plaq" => time * time * field.plaquette_energy(),
            "t2e_clover" => time * time * field.clover_energy(),
            other => panic!("unknown observable {other}"),
        };
        assert_near(found, expected, 1e-8, &format!("{what}: {key}"));
    }
}

/// The entries of a table whose keys are numbers, in ascending order.
fn stages(table: &Value) -> Vec<(f64, &Value)> {
    let entries = table.as_object().unwrap().iter();
    let mut stages: Vec<(f64, _)> = entries.map(|(key, row)| (key.parse().unwrap(), row)).collect();
    stages.sort_by(|a, b| a.0.total_cmp(&b.0));
    assert!(!stages.is_empty());
    stages
}

#[test]
#[ignore = "needs EQUIGRID_REFERENCE_DIR"]
fn gauge_observables_match_grid() {
    let mut values = json("fields/values.json");
    let fields = values.as_object_mut().unwrap();
    fields.remove("definitions");
    assert!(!fields.is_empty());
    for (name, expected) in &*fields {
        let loaded = read_gauge(path("fields").join(name), &ReadOptions::default()).unwrap();
        assert_near(loaded.plaquette, &expected["plaquette"], 1e-8, name);
        assert_near(loaded.link_trace, &expected["link_trace"], 1e-8, name);

        let (mut smeared, mut done) = (loaded.field.clone(), 0.0);
        for (steps, expected) in stages(&expected["stout"]) {
            (smeared, done) = (smeared.stout(0.1, (steps - done) as usize).unwrap(), steps);
            check_observables(&smeared, 0.0, expected, &format!("{name}, {steps} stout steps"));
        }
        let (mut flowed, mut done) = (loaded.field, 0.0);
        for (time, expected) in stages(&expected["flow"]) {
            (flowed, done) = (flowed.flow(time - done, 0.02).unwrap(), time);
            check_observables(&flowed, time, expected, &format!("{name}, flow time {time}"));
        }
        // This one is given to three decimals, so longer steps will do.
        if let Some(charge) = expected.get("q_5li_flow_10") {
            let found = flowed.flow(10.0 - done, 0.1).unwrap().five_loop_charge();
            assert_near(found, charge, 1e-3, &format!("{name}, charge at flow time 10"));
        }
    }
}

#[test]
#[ignore = "needs EQUIGRID_REFERENCE_DIR"]
fn a_spinor_from_numpy_is_written_back_byte_for_byte() {
    let (original, copy) = (path("fields/small_source.npy"), Scratch::new());
    let file = SpinorFile::open(&original, &Lattice::new([4, 4, 4, 8]).unwrap()).unwrap();
    write_spinor(&copy, &file.read(0).unwrap()).unwrap();
    assert!(copy.bytes() == std::fs::read(original).unwrap());
}
