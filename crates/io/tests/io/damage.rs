//! Damaged and absurd files give errors: never a panic, and never other numbers under a checksum.

use std::sync::LazyLock;

use equigrid_io::limits::{MAX_HEADER_BYTES, MAX_RECORDS};
use equigrid_io::{Format, MODEL_FORMAT, SpinorFile, TensorFile, Verdict};
use equigrid_lattice::Coordinates;
use equigrid_lattice::testing::config;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::foreign::{every_format, lime, text};
use crate::spinors::{spinors, write_all};
use crate::support::*;
use crate::tensors::Model;

const SMALL: Coordinates = [2, 2, 2, 4];

static GAUGE_FILES: LazyLock<Vec<(Format, Vec<u8>)>> =
    LazyLock::new(|| every_format(&smooth(SMALL)));
static SPINOR_FILE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let file = Scratch::new();
    write_all(&file, &spinors(&lattice(SMALL)));
    file.bytes()
});

#[derive(Clone, Debug)]
enum Damage {
    Truncate,
    Flip(u8),
    Overwrite(Vec<u8>),
    /// Replaces the next digit, which may be part of a size.
    Number(&'static str),
}

/// Some damage, where it strikes, and within how many bytes from the start.
fn damages() -> impl Strategy<Value = (Damage, Index, usize)> {
    let patterns =
        vec![vec![0xff; 15], vec![0; 4], vec![0x7f; 8], vec![0xff, 0x7f], vec![b'('; 40]];
    let numbers = ["0", "-1", "65536", "4294967296", "18446744073709551615", "1e999", "NaN"];
    let damage = prop_oneof![
        Just(Damage::Truncate),
        (0..8_u8).prop_map(Damage::Flip),
        select(patterns).prop_map(Damage::Overwrite),
        select(numbers.to_vec()).prop_map(Damage::Number),
    ];
    (damage, any::<Index>(), select(vec![24, 160, 2000, usize::MAX]))
}

fn damaged(bytes: &[u8], (damage, place, reach): &(Damage, Index, usize)) -> Vec<u8> {
    let (mut bytes, at) = (bytes.to_vec(), place.index(bytes.len().min(*reach)));
    match damage {
        Damage::Truncate => bytes.truncate(at),
        Damage::Flip(bit) => bytes[at] ^= 1 << bit,
        Damage::Overwrite(new) => {
            bytes[at..].iter_mut().zip(new).for_each(|(to, from)| *to = *from)
        }
        Damage::Number(number) => {
            let digit = at + bytes[at..].iter().position(u8::is_ascii_digit).unwrap_or(0);
            bytes.splice(digit..=digit, number.bytes());
        }
    }
    bytes
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn damaged_gauge_files(damage in damages(), allow_mismatch: bool) {
        for (format, bytes) in &*GAUGE_FILES {
            let changed = damaged(bytes, &damage);
            let Ok(loaded) = load_with(&changed, |o| o.allow_mismatch = allow_mismatch) else {
                continue;
            };
            prop_assert!(!matches!(damage.0, Damage::Truncate), "truncated {format} file");
            prop_assert!(loaded.plaquette.is_finite());
            prop_assert!(allow_mismatch || ![loaded.checksum, loaded.header].contains(&Verdict::Mismatch));
            if loaded.checksum == Verdict::Ok {
                assert_same_links(&loaded.field, &load(bytes)?.field, 0.0);
            }
        }
    }

    #[test]
    fn damaged_spinor_files(damage in damages()) {
        let scratch = Scratch::holding(&damaged(&SPINOR_FILE, &damage));
        if let Ok(file) = SpinorFile::open(&scratch, &lattice(SMALL)) {
            prop_assert!(!matches!(damage.0, Damage::Truncate));
            prop_assert!((0..file.count()).flat_map(|i| file.read(i)).all(|spinor| spinor.is_finite()));
        }
    }

    #[test]
    fn damaged_model_files(damage in damages()) {
        let model = Model::on(&lattice(SMALL));
        let bytes = model.tensors().to_bytes()?;
        let changed = damaged(&bytes, &damage);
        let accepted = model.compare(TensorFile::from_bytes(&*changed, MODEL_FORMAT)).is_ok();
        prop_assert_eq!(accepted, changed == bytes);
    }
}

#[test]
fn nan_links_are_refused_even_on_request() {
    for (_, bytes) in &*GAUGE_FILES {
        let mut bytes = bytes.clone();
        bytes[4000..4015].fill(0xff);
        assert_refused(load_with(&bytes, |options| options.allow_mismatch = true), "non-finite");
    }
}

#[test]
fn limits_are_named() {
    let nersc = written(&hot(SMALL), Format::Nersc);
    assert_refused(
        load(&replaced(&nersc, "_4 = 4", "_4 = 99999999999999")),
        "limit of 17179869184",
    );
    assert_refused(load(&replaced(&nersc, "_4 = 4", "_4 = 0")), "is zero");
    assert_refused(load(&replaced(&nersc, "_4 = 4", "_4 = 400000")), "wrong length");
    let long = "\n".repeat(MAX_HEADER_BYTES as usize) + "DATATYPE";
    assert_refused(load(&replaced(&nersc, "DATATYPE", &long)), "limit of 1048576");
    assert_refused(load(b"\x93NUMPY\x02\0\xff\xff\xff\xff"), "limit of 1048576");
    assert_refused(load(&lime(&vec![&text("a", ""); MAX_RECORDS as usize + 1])), "limit of 4096");
    assert_refused(
        TensorFile::from_bytes(*b"\0\0\0\0\0\0\0\x01{", MODEL_FORMAT),
        "limit of 16777216",
    );
    assert_refused(load(b""), "not a NERSC");
    assert_refused(load(b"some text that is no gauge field at all"), "not a NERSC");
}

#[cfg(target_os = "linux")]
#[test]
fn a_field_beyond_the_memory_is_refused() {
    if crate::atomic::is_under("ulimit -v 1000000", "damage::a_field_beyond_the_memory_is_refused")
    {
        let nersc = replaced(&written(&hot(SMALL), Format::Nersc), "_4 = 4", "_4 = 262144");
        let sparse = Scratch::holding(&nersc);
        let file = std::fs::File::options().write(true).open(&sparse).unwrap();
        file.set_len(nersc.len() as u64 + 576 * 8 * (262144 - 4)).unwrap();
        assert_refused(equigrid_io::read_gauge(&sparse, &Default::default()), "not enough memory");
    }
}
