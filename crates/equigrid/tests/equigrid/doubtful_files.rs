//! What the program says about a gauge file that is not what it seems.

use equigrid::gauge::Boundary;
use equigrid::io::Format;
use equigrid::linear::C64;

use crate::support::*;

pub(crate) fn lime_record(kind: &str, payload: &[u8]) -> Vec<u8> {
    let (start, length) =
        ([0x45, 0x67, 0x89, 0xab, 0, 1, 0, 0], (payload.len() as u64).to_be_bytes());
    let mut record = [&start, &length, format!("{kind:\0<128}").as_bytes(), payload].concat();
    record.resize(record.len().next_multiple_of(8), 0);
    record
}

#[test]
fn a_stale_plaquette_loads_with_a_warning_that_names_its_record() {
    let folder = Folder::new();
    folder.write_gauge("ildg", &folder.gauge("field"), Format::Ildg);
    folder.write(
        "stale",
        [lime_record("xlf-info", b"plaquette = 0.5"), folder.read("ildg")].concat(),
    );
    let said = stderr(&finish(&mut folder.command("measure stale --quiet"), 0));
    assert!(said.contains("warning: stale: the record xlf-info"), "{said}");
    let info = folder.json("info stale");
    assert!(info["checksum"] == "ok" && info["notes"].to_string().contains("xlf-info"));
}

#[test]
fn a_wrong_size_is_blamed_on_its_flag() {
    let folder = Folder::new();
    let nersc = folder.read("field");
    folder.write("bare", lime_record("ildg-binary-data", &nersc[nersc.len() - 512 * 576..]));
    folder.refuses("info bare --dims 4x4x4x16", 1, &["--dims", "512 sites"]);
    assert_eq!(folder.json("info bare --dims 4x4x4x8")["precision"], 64);
}

#[test]
fn a_phase_in_the_links_draws_a_warning() {
    let folder = Folder::new();
    let theta = Boundary::new([C64::cis(0.3), C64::ONE, C64::ONE, C64::ONE]).unwrap();
    folder.write_gauge("phased", &folder.gauge("field").with_boundary(theta), Format::Nersc);
    let said = stderr(&finish(&mut folder.command("measure phased"), 0));
    assert!(said.contains("128 links are unitary, but their determinant is not 1"), "{said}");
}

#[test]
fn a_milc_propagator_is_named() {
    let folder = Folder::empty();
    folder.write(
        "prop",
        [[12781, 4, 4, 4, 8].map(u32::to_le_bytes).concat(), vec![0; 4000]].concat(),
    );
    folder.refuses("info prop", 1, &["MILC propagator"]);
}
