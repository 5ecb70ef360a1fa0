//! Links that are damaged or misread are refused, and what is accepted is noted.

use equigrid::gauge::GaugeField;
use equigrid::io::Format;
use equigrid::lattice::{Lattice, Seed};
use equigrid::linear::C64;

use crate::doubtful_files::lime_record;
use crate::support::*;

const SITE: usize = 36;
const SLICE: usize = 64 * SITE;

fn changed(field: &GaugeField, change: impl FnOnce(&mut [C64])) -> GaugeField {
    let mut values = field.to_vec();
    change(&mut values);
    GaugeField::from_slice(field.lattice(), &values).unwrap()
}

/// An ILDG file of nothing but the links.
fn bare(field: &GaugeField) -> Vec<u8> {
    let bytes = field
        .to_vec()
        .into_iter()
        .flat_map(|entry| [entry.re, entry.im])
        .flat_map(f64::to_be_bytes);
    lime_record("ildg-binary-data", &Vec::from_iter(bytes))
}

/// The NumPy file of shape (4, Lt, Lz, Ly, Lx, 3, 3).
fn write_tzyx(folder: &Folder, name: &str, field: &GaugeField) {
    let [x, y, z, t] = field.lattice().dims();
    let (reversed, values) = (Lattice::new([t, z, y, x]).unwrap(), field.to_vec());
    let site = |[d, c, b, a]: [usize; 4]| &values[SITE * (a + x * (b + y * (c + z * d)))..][..SITE];
    let values = Vec::from_iter(reversed.local_sites().flat_map(site).copied());
    folder.write_gauge(name, &GaugeField::from_slice(&reversed, &values).unwrap(), Format::Npy);
}

#[test]
fn damage_and_misreading_are_refused_by_name_and_noted_if_accepted() {
    let folder = Folder::new();
    let field = folder.gauge("field");
    let write = |name, field: GaugeField| folder.write_gauge(name, &field, Format::Npy);
    folder.write("cut", bare(&changed(&field, |all| all[6 * SLICE..].fill(C64::ZERO))));
    folder.write("bare", bare(&field));
    write(
        "scaled",
        changed(&field.opened(), |all| all[SLICE..][..9].iter_mut().for_each(|u| *u *= 5.0)),
    );
    write_tzyx(&folder, "tzyx", &field);
    write(
        "time-first",
        changed(&field, |all| all.chunks_mut(SITE).for_each(|site| site.rotate_right(9))),
    );
    let transpose =
        |link: &mut [C64]| [(1, 3), (2, 6), (5, 7)].into_iter().for_each(|(a, b)| link.swap(a, b));
    write("transposed", changed(&field, |all| all.chunks_mut(9).for_each(transpose)));
    let unit = GaugeField::unit(field.lattice()).to_vec();
    let fix = |all: &mut [C64]| (0..SLICE).filter(|i| i % SITE < 27).for_each(|i| all[i] = unit[i]);
    write("fixed", changed(&field, fix));

    for (file, cause) in [
        ("cut --dims 4x4x4x8", "zero"),
        ("scaled", "not unitary"),
        ("tzyx", "reverse order"),
        ("bare --dims 4x4x8x4", "wrong extents"),
        ("bare --dims 8x4x4x4", "x extent is 4"),
        ("time-first", "another order"),
        ("transposed", "another order"),
        ("fixed", "Schrödinger"),
    ] {
        for command in [
            "solve --mass 3",
            "train --mass 3 -o m",
            "spectrum --mass 3",
            "scan --masses 3 -o sc",
            "measure",
        ] {
            folder.refuses(&format!("{command} {file}"), 1, &[cause, "--accept-links"]);
        }
        let line = format!("solve {file} --mass 3 --accept-links --results R");
        for result in [folder.json(&line), folder.json(&line)] {
            assert!(result["fields"][0]["notes"].to_string().contains(cause), "{file}");
        }
        folder.refuses(&format!("solve {file} --mass 3"), 1, &[cause]);
    }
    for command in ["train --mass 3 -o m", "scan --masses 3 -o sc", "measure", "verify --mass 3"] {
        let model = if command.starts_with("verify") { "none" } else { "" };
        let result = folder.json(&format!("{command} fixed {model} --accept-links"));
        assert!(result["notes"].to_string().contains("Schrödinger"), "{command}");
    }
    folder.json("solve tzyx --npy-axes tzyx --mass 3");
    folder.json("solve bare --dims 4x4x4x8 --mass 3");
}

#[test]
fn hot_fields_and_links_in_u3_stay_valid() {
    let folder = Folder::new();
    let field = folder.gauge("field");
    let hot = GaugeField::random(field.lattice(), Seed::new(1));
    folder.write("hot", bare(&hot));
    folder.write_gauge(
        "u3",
        &changed(&field, |all| all.iter_mut().for_each(|u| *u *= C64::cis(0.3))),
        Format::Npy,
    );
    folder.write_gauge("open", &hot.opened(), Format::Npy);
    for file in ["hot --dims 4x4x4x8", "u3", "open"] {
        folder.json(&format!("solve {file} --mass 3"));
    }
}

#[test]
fn a_plaquette_that_vanishes_by_a_background_field_is_no_misreading() {
    let field = Folder::new().gauge("field");
    // A quarter turn of flux through each plaquette of x and y.
    let magnetic = changed(&field, |all| {
        for (site, links) in all.chunks_mut(SITE).enumerate() {
            links[9..18].iter_mut().for_each(|entry| *entry *= C64::I.powi(site as i32 % 4));
        }
    });
    let abelian = changed(&GaugeField::unit(field.lattice()), |all| {
        for (link, index) in all.chunks_mut(9).zip(0..) {
            let (a, b) = (f64::from(index).sin(), f64::from(3 * index).cos());
            [link[0], link[4], link[8]] = [a, b, -a - b].map(C64::cis);
        }
    });
    for field in [magnetic, abelian] {
        assert_eq!(field.doubts(false).faults, Vec::<String>::new());
    }
}
