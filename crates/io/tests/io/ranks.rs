//! Files under several ranks.

use std::path::PathBuf;

use equigrid_gauge::GaugeField;
use equigrid_io::{
    Error, Format, GaugeFile, MODEL_FORMAT, ReadOptions, SpinorFile, TensorFile, write_gauge,
    write_spinor,
};
use equigrid_lattice::testing::{check_part, on_ranks};
use equigrid_lattice::{Axis, Coordinates, Lattice, Seed};

use crate::foreign::every_format;
use crate::spinors::{spinors, write_all};
use crate::support::*;
use crate::tensors::Model;

/// Each axis, two at once, and local extents that are odd or one.
const SPLITS: [Coordinates; 6] =
    [[2, 1, 1, 1], [1, 2, 1, 1], [1, 1, 3, 1], [1, 1, 1, 4], [2, 1, 2, 1], [1, 2, 1, 2]];

fn open(path: impl AsRef<std::path::Path>, part: &Lattice) -> Result<GaugeFile, Error> {
    GaugeFile::open_on(path, &ReadOptions::default(), part.communicator().unwrap())
}

#[test]
fn every_gauge_format_reads_and_verifies_on_any_split() {
    for (_, bytes) in every_format(&hot(DIMS)) {
        let (whole, file) = (load(&bytes).unwrap(), Scratch::holding(&bytes));
        for split in SPLITS {
            let body = |part: &Lattice| open(&file, part).unwrap().read(part).unwrap();
            for loaded in on_ranks(DIMS, split, body).unwrap() {
                assert_eq!((loaded.checksum, loaded.header), (whole.checksum, whole.header));
                for axis in Axis::ALL {
                    check_part(loaded.field.links(axis), whole.field.links(axis), 0.0).unwrap();
                }
            }
        }
    }
}

#[test]
fn gauge_files_do_not_depend_on_the_split() {
    for format in WRITABLE {
        let (expected, file) = (written(&hot(DIMS), format), Scratch::new());
        for split in SPLITS {
            let field = |part: &Lattice| GaugeField::random(part, Seed::new(7));
            on_ranks(DIMS, split, |part| write_gauge(&file, &field(part), format).unwrap())
                .unwrap();
            assert!(file.bytes() == expected, "{format} on {split:?}");
            assert_eq!(file.files_in_folder(), 1);
        }
    }
}

#[test]
fn spinor_and_model_files_do_not_depend_on_the_split() {
    let (whole, spinor_file, model_file) = (lattice([4; 4]), Scratch::new(), Scratch::new());
    write_all(&spinor_file, &spinors(&whole));
    let expected = [spinor_file.bytes(), Model::on(&whole).tensors().to_bytes().unwrap()];
    for split in [[2, 1, 1, 1], [1, 1, 1, 2], [1, 2, 2, 1]] {
        let body = |part: &Lattice| {
            let (spinors, model) = (spinors(part), Model::on(part));
            write_all(&spinor_file, &spinors);
            let last = SpinorFile::open(&spinor_file, part).unwrap().read(2).unwrap();
            assert_eq!(last.to_vec(), spinors[2].to_vec());
            model.tensors().write(&model_file, part).unwrap();
            model.compare(TensorFile::open_on(&model_file, MODEL_FORMAT, part)).unwrap();
            assert_refused(model.tensors().to_bytes(), "is distributed");
        };
        on_ranks([4; 4], split, body).unwrap();
        assert!([spinor_file.bytes(), model_file.bytes()] == expected, "{split:?}");
    }
}

#[track_caller]
fn assert_all_refuse<T: Send>(cause: &str, body: impl Fn(&Lattice) -> Result<T, Error> + Sync) {
    on_ranks(DIMS, [1, 1, 1, 2], body).unwrap().into_iter().for_each(|r| assert_refused(r, cause));
}

#[test]
fn a_bad_value_on_one_rank_fails_all() {
    let last = DIMS.map(|extent| extent - 1);
    let old = Scratch::holding(b"");
    assert_all_refuse("non-finite", |part| {
        let [mut spinor, ..] = spinors(part);
        spinor.set_site(last, &[f64::NAN.into()]);
        write_spinor(&old, &spinor)
    });
    assert_all_refuse("non-finite", |part| {
        let mut model = Model::on(part);
        model.fine.set_site(last, &[f64::NAN.into()]);
        model.tensors().write(&old, part)
    });
    assert_eq!((old.bytes(), old.files_in_folder()), (Vec::new(), 1));

    for (format, cause) in [(Format::Nersc, "checksum mismatch"), (Format::Npy, "non-finite")] {
        let mut bytes = written(&hot(DIMS), format);
        bytes.last_chunk_mut::<8>().unwrap().fill(0xff);
        let file = Scratch::holding(&bytes);
        assert_all_refuse(cause, |part| open(&file, part)?.read(part));
    }
}

#[test]
fn a_path_that_one_rank_cannot_see_fails_all() {
    let (gauge, spinor, model) = (Scratch::new(), Scratch::new(), Scratch::new());
    write_gauge(&gauge, &hot(DIMS), Format::Ildg).unwrap();
    write_all(&spinor, &spinors(&lattice(DIMS)));
    Model::on(&lattice(DIMS)).tensors().write(&model, &lattice(DIMS)).unwrap();
    for blind in 0..2 {
        let path = |file: &Scratch, part: &Lattice| -> PathBuf {
            if part.rank() == blind { file.beside("missing/file") } else { file.as_ref().into() }
        };
        assert_all_refuse("os error", |part| open(path(&gauge, part), part));
        assert_all_refuse("os error", |part| SpinorFile::open(path(&spinor, part), part));
        assert_all_refuse("os error", |part| {
            TensorFile::open_on(path(&model, part), MODEL_FORMAT, part)
        });
    }
    assert_all_refuse("os error", |part| {
        write_spinor(spinor.beside("missing/file"), &spinors(part)[0])
    });
    assert_eq!(spinor.files_in_folder(), 1);
}

/// Two nodes that write into one page of a file can undo each other's bytes on NFS.
#[test]
fn only_the_first_rank_touches_a_file_that_is_written() {
    // The gauge files take several rounds of messages.
    let dims = [8, 8, 8, 16];
    let write_each = |part: &Lattice, folder: &Scratch| {
        let path = |name: &str| folder.beside(if part.rank() == 0 { name } else { "missing/file" });
        let field = GaugeField::random(part, Seed::new(7));
        for format in WRITABLE {
            write_gauge(path(&format.to_string()), &field, format).unwrap();
        }
        write_spinor(path("spinor"), &spinors(part)[0]).unwrap();
        Model::on(part).tensors().write(path("model"), part).unwrap();
    };
    let (alone, together) = (Scratch::new(), Scratch::new());
    write_each(&lattice(dims), &alone);
    on_ranks(dims, [2, 1, 1, 2], |part| write_each(part, &together)).unwrap();
    for name in ["nersc", "ildg", "openqcd", "npy", "spinor", "model"] {
        let [found, expected] = [&together, &alone].map(|f| std::fs::read(f.beside(name)).unwrap());
        assert!(found == expected, "{name}");
    }
}
