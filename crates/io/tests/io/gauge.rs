//! Round trips, verification, and links outside SU(3).

use equigrid_gauge::GaugeField;
use equigrid_io::{
    ErrorKind, Format, GaugeFile, Precision, ReadOptions, Verdict, read_gauge, write_gauge,
};
use equigrid_lattice::testing::{config, lattices, seeds};
use equigrid_lattice::{Axis, Field};
use equigrid_linear::C64;
use proptest::prelude::*;

use crate::foreign::{self, every_format};
use crate::support::*;

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn writing_loses_nothing(lattice in lattices(), seed in seeds()) {
        // Arbitrary matrices: a writer must not rely on unitarity.
        let all = Field::random(&lattice, 36, seed);
        let field = GaugeField::new([0, 9, 18, 27].map(|first| all.slice(first..first + 9)))?;
        for format in WRITABLE {
            let file = Scratch::new();
            let outcome = write_gauge(&file, &field, format);
            if format == Format::OpenQcd && lattice.check_even_extents().is_err() {
                assert_refused(outcome, "even extents");
                prop_assert_eq!(file.files_in_folder(), 0);
                continue;
            }
            outcome?;
            let loaded = read_gauge(&file, &ReadOptions::default())?;
            prop_assert_eq!(loaded.format, format);
            assert_same_links(&loaded.field, &field, 0.0);
        }
    }
}

#[test]
fn every_format_is_detected_and_gives_the_same_links() {
    for field in [hot(DIMS), smooth(DIMS)] {
        for (format, bytes) in every_format(&field) {
            let (single, file) = (format == Format::Milc, Scratch::holding(&bytes));
            let opened = GaugeFile::open(&file, &ReadOptions::default()).unwrap();
            assert_eq!((opened.format(), opened.dims()), (format, DIMS));
            assert_eq!(opened.precision() == Precision::Single, single);
            assert_refused(opened.read(&lattice([6, 2, 4, 8])), "4x2x6x8 lattice, not 6x2x4x8");

            let loaded = opened.read(field.lattice()).unwrap();
            assert_same_links(&loaded.field, &field, if single { 1e-7 } else { 0.0 });
            let bare = [Format::OpenQcd, Format::DdAlphaAmg, Format::Npy].contains(&format);
            assert_eq!(loaded.checksum, if bare { Verdict::NotStored } else { Verdict::Ok });
            assert_eq!(format.to_string().parse::<Format>().unwrap(), format);
        }
    }
}

#[test]
fn a_flipped_data_bit_gives_both_sums_and_loads_only_on_request() {
    for (format, mut bytes) in every_format(&hot(DIMS)) {
        if load(&bytes).unwrap().checksum == Verdict::NotStored {
            continue;
        }
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        let error = load(&bytes).unwrap_err();
        let ErrorKind::Checksum { stored, computed, .. } = error.kind() else { panic!("{error}") };
        let message = error.to_string();
        assert!(stored != computed && message.contains(stored) && message.contains(computed));
        assert!(message.contains("scratch-file"), "{message}");
        let loaded = load_with(&bytes, |options| options.allow_mismatch = true).unwrap();
        assert_eq!(loaded.checksum, Verdict::Mismatch, "{format}");
    }
}

#[test]
fn the_header_catches_what_the_checksum_misses() {
    let bytes = written(&smooth(DIMS), Format::Nersc);
    let mut reordered = bytes.clone();
    reordered[position(&bytes, "END_HEADER") + 11..].rotate_left(144);
    assert_refused(load(&reordered), "plaquette mismatch");
    let loaded = load_with(&reordered, |options| options.allow_mismatch = true).unwrap();
    assert_eq!((loaded.checksum, loaded.header), (Verdict::Ok, Verdict::Mismatch));
    let wrong_trace = replaced(&bytes, "END_HEADER", "LINK_TRACE = 0.9\nEND_HEADER");
    assert_refused(load(&wrong_trace), "link trace mismatch");
}

#[test]
fn a_wrong_openqcd_plaquette_is_refused_until_overridden() {
    for field in [hot(DIMS), smooth(DIMS)] {
        let mut bytes = written(&field, Format::OpenQcd);
        bytes[16..24].copy_from_slice(&(3.0 * field.plaquette() + 1e-6).to_le_bytes());
        assert_refused(load(&bytes), "plaquette mismatch");
        let loaded = load_with(&bytes, |options| {
            (options.format, options.allow_mismatch) = (Some(Format::OpenQcd), true);
        });
        assert_same_links(&loaded.unwrap().field, &field, 0.0);
    }
}

#[test]
fn a_unit_field_needs_its_format_named_only_if_that_matters() {
    let bytes = written(&GaugeField::unit(&lattice(DIMS)), Format::OpenQcd);
    assert_refused(load(&bytes), "name the format");
    for (format, dims) in [(Format::OpenQcd, DIMS), (Format::DdAlphaAmg, [6, 2, 4, 8])] {
        let loaded = load_with(&bytes, |options| options.format = Some(format)).unwrap();
        assert_eq!(loaded.field.lattice().dims(), dims);
    }
    let cubic = written(&GaugeField::unit(&lattice([2, 2, 2, 4])), Format::OpenQcd);
    assert_eq!(load(&cubic).unwrap().plaquette, 1.0);
}

#[test]
fn options_that_contradict_the_file_are_refused() {
    let bytes = written(&hot(DIMS), Format::Nersc);
    assert_refused(load_with(&bytes, |o| o.format = Some(Format::Milc)), "`nersc`, not `milc`");
    assert_refused(load_with(&bytes, |o| o.dims = Some([4; 4])), "4x2x6x8 lattice, not 4x4x4x4");
    assert_refused(write_gauge(Scratch::new(), &hot(DIMS), Format::Milc), "not written");
    assert!("lime".parse::<Format>().unwrap_err().to_string().contains("nersc, ildg"));
}

#[test]
fn an_su3_header_over_su2_data_gives_both_lengths() {
    let mut bytes = written(&hot([2; 4]), Format::Nersc);
    bytes.truncate(bytes.len() - 16 * 4 * (144 - 64));
    assert_refused(load(&bytes), "expected 9216 bytes, found 4096");
    let labelled = replaced(&bytes, "4D_SU3_GAUGE_3x3", "4D_SU2_GAUGE_2x2");
    assert_refused(load(&labelled), "4D_SU2_GAUGE_2x2");
}

/// A field whose time links on the last slice are multiplied by `factor`.
fn with_last_time_links(factor: f64) -> GaugeField {
    let field = smooth(DIMS);
    let mut links = Axis::ALL.map(|axis| field.links(axis).clone());
    for site in field.lattice().local_sites().filter(|site| site[3] == DIMS[3] - 1) {
        let link: Vec<C64> = links[3].site(site).unwrap().map(|entry| factor * entry).collect();
        links[3].set_site(site, &link);
    }
    GaugeField::new(links).unwrap()
}

#[test]
fn a_boundary_sign_in_the_links_is_reported_and_kept() {
    let field = with_last_time_links(-1.0);
    let loaded = load(&foreign::scidac(&field, 64)).unwrap();
    assert_eq!(loaded.links.negative_determinant, 4 * 2 * 6);
    assert_eq!(
        loaded.links.boundary.unwrap().phases().map(|phase| phase.re),
        [1.0, 1.0, 1.0, -1.0]
    );
    assert_same_links(&loaded.field, &field, 0.0);
}

#[test]
fn an_open_boundary_is_reported_and_kept() {
    let field = with_last_time_links(0.0);
    let loaded = load(&written(&field, Format::OpenQcd)).unwrap();
    assert_eq!((loaded.links.open_boundary, loaded.links.zero_links), (Some(Axis::T), 4 * 2 * 6));
    assert_eq!(loaded.header, Verdict::Ok);
    assert_same_links(&loaded.field, &field, 0.0);
}
