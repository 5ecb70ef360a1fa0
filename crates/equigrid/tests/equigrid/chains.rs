//! Making ensembles and trajectories, and solving along them.

use equigrid::gauge::Boundary;
use equigrid::io::Format;
use serde_json::Value;

use crate::support::*;

fn fields(result: &Value) -> &[Value] {
    result["fields"].as_array().unwrap()
}

#[test]
fn a_series_is_one_chain_in_numbered_files() {
    let folder = Folder::empty();
    let line = "generate --lattice 4x4x4x4 --seed 1";
    let series = folder.json(&format!("{line} --sweeps 3 --separation 2 --count 3 -o a.nersc"));
    assert_eq!(folder.names(), ["a.0001.nersc", "a.0002.nersc", "a.0003.nersc"]);
    for (field, sweeps) in fields(&series).iter().zip([3, 5, 7]) {
        let alone = folder.json(&format!("{line} --sweeps {sweeps} --overwrite -o b"));
        assert!(field["sweeps"] == sweeps && field["plaquette"] == alone["plaquette"]);
        assert!(folder.read(field["field"].as_str().unwrap()) == folder.read("b"));
    }
    for (name, expected) in [("c{n}.npy", "c0009.npy"), ("b6.0", "b6.0.0009"), ("d", "d.0009")] {
        folder.json(&format!("{line} --sweeps 0 --count 1 --first 9 -o {name}"));
        assert!(folder.path(expected).is_file(), "{expected}");
    }
}

#[test]
fn a_trajectory_conserves_its_energy_and_its_record_repeats_it() {
    let folder = Folder::new();
    let first = folder.json("generate --from field --beta 3 --md 0.05 --count 4 --seed 3 -o a");
    folder.write("record.json", first.to_string());
    folder.json("generate --recipe record.json --threads 3 -o b");
    assert!(folder.read("a.0004") == folder.read("b.0004"));
    assert_eq!(fields(&first)[3]["md_time"], 0.2);

    // A long step is cut into those of 0.1, which err four times as much.
    let long = folder.json("generate --from field --beta 3 --md 0.2 --seed 3 -o c");
    let ratio = number(&long["delta_h"]) / number(&fields(&first)[3]["delta_h"]);
    assert!((ratio - 4.0).abs() < 0.5, "{ratio}");

    let signed = folder.gauge("field").with_boundary(Boundary::ANTIPERIODIC);
    folder.write_gauge("signed", &signed, Format::Npy);
    folder.json("generate --from signed --beta 3 --md 0.2 --seed 3 -o d");
    assert!(folder.gauge("c").to_vec() == folder.gauge("d").to_vec());
}

#[test]
fn runs_that_continue_each_other_draw_other_random_numbers() {
    let folder = Folder::new();
    // Without a force, the same momenta would go on along a straight line.
    for (from, to, step) in [("field", "a", 0.1), ("a", "b", 0.1), ("field", "c", 0.2)] {
        folder.json(&format!("generate --from {from} --beta 0 --md {step} -o {to}"));
    }
    assert!((folder.gauge("b").plaquette() - folder.gauge("c").plaquette()).abs() > 0.01);
    assert_eq!(folder.json("generate --from field --separation 3 -o d")["sweeps"], 3);
}

#[test]
fn generate_refuses_what_would_lose_a_file_or_makes_no_sense() {
    let folder = Folder::new();
    folder.write("a.0002", "precious");
    folder.write("r.toml", "from = 'field'\nstart = 'hot'");
    for (flags, words) in [
        ("--from field --count 2 -o a", "a.0002 exists"),
        ("--from field -o field", "also an input"),
        ("--from field --count 2 -o .", "directory"),
        ("--from field --count 0 -o b", "--count"),
        ("--from field --count 99999999999 -o b", "--count"),
        ("--from field --first 2 -o b", "--count"),
        ("--from field --md 0 -o b", "--md"),
        ("--from field --md -0.1 -o b", "--md"),
        ("--from field --md nan -o b", "finite"),
        ("--from field --start hot -o b", "--start"),
        ("--recipe r.toml -o b", "not both"),
        ("--count 2 -o b", "--lattice"),
    ] {
        folder.refuses(&format!("generate {flags}"), 2, &[words]);
    }
    folder.refuses("generate --from field --lattice 4x4x4x4 -o b", 1, &["4x4x4x8"]);
    folder.refuses("generate --from field --count 2 -o no/b", 1, &["cannot write"]);
    folder.write_gauge("open", &folder.gauge("field").opened(), Format::Npy);
    folder.refuses("generate --from open --beta 6 --md 0.1 -o b", 1, &["SU(3)"]);
    assert_eq!(folder.names(), ["a.0002", "field", "open", "r.toml", "short.toml"]);
}

#[test]
fn solve_follows_a_trajectory_and_starts_afresh_after_a_jump() {
    let folder = Folder::new();
    folder.json("generate --from field --md 0.05 --count 2 -o t");
    folder.json("generate --lattice 4x4x4x8 --sweeps 10 --seed 2 -o other");
    folder.json("generate --lattice 4x4x4x4 --sweeps 10 -o small");
    let line = "solve field t.0001 t.0002 other small --mass -0.4 --source z4:0";
    let alone = folder.json(&format!("{line} --model fast"));
    let [one, three] = [1, 3].map(|n| folder.json(&format!("{line} --follow --threads {n}")));
    for (index, followed) in fields(&one).iter().enumerate() {
        let (alone, threaded) = (&fields(&alone)[index], &fields(&three)[index]);
        assert!(followed["pion"] == threaded["pion"] && followed["settings"]["follow"] == true);
        assert_near(&[iterations(followed)], &[iterations(alone)], 2.0);
        assert_near(&numbers(&followed["pion"]), &numbers(&alone["pion"]), 1e-4);
        let was_refreshed =
            followed["followed"]["sweeps"].as_u64().is_some_and(|sweeps| sweeps > 0);
        assert_eq!(was_refreshed, [1, 2].contains(&index));
        assert_eq!(followed["pion"] == alone["pion"], !was_refreshed);
        assert_eq!(followed["followed"]["afresh"] == true, index == 3);
    }
    folder.refuses(&format!("{line} --follow --solver bicgstab"), 2, &["--follow"]);
}

#[test]
fn a_loaded_model_follows_through_several_masses_past_a_damaged_file_and_resumes() {
    let folder = Folder::new();
    folder.json("generate --from field --md 0.05 --count 3 -o t");
    folder.json("train field --mass -0.4 -o model");
    folder.write("r.toml", "follow = true");
    let whole = folder.read("t.0002");
    folder.write("t.0002", &whole[..1000]);
    let line = "solve field t.0001 t.0002 t.0003 --masses 0.5,-0.4 --load model --recipe r.toml";
    let output = finish(folder.command(line).arg("--json"), 1);
    let first: Value = serde_json::from_slice(&output.stdout).unwrap();
    let [start, last] = [0, 3].map(|index| &fields(&first)[index]["masses"][1]);
    assert_near(&[number(&last["followed"]["distance"])], &[0.1], 0.005);
    assert_near(&[iterations(last)], &[iterations(start)], 2.0);

    folder.write("t.0002", whole);
    let second = folder.json(line);
    assert_eq!(fields(&second)[3], fields(&first)[3]);
    // The file's model belongs to the first field, and must not serve this one as it is.
    assert_near(&[iterations(&fields(&second)[2]["masses"][1])], &[iterations(start)], 2.0);
}

#[test]
fn a_chain_goes_on_at_the_coupling_in_its_header_and_needs_one_where_there_is_none() {
    let folder = Folder::empty();
    let generate = "generate --lattice 4x4x4x4 --beta 5.7 --seed 3";
    let whole = folder.json(&format!("{generate} --sweeps 5 -o whole"));
    for name in ["a.nersc", "a.lime"] {
        folder.json(&format!("{generate} --sweeps 3 -o {name}"));
        folder.json(&format!("convert {name} copy.{name}"));
        let next = folder.json(&format!("generate --from copy.{name} --sweeps 2 -o next.{name}"));
        assert_eq!(next["chain"], serde_json::json!({"beta": 5.7, "seed": 3, "sweep": 5}));
        assert_eq!(next["plaquette"], whole["plaquette"]);
    }
    assert!(String::from_utf8_lossy(&folder.read("whole")).contains("SEQUENCE_NUMBER = 5\n"));
    folder.json("convert whole bare.npy");
    folder.refuses("generate --from bare.npy -o other", 2, &["bare.npy", "--beta"]);
}

#[test]
fn a_later_first_number_goes_on_with_the_chain() {
    let folder = Folder::empty();
    let plaquettes = |flags: &str| {
        let line = format!("generate --lattice 2x2x4x4 --sweeps 2 --separation 1 {flags}");
        Vec::from_iter(fields(&folder.json(&line)).iter().map(|field| number(&field["plaquette"])))
    };
    for (index, flags) in
        ["", "--format npy", "--md 0.1", "--start hot --beta 5.7"].into_iter().enumerate()
    {
        let whole = plaquettes(&format!("{flags} --count 4 -o whole{index}"));
        let parts = ["", "--first 3"]
            .map(|first| plaquettes(&format!("{flags} --count 2 {first} -o c{index}")));
        assert_eq!(parts.concat(), whole, "{flags}");
        assert_eq!(plaquettes(&format!("{flags} --count 1 --first 4 -o alone{index}")), whole[3..]);
    }
    folder.refuses(
        "generate --lattice 2x2x4x4 --beta 5.7 --count 1 --first 5 -o c0",
        2,
        &["c0.0004", "not of this chain"],
    );
}

#[test]
fn chains_of_one_seed_from_other_starts_or_at_other_couplings_are_independent() {
    let folder = Folder::empty();
    let fluctuations = |name: &str, flags: &str| {
        let line = format!(
            "generate --lattice 2x2x4x4 --sweeps 20 --separation 3 --count 200 -o {name} {flags}"
        );
        let all = Vec::from_iter(
            fields(&folder.json(&line)).iter().map(|field| number(&field["plaquette"])),
        );
        let mean = all.iter().sum::<f64>() / 200.0;
        let size = all.iter().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt();
        Vec::from_iter(all.iter().map(|value| (value - mean) / size))
    };
    let cold = fluctuations("cold", "");
    for (name, flags) in [("hot", "--start hot"), ("finer", "--beta 6.1")] {
        let correlation: f64 =
            fluctuations(name, flags).iter().zip(&cold).map(|(a, b)| a * b).sum();
        assert!(correlation.abs() < 0.25, "{flags}: {correlation}");
    }
}
