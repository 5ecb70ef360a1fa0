//! Headers and options that mislead: the reader gets the right links, or names the cause.

use equigrid_gauge::GaugeField;
use equigrid_io::{Format, Verdict};
use equigrid_lattice::{Axis, Coordinates, Field, Lattice};
use equigrid_linear::C64;

use crate::foreign::{self, Record, ildg_format, lime, lime_data, scidac_headers, text};
use crate::support::*;

/// An openQCD or DDalphaAMG file with another mean plaquette in its header.
fn stating(mut bytes: Vec<u8>, plaquette: f64) -> Vec<u8> {
    bytes[16..24].copy_from_slice(&(3.0 * plaquette).to_le_bytes());
    bytes
}

fn grid_format(dims: &[usize], more: &str) -> Record {
    let elements: String = dims.iter().map(|n| format!("\n    <elem>{n}</elem>")).collect();
    let size = format!("<nd>{}</nd>\n  <dimension>{elements}\n  </dimension>", dims.len());
    text("grid-format", &format!("{size}<boundary><elem>PERIODIC</elem></boundary>{more}"))
}

/// The links that `link(site, axis)` points to.
fn assembled<'a>(
    lattice: &Lattice,
    link: impl Fn(Coordinates, Axis) -> (&'a GaugeField, Coordinates) + Sync,
) -> GaugeField {
    let along = |axis| {
        Field::from_fn(lattice, 9, |site, out| {
            let (field, site) = link(site, axis);
            out.iter_mut().zip(field.links(axis).site(site).unwrap()).for_each(|(o, u)| *o = u);
        })
    };
    GaugeField::new(Axis::ALL.map(along)).unwrap()
}

#[test]
fn a_stale_plaquette_under_a_right_checksum_is_only_noted() {
    let field = smooth(DIMS);
    let ([data, sums], format) =
        (lime_data("ildg-binary-data", &field, 3, 64), ildg_format(DIMS, 64, ""));
    let right = grid_format(&DIMS, &format!("<plaquette>{}</plaquette>", field.plaquette()));
    for (stale, beside) in [
        (text("xlf-info", "plaquette = 0.25\n"), &right),
        (grid_format(&DIMS, "<plaquette>0.25</plaquette>"), &text("other", "")),
        (grid_format(&DIMS, "<link_trace>0.25</link_trace>"), &text("other", "")),
    ] {
        let mut bytes = lime(&[&stale, beside, &format, &data, &sums]);
        let loaded = load(&bytes).unwrap();
        assert_eq!((loaded.checksum, loaded.header), (Verdict::Ok, Verdict::Mismatch));
        assert!(
            matches!(&loaded.notes[..], [note] if note.contains(stale.0) && note.contains("0.25"))
        );
        assert_same_links(&loaded.field, &field, 0.0);

        bytes[5007] ^= 1;
        assert_refused(load(&bytes), "checksum mismatch");
        assert_refused(load(&lime(&[&stale, &format, &data])), "mismatch");
    }
}

#[test]
fn a_checksum_does_not_vouch_for_a_size_that_the_user_gave() {
    let field = smooth(DIMS);
    let [data, sums] = lime_data("ildg-binary-data", &field, 3, 64);
    let info = text("xlf-info", &format!("plaquette = {}", field.plaquette()));
    let read = |records: &[&Record], dims| load_with(&lime(records), |o| o.dims = Some(dims));
    assert_refused(read(&[&info, &data, &sums], [4, 2, 8, 6]), "size 4x2x8x6 is doubtful");
    let misread = read(&[&data, &sums], [4, 2, 8, 6]).unwrap().field;
    assert!(misread.doubts(false).faults[0].contains("wrong extents"));
    assert!(read(&[&info, &data, &sums], DIMS).unwrap().notes.is_empty());
}

#[test]
fn a_wrong_size_is_doubted_with_the_volume_that_fits() {
    for field in [hot(DIMS), GaugeField::unit(&lattice(DIMS))] {
        for (bits, time) in [(64, 16), (32, 4), (64, 7)] {
            let bytes = lime(&[&lime_data("ildg-binary-data", &field, 3, bits)[0]]);
            let read = || load_with(&bytes, |options| options.dims = Some([4, 2, 6, time]));
            assert_refused(read(), &format!("size 4x2x6x{time} is doubtful"));
            assert_refused(read(), "384 sites");
        }
    }
}

#[test]
fn grid_checkpoints_state_their_size() {
    let field = hot(DIMS);
    let ([data, sums], [_, record]) =
        (lime_data("ildg-binary-data", &field, 3, 64), scidac_headers(DIMS, 144, 4));
    let bytes = lime(&[&grid_format(&DIMS, ""), &record, &data, &sums]);
    assert_same_links(&load(&bytes).unwrap().field, &field, 0.0);
    let swapped = load_with(&bytes, |options| options.dims = Some([2, 4, 6, 8]));
    assert_refused(swapped, "4x2x6x8 lattice, not 2x4x6x8");
    assert_refused(load(&lime(&[&grid_format(&[2, 2, 2, 6, 8], ""), &data])), "5 dimensions");
}

#[test]
fn the_layout_with_smooth_links_is_taken_whatever_the_header_states() {
    for field in [smooth(DIMS), smooth([4; 4])] {
        let files = [foreign::ddalphaamg(&field, '<'), written(&field, Format::OpenQcd)];
        for (bytes, format) in files.into_iter().zip([Format::DdAlphaAmg, Format::OpenQcd]) {
            let loaded = load(&stating(bytes.clone(), 0.0)).unwrap();
            assert_eq!((loaded.format, loaded.header), (format, Verdict::NotStored));
            assert_same_links(&loaded.field, &field, 0.0);

            let wrong = stating(bytes, 0.01);
            assert_refused(load(&wrong), "plaquette mismatch");
            let loaded = load_with(&wrong, |options| options.allow_mismatch = true).unwrap();
            assert_same_links(&loaded.field, &field, 0.0);
        }
    }
}

#[test]
fn rough_links_without_a_right_plaquette_need_their_format_named() {
    let field = hot(DIMS);
    for plaquette in [0.0, 0.01] {
        let bytes = stating(foreign::ddalphaamg(&field, '<'), plaquette);
        assert_refused(load_with(&bytes, |o| o.allow_mismatch = true), "name the format");
        let named = load_with(&bytes, |options| {
            (options.format, options.allow_mismatch) = (Some(Format::DdAlphaAmg), true);
        });
        assert_same_links(&named.unwrap().field, &field, 0.0);
    }
}

#[test]
fn schroedinger_functional_boundaries_are_named() {
    let bulk = smooth(DIMS);
    let abelian = Field::from_fn(bulk.lattice(), 9, |_, out| {
        [out[0], out[4], out[8]] = [0.1, 0.2, -0.3].map(C64::cis);
    });
    let fixed = GaugeField::new(Axis::ALL.map(|_| abelian.clone())).unwrap();
    let both_ends = assembled(bulk.lattice(), |site, axis| {
        (if site[Axis::T] == 0 && axis != Axis::T { &fixed } else { &bulk }, site)
    });
    // The first slices of a longer lattice: the last links lead to a slice that is not there.
    let longer = smooth([4, 2, 6, 16]);
    let one_end = assembled(bulk.lattice(), |site, _| (&longer, site));
    for field in [&both_ends, &one_end] {
        let bytes = stating(written(field, Format::OpenQcd), field.plaquette() + 0.01);
        assert_refused(load(&bytes), "Schrödinger-functional");
        let loaded = load_with(&bytes, |options| options.allow_mismatch = true).unwrap();
        assert!(loaded.notes.iter().any(|note| note.contains("Schrödinger-functional")));
    }
    // With equal boundary fields, the periodic plaquette is the header's.
    let loaded = load(&written(&both_ends, Format::OpenQcd)).unwrap();
    assert!(loaded.field.doubts(false).faults[0].contains("Schrödinger"));
    for other in [&bulk, &fixed, &bulk.opened()] {
        let bytes = written(other, Format::OpenQcd);
        let named =
            |bytes: &[u8]| load_with(bytes, |options| options.format = Some(Format::OpenQcd));
        assert!(named(&bytes).unwrap().notes.is_empty());
        assert_refused(named(&stating(bytes, 0.3)), "plaquette mismatch");
    }
}
