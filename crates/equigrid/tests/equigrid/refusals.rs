//! Bad input gives its cause and the right exit status, and changes no file.

use equigrid::gauge::GaugeField;
use equigrid::io::Format;
use equigrid::lattice::{Field, Lattice, Seed};

use crate::support::*;

#[test]
fn wrong_usage_has_status_2() {
    let folder = Folder::new();
    for (line, word) in [
        ("", "Usage"),
        ("solve field", "--mass"),
        ("solve field --mass 0 --kappa 0.1", "--kappa"),
        ("solve field --kappa -1", "kappa"),
        ("solve field --mass 0 --model fats", "fast"),
        ("solve field --mass 0 --model fast --load m", "--load"),
        ("solve field --mass 0 --tol 0", "--tol"),
        ("solve field --mass 0 --restart 0", "--restart"),
        ("solve field --mass 0 --sources 0", "--sources"),
        ("solve field --mass 0 --source point --sources 2", "--sources"),
        ("solve field --mass 0 --boundary 1,1,1", "four phases"),
        ("solve field --mass 0 --boundary 1,1,1,0.99", "modulus 1"),
        ("solve field --mass 0 --threads 0", "--threads"),
        ("solve field --mass 0 --simd sse", "avx2"),
        ("solve field --mass 0 --ranks 1x1x1", "four"),
        ("spectrum field --mass 0 --count 0", "--count"),
        ("spectrum field --mass 0 --count 6145", "6144"),
        ("generate --lattice 4x4x0x4 -o f", "positive"),
        ("scan field --masses 0,0 -o d", "twice"),
        ("scan field --masses 0 --models fats -o d", "fats"),
    ] {
        folder.refuses(line, 2, &[word]);
    }
    assert_eq!(folder.names(), ["field", "short.toml"]);
}

#[test]
fn a_non_finite_parameter_is_named() {
    let folder = Folder::new();
    folder.refuses("solve field --mass nan", 2, &["--mass", "finite"]);
    folder.refuses("solve field --mass 0 --csw -inf", 2, &["--csw", "finite"]);
    folder.refuses("scan field --masses 0,inf -o d", 2, &["--masses", "finite"]);
    folder.refuses("generate --lattice 4x4x4x4 --beta nan -o f", 2, &["--beta", "finite"]);
    folder.write("r.toml", "[smoother.training]\nrate = nan");
    folder.refuses("train field --mass 0 --recipe r.toml -o m", 2, &["rate", "finite"]);
}

#[test]
fn a_diverging_training_is_named() {
    let folder = Folder::new();
    folder.write("r.toml", "model = 'smoother'\n[smoother.training]\nrate = 1e12");
    folder.refuses("train field --mass 0 --recipe r.toml -o m", 1, &["training", "diverge"]);
    assert!(!folder.path("m").exists());
}

#[test]
fn a_solve_that_does_not_converge_leaves_the_old_output() {
    let folder = Folder::new();
    folder.json("solve field --mass 1 -o x.npy");
    let old = folder.read("x.npy");
    for method in ["", "--model none", "--solver bicgstab"] {
        let line = format!("solve field --mass -0.3 --max-iterations 1 -o x.npy {method}");
        folder.refuses(&line, 1, &["no convergence", "residual"]);
    }
    assert!(folder.read("x.npy") == old);
    assert_eq!(folder.names(), ["field", "short.toml", "x.npy"]);
}

#[test]
fn outputs_are_checked_before_the_work() {
    let folder = Folder::new();
    let field = folder.read("field");
    for line in [
        "convert field ./field",
        "train field --mass 0 -o field",
        "train field --mass 0 --recipe short.toml -o short.toml",
        "solve field --mass 0 --source short.toml -o short.toml",
    ] {
        folder.refuses(line, 2, &["also an input"]);
    }
    // This many sweeps would never end.
    folder.refuses("generate --lattice 4x4x4x4 --sweeps 999999999 -o no/f", 1, &["cannot write"]);
    folder.refuses("train field --mass 0 -o .", 1, &["directory"]);
    assert!(folder.read("field") == field);
}

#[test]
fn absurd_sizes_are_refused_before_they_are_allocated() {
    let folder = Folder::new();
    folder.refuses("generate --lattice 2000x2000x2000x2000 -o f", 1, &["memory"]);
    folder.refuses("bench --lattice 99999999999x99999999999x4x4", 1, &["memory"]);
    folder.refuses("spectrum field --mass 0 --count 4000000000", 1, &["memory"]);
}

#[test]
fn damaged_and_mismatched_files_are_named() {
    let folder = Folder::new();
    let mut bytes = folder.read("field");
    folder.write("short", &bytes[..bytes.len() / 2]);
    folder.refuses("info short", 1, &["short", "truncated"]);
    *bytes.last_mut().unwrap() ^= 1;
    folder.write("flipped", bytes);
    folder.refuses("info flipped", 1, &["checksum", "--ignore-checksum"]);
    assert_eq!(folder.json("info flipped --ignore-checksum")["checksum"], "mismatch");
    folder.refuses("verify field chirl", 1, &["chirl", "chiral"]);
    folder.refuses("info absent", 1, &["absent"]);
    folder.refuses("solve field --mass 0 --load field", 1, &["field"]);

    let other = Lattice::new([4; 4]).unwrap();
    folder.write_spinors("b.npy", &[Field::random(&other, 12, Seed::new(1))]);
    folder.refuses("solve field --mass 0 --source b.npy", 1, &["4x4x4x4", "4x4x4x8"]);
}

#[test]
fn links_outside_su3_are_reported() {
    let folder = Folder::new();
    let field = folder.gauge("field");
    let mut links = field.to_vec();
    links[0] *= 1.1;
    folder.write_gauge(
        "off",
        &GaugeField::from_slice(field.lattice(), &links).unwrap(),
        Format::Ildg,
    );
    assert!(number(&folder.json("info off")["links"]["unitarity_error"]) > 1e-3);
    let output = finish(&mut folder.command("solve off --mass 0 --quiet --accept-links"), 0);
    assert!(stderr(&output).starts_with("warning: off: links are outside SU(3)"));
}

#[cfg(not(feature = "mpi"))]
#[test]
fn without_mpi_there_are_no_ranks() {
    let folder = Folder::new();
    folder.refuses("info field --ranks 1x1x1x2", 2, &["feature `mpi`"]);
    let launched = [("OMPI_COMM_WORLD_SIZE", "2"), ("OMPI_COMM_WORLD_RANK", "0")];
    let output = finish(folder.command("info field").envs(launched), 2);
    assert!(stderr(&output).contains("2 MPI ranks"));
}
