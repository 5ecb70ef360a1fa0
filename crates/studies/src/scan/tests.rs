use std::fs;
use std::path::Path;

use equigrid_dirac::Action;
use equigrid_gauge::GaugeField;
use equigrid_lattice::testing::on_ranks;
use equigrid_lattice::{Lattice, Seed};
use equigrid_multigrid::Recipe;
use equigrid_quark::Dirac;
use tempfile::tempdir;

use super::*;

const DIMS: [usize; 4] = [4, 4, 4, 8];

fn dirac_on(lattice: &Lattice, field: u64) -> Dirac {
    Dirac::new(&GaugeField::random(lattice, Seed::new(field)), Action::new(0.0)).unwrap()
}

fn dirac(field: u64) -> Dirac {
    dirac_on(&Lattice::new(DIMS).unwrap(), field)
}

fn scan(models: &[&str]) -> Scan {
    let model = |name: &&str| (name.to_string(), Recipe::named(name).unwrap().shortened(0.01));
    Scan { sources: 2, ..Scan::new(vec![0.3, -0.2], models.iter().map(model).collect()) }
}

fn json(path: &Path) -> serde_json::Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

#[test]
fn every_point_is_solved_and_written() {
    let (out, scan) = (tempdir().unwrap(), Scan { bicgstab: true, ..scan(&["none", "chiral"]) });
    let rows = scan.run(&dirac(1), out.path()).unwrap();
    let names: Vec<_> = rows.iter().map(|row| &row.model).collect();
    assert_eq!(names, ["none", "none", "chiral", "chiral", BICGSTAB, BICGSTAB]);
    assert!(rows.iter().all(|row| row.residuals.iter().filter(|&&r| r <= 1e-8).count() == 2));
    assert!(rows[0].iterations.unwrap().mean < rows[1].iterations.unwrap().mean);

    let saved = json(&out.path().join("scan.json"));
    assert_eq!(saved["rows"], serde_json::to_value(&rows).unwrap());
    assert_eq!(saved["models"]["chiral"], serde_json::to_value(scan.models[1].1).unwrap());
    let csv = fs::read_to_string(out.path().join("scan.csv")).unwrap();
    assert_eq!(csv.lines().map(|line| line.split(',').count()).collect::<Vec<_>>(), [12; 7]);
    assert_eq!(table(&rows).lines().count(), 8);
}

#[test]
fn a_second_run_does_only_what_is_missing() {
    let out = tempdir().unwrap();
    let first = scan(&["none"]).run(&dirac(1), out.path()).unwrap();
    let second = scan(&["fast", "none"]).run(&dirac(1), out.path()).unwrap();
    // Equal times show that these were not measured again.
    assert_eq!(second[2..], first);
    assert!(out.path().join("fast.safetensors").exists());
    assert_eq!(fs::read_dir(out.path()).unwrap().count(), 3);
}

#[test]
fn rows_of_another_scan_are_set_aside() {
    let base = scan(&["none"]);
    let renamed = vec![("none".into(), Recipe::named("fast").unwrap())];
    let others = [
        (base.clone(), 2),
        (Scan { seed: 5, ..base.clone() }, 1),
        (Scan { limits: base.limits.restart(7), ..base.clone() }, 1),
        (Scan { models: renamed, ..base.clone() }, 1),
        (Scan { masses: vec![0.3, -0.3], ..base.clone() }, 1),
    ];
    for (other, field) in others {
        let out = tempdir().unwrap();
        let first = base.run(&dirac(1), out.path()).unwrap();
        let second = other.run(&dirac(field), out.path()).unwrap();
        assert!(second.iter().all(|row| !first.contains(row)));
        let kept = json(&out.path().join("scan.1.json"));
        assert_eq!(kept["rows"], serde_json::to_value(&first).unwrap());
    }
}

#[test]
fn failures_are_rows_with_their_cause() {
    let (out, mut scan) = (tempdir().unwrap(), scan(&["none", "smoother"]));
    scan.max_plain_iterations = Some(3);
    scan.models[1].1.smoother.training.rate = 1e9;
    let rows = scan.run(&dirac(1), out.path()).unwrap();
    assert!(rows[0].failure.as_ref().unwrap().contains("no convergence"));
    assert!(rows[2].failure.as_ref().unwrap().contains("diverged"));
    assert_eq!([rows[0].count(), rows[2].count()], ["> 3", "diverged"]);
    assert_eq!(scan.run(&dirac(1), out.path()).unwrap(), rows);
}

#[test]
fn bad_settings_are_refused_before_any_work() {
    let mut unfit = scan(&["none", "chiral"]);
    unfit.models[1].1.restriction.block = Some([3; 4]);
    let cases = [
        (scan(&[]), "at least one model"),
        (scan(&["none", "none"]), "two models"),
        (Scan { masses: vec![0.1, 0.1], ..scan(&["none"]) }, "twice"),
        (Scan { masses: vec![0.1, f64::NAN], ..scan(&["none"]) }, "NaN"),
        (unfit, "model `chiral`"),
    ];
    let out = tempdir().unwrap();
    for (scan, cause) in cases {
        let message = scan.run(&dirac(1), out.path()).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert_eq!(fs::read_dir(out.path()).unwrap().count(), 0);
}

#[test]
fn ranks_resume_and_fail_together() {
    let out = tempdir().unwrap();
    let alone = scan(&["none"]).run(&dirac(1), out.path()).unwrap();
    let results = on_ranks(DIMS, [1, 1, 1, 2], |lattice| {
        let (scan, dirac) = (Scan { bicgstab: true, ..scan(&["none"]) }, dirac_on(lattice, 1));
        let blocked = scan.run(&dirac, out.path().join("scan.csv")).unwrap_err();
        (scan.run(&dirac, out.path()).unwrap(), blocked.to_string())
    });
    let results = results.unwrap();
    assert_eq!(results[0], results[1]);
    assert_eq!(results[0].0[..2], alone);
    assert!(results[0].1.contains("scan.csv"));
}
