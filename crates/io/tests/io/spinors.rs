//! Spinor files.

use equigrid_io::{SpinorFile, SpinorWriter, write_spinor};
use equigrid_lattice::{Field, Lattice, Seed, Sites};
use equigrid_linear::{C64, Vector};

use crate::foreign::{self, STYLES};
use crate::support::*;

pub(crate) fn spinors(lattice: &Lattice) -> [Field<f64>; 3] {
    [1, 2, 3].map(|seed| Field::random(lattice, 12, Seed::new(seed)))
}

pub(crate) fn write_all(file: &Scratch, spinors: &[Field<f64>]) {
    let mut writer = SpinorWriter::create(file, spinors[0].lattice(), Some(spinors.len())).unwrap();
    spinors.iter().for_each(|spinor| writer.write(spinor).unwrap());
    writer.finish().unwrap();
}

fn element(spinors: &[Field<f64>], i: &[usize]) -> C64 {
    spinors[i[0]].site([i[1], i[2], i[3], i[4]]).unwrap().nth(3 * i[5] + i[6]).unwrap()
}

#[test]
fn a_numpy_library_reads_what_is_written() {
    let (spinors, file) = (spinors(&lattice([2, 3, 4, 5])), Scratch::new());
    write_all(&file, &spinors);
    let read = |bytes: &[u8]| {
        let array = npyz::NpyFile::new(bytes).unwrap();
        (array.shape().to_vec(), array.order(), array.into_vec::<C64>().unwrap())
    };
    let plain = foreign::npy(&[3, 2, 3, 4, 5, 4, 3], false, (64, '<'), |i| element(&spinors, i));
    assert!(read(&file.bytes()) == read(&plain));
    write_spinor(&file, &spinors[0].cast::<f32>()).unwrap();
    assert_eq!(read(&file.bytes()).0, [2, 3, 4, 5, 4, 3]);
}

#[test]
fn every_kind_of_array_is_read_by_index() {
    let lattice = lattice([2, 3, 4, 5]);
    let spinors = spinors(&lattice);
    for (style, fortran_order) in STYLES.into_iter().flat_map(|s| [(s, false), (s, true)]) {
        let shape = [3, 2, 3, 4, 5, 4, 3];
        let bytes = foreign::npy(&shape, fortran_order, style, |i| element(&spinors, i));
        let scratch = Scratch::holding(&bytes);
        let file = SpinorFile::open(&scratch, &lattice).unwrap();
        assert_eq!((file.count(), file.has_leading_axis()), (3, true));
        for index in [2, 0, 1] {
            let error = file.read(index).unwrap().distance(&spinors[index]) / spinors[index].norm();
            assert!(error <= if style.0 == 32 { 1e-7 } else { 0.0 });
        }
        assert_refused(file.read(3), "no spinor 3");
    }
}

#[test]
fn wrong_lattices_shapes_and_values_are_refused() {
    let lattice = lattice([2; 4]);
    let open = |shape: &[usize], value: f64| {
        let file = Scratch::holding(&foreign::npy(shape, false, (64, '<'), |_| value.into()));
        SpinorFile::open(&file, &lattice).and_then(|file| file.read(0))
    };
    assert_refused(open(&[2, 2, 2, 4, 4, 3], 1.0), "2x2x2x4 lattice, not 2x2x2x2");
    assert_refused(open(&[2, 2, 2, 2, 3, 4], 1.0), "shape (2, 2, 2, 2, 3, 4)");
    assert_refused(open(&[0, 2, 2, 2, 2, 4, 3], 1.0), "shape (0, ");
    assert_refused(open(&[2, 2, 2, 2, 4, 3], f64::INFINITY), "non-finite");
}

#[test]
fn a_writer_that_fails_or_stops_leaves_the_old_file() {
    let (lattice, file) = (lattice([2; 4]), Scratch::holding(b""));
    let [good, mut bad, other] = spinors(&lattice);
    equigrid_io::write_spinor(&file, &other).unwrap();
    let old = file.bytes();
    bad.set_site([1, 0, 1, 0], &[f64::NAN.into()]);
    let mut writer = SpinorWriter::create(&file, &lattice, Some(2)).unwrap();
    writer.write(&good).unwrap();
    assert_refused(writer.write(&bad), "spinor 1 at site [1, 0, 1, 0]");
    assert_refused(writer.write(&good.on(Sites::Even)), "wrong shape");
    assert_refused(writer.finish(), "only 1 of 2");

    let mut writer = SpinorWriter::create(&file, &lattice, None).unwrap();
    writer.write(&good).unwrap();
    assert_refused(writer.write(&good), "already");
    drop(writer);
    assert_eq!((file.bytes(), file.files_in_folder()), (old, 1));
}
