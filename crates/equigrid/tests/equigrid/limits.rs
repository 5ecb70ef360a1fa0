//! Input past a limit of the manual is refused before any work, and messages stay short.

use crate::support::*;

#[test]
fn every_count_has_a_limit() {
    let folder = Folder::new();
    let many = Vec::from_iter((0..1001).map(|mass| mass.to_string())).join(",");
    let (huge, generate) = ("1000000000000", "generate --lattice 4x4x4x4 -o f");
    for (name, text) in [
        ("rounds", format!("restriction.rounds = {huge}")),
        ("lower", format!("lower.rounds = {huge}")),
        ("steps", format!("joint.training.steps = {huge}")),
        ("long", "a = [1],\n".repeat(30_000)),
        ("json", format!("{{\"settings\": {{\"masses\": [{}0]}}}}", "0,".repeat(200_000))),
    ] {
        folder.write(name, text);
    }
    for (line, limit) in [
        (format!("solve field --masses {many}"), "1000"),
        (format!("scan field -o sc --masses {many}"), "1000"),
        (format!("solve field --mass 0 --sources {huge}"), "100000"),
        (format!("scan field -o sc --masses 0 --sources {huge}"), "100000"),
        (format!("solve field --mass 0 --smear stout:{huge}:0.1"), "10000"),
        (format!("solve field --mass 0 --wuppertal {huge}:0.1"), "100000"),
        (
            format!("solve field --mass 0 --wuppertal 1:0.1 --wuppertal-links ape3d:{huge}:0.1"),
            "10000",
        ),
        (format!("measure field --stout {huge}"), "10000"),
        (format!("{generate} --sweeps {huge}"), "1000000000"),
        (format!("{generate} --count 2 --separation {huge}"), "1000000"),
        (format!("{generate} --count 2 --first 4000000000"), "1000000"),
        (format!("{generate} --charge 1 --candidates {huge}"), "1000000"),
        ("solve field --mass 0 --recipe rounds".into(), "1000"),
        ("solve field --mass 0 --recipe lower".into(), "1000"),
        ("train field --mass 0 --recipe steps -o m".into(), "100000000"),
        ("solve field --mass 0 --recipe long".into(), "262144"),
        ("solve field --recipe json".into(), "262144"),
    ] {
        folder.refuses(&line, 2, &[limit]);
    }
    folder.refuses("measure field --flow 1e6", 1, &["1e-6"]);
}

#[test]
fn a_result_of_any_length_serves_as_a_recipe() {
    let folder = Folder::new();
    let mut result = folder.json("solve field --mass 0.25 --csw 1.5");
    result["fields"] = vec![[0.123456789; 100]; 15_000].into();
    folder.write("long.json", result.to_string());
    assert!(folder.read("long.json").len() > 1 << 24);
    assert_eq!(folder.json("solve field --recipe long.json")["settings"], result["settings"]);
}

#[test]
fn messages_stay_short_whatever_they_quote() {
    let folder = Folder::new();
    folder.write("nested", format!("mass = {}", "[".repeat(200_000)));
    folder.write("dotted", format!("{}a = 1", "a.".repeat(100_000)));
    for (flags, most) in [
        ("--mass 1e300", 200),
        ("--mass 0 --tol 1e300", 200),
        ("--recipe nested", 4000),
        ("--recipe dotted", 4000),
    ] {
        let message = stderr(&finish(&mut folder.command(&format!("solve field {flags}")), 2));
        assert!(message.len() < most, "{flags}: {}", message.len());
    }
}

#[test]
fn the_threads_are_those_that_a_cluster_has_allotted() {
    let folder = Folder::new();
    let threads = |variables: &[(&str, &str)]| {
        let mut command = folder.command("solve field --mass 1 --json");
        for name in ["RAYON_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"] {
            command.env_remove(name);
        }
        number(&json(command.envs(variables.iter().copied()))["threads"])
    };
    assert_eq!(threads(&[("SLURM_CPUS_PER_TASK", "1")]), 1.0);
    assert_eq!(threads(&[("OMP_NUM_THREADS", "1,4"), ("SLURM_CPUS_PER_TASK", "2")]), 1.0);
    assert_eq!(threads(&[("OMP_NUM_THREADS", "1"), ("RAYON_NUM_THREADS", "3")]), 3.0);
    assert_eq!(threads(&[("SLURM_CPUS_PER_TASK", "100000")]), threads(&[]));
}
