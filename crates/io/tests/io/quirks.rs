//! The variations between the writers of each gauge format.

use equigrid_gauge::GaugeField;
use equigrid_io::{Format, NpyAxes, Verdict};
use equigrid_lattice::Axis;
use equigrid_linear::C64;

use crate::foreign::{self, STYLES, ildg_format, lime, lime_data, scidac_headers, text};
use crate::support::*;

#[track_caller]
fn assert_verified(bytes: &[u8], field: &GaugeField) {
    let loaded = load(bytes).unwrap();
    assert_eq!(loaded.checksum, Verdict::Ok);
    assert_same_links(
        &loaded.field,
        field,
        if loaded.precision.bits() == 32 { 1e-7 } else { 1e-14 },
    );
}

#[test]
fn nersc_in_every_precision_byte_order_and_row_count() {
    for field in [smooth(DIMS), GaugeField::unit(&lattice([2; 4]))] {
        for (style @ (bits, order), rows) in STYLES.into_iter().flat_map(|s| [(s, 2), (s, 3)]) {
            for suffix in [if order == '<' { "LITTLE" } else { "BIG" }, ""] {
                let key = format!("FLOATING_POINT = IEEE{bits}{suffix}\n");
                assert_verified(&foreign::nersc(&field, rows, style, &key), &field);
            }
        }
    }
}

#[test]
fn nersc_with_untidy_keys() {
    let field = smooth(DIMS);
    let lines = "INFO = \"a = b\"\nINFO = 2\nLINK_TRACE = \nchecksum = 1 2\n\nno value\r\n";
    let bytes = foreign::nersc(&field, 2, (32, '>'), lines);
    assert_verified(&replaced(&bytes, "DIMENSION_1 = ", "dimension_1="), &field);
    let plain = foreign::nersc(&field, 2, (32, '>'), "");
    assert_eq!(load(&replaced(&plain, "CHECKSUM", "OTHER")).unwrap().checksum, Verdict::NotStored);
    assert_refused(load(&replaced(&plain, "DIMENSION_3", "OTHER")), "no DIMENSION_3");
    assert_refused(
        load(&foreign::nersc(&field, 2, (32, '>'), "FLOATING_POINT = TIDSP32\n")),
        "TIDSP32",
    );
}

#[test]
fn ildg_without_a_checksum_loads_as_not_checked() {
    let field = hot(DIMS);
    let [data, _] = lime_data("ildg-binary-data", &field, 3, 32);
    let loaded =
        load(&lime(&[&text("unknown", "abc"), &ildg_format(DIMS, 32, ""), &data])).unwrap();
    assert_eq!((loaded.format, loaded.checksum), (Format::Ildg, Verdict::NotStored));
    assert_same_links(&loaded.field, &field, 1e-7);
}

#[test]
fn lime_records_in_any_order_and_with_empty_user_records() {
    let field = hot(DIMS);
    for (rows, bits) in [(3, 32), (3, 64), (2, 64)] {
        let [data, sums] = lime_data("ildg-binary-data", &field, rows, bits);
        let format = ildg_format(DIMS, bits, &format!("<rows>{rows}</rows>"));
        let name = text("ildg-data-lfn", "");
        assert_verified(&lime(&[&format, &data, &name, &sums]), &field);
        assert_verified(&lime(&[&sums, &data, &format]), &field);
        assert_verified(&foreign::scidac(&field, bits), &field);
    }
}

#[test]
fn bare_lime_data_need_a_size() {
    let field = hot(DIMS);
    for bits in [32, 64] {
        let bytes = lime(&[&lime_data("ildg-binary-data", &field, 3, bits)[0]]);
        assert_refused(load(&bytes), "give the size");
        let loaded = load_with(&bytes, |options| options.dims = Some(DIMS)).unwrap();
        assert_same_links(&loaded.field, &field, 1e-7);
        assert_refused(load_with(&bytes, |options| options.dims = Some([4; 4])), "is doubtful");
    }
}

#[test]
fn plaquettes_in_lime_records_are_verified() {
    let field = smooth(DIMS);
    let [data, _] = lime_data("ildg-binary-data", &field, 3, 64);
    let files = |value: f64| {
        [
            text("xlf-info", &format!("plaquette = {value:.6}\n trajectory nr = 3")),
            text("grid-format", &format!("<plaquette>{value:e}</plaquette>")),
        ]
        .map(|info| lime(&[&info, &ildg_format(DIMS, 64, ""), &data]))
    };
    for (right, wrong) in files(field.plaquette()).iter().zip(files(field.plaquette() + 1e-4)) {
        assert_eq!(load(right).unwrap().header, Verdict::Ok);
        assert_refused(load(&wrong), "plaquette mismatch");
    }
}

#[test]
fn other_lime_fields_are_refused_or_skipped() {
    let field = hot(DIMS);
    let [data, sums] = lime_data("scidac-binary-data", &field, 3, 64);
    let [other, other_sums] = lime_data("scidac-binary-data", &smooth(DIMS), 3, 64);
    // Twelve colour vectors take as many bytes as four links.
    let ([file, links], [_, vectors]) =
        (scidac_headers(DIMS, 144, 4), scidac_headers(DIMS, 48, 12));
    assert_refused(load(&lime(&[&file, &vectors, &other])), "not SU(3) links");
    assert_verified(&lime(&[&file, &vectors, &other, &other_sums, &links, &data, &sums]), &field);
    let su2 = ildg_format(DIMS, 64, "<field>su2gauge</field>");
    assert_refused(load(&lime(&[&su2, &("ildg-binary-data", data.1)])), "su2gauge");
}

#[test]
fn milc_in_both_byte_orders_but_not_in_old_layouts() {
    let field = hot(DIMS);
    assert_verified(&foreign::milc(&field, '>'), &field);
    let mut bytes = foreign::milc(&field, '<');
    bytes[84] = 1;
    assert_refused(load(&bytes), "site list");
    bytes[..4].copy_from_slice(&59354_u32.to_le_bytes());
    assert_refused(load(&bytes), "59354");
}

#[test]
fn ddalphaamg_with_odd_extents_or_big_endian() {
    for (field, order) in [(hot([3, 2, 5, 4]), '<'), (smooth(DIMS), '>')] {
        assert_same_links(&load(&foreign::ddalphaamg(&field, order)).unwrap().field, &field, 0.0);
    }
}

#[test]
fn numpy_in_every_order() {
    let field = hot([2, 3, 4, 5]);
    for (axes, style) in STYLES.into_iter().flat_map(|s| [(NpyAxes::Xyzt, s), (NpyAxes::Tzyx, s)]) {
        let arrange = |[a, b, c, d]: [usize; 4]| match axes {
            NpyAxes::Xyzt => [a, b, c, d],
            _ => [d, c, b, a],
        };
        let entry = |i: &[usize]| {
            let link = field.links(Axis::ALL[i[0]]).site(arrange([i[1], i[2], i[3], i[4]]));
            link.unwrap().nth(3 * i[5] + i[6]).unwrap()
        };
        let [a, b, c, d] = arrange(field.lattice().dims());
        for fortran_order in [false, true] {
            let bytes = foreign::npy(&[4, a, b, c, d, 3, 3], fortran_order, style, entry);
            let loaded = load_with(&bytes, |options| options.npy_axes = axes).unwrap();
            assert_same_links(&loaded.field, &field, 1e-7);
        }
    }
    let one_direction = foreign::npy(&[3, 3, 2, 2, 2, 2], true, (64, '<'), |_| C64::ONE);
    assert_refused(load(&one_direction), "shape (3, 3, 2, 2, 2, 2)");
    assert_refused(load(&replaced(&one_direction, "<c16", "<f16")), "`<f16`");
}
