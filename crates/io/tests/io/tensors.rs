//! The container of models and checkpoints.

use equigrid_io::{Error, MODEL_FORMAT, Precision, TensorFile, Tensors};
use equigrid_lattice::{Field, Lattice, Seed, Sites};
use safetensors::{Dtype, SafeTensors};

use crate::foreign::encode;
use crate::support::*;

/// One tensor of each kind.
pub(crate) struct Model {
    pub(crate) fine: Field<f32>,
    pub(crate) coarse: Field<f64>,
    pub(crate) shared: Field<f64>,
}

impl Model {
    pub(crate) fn on(fine: &Lattice) -> Self {
        let coarse = fine.resized(fine.dims().map(|extent| extent / 2)).unwrap();
        Self {
            fine: Field::random(fine, 1, Seed::new(1)),
            coarse: Field::random(&coarse, 2, Seed::new(2)),
            shared: Field::random(&lattice([1; 4]), 5, Seed::new(3)),
        }
    }

    pub(crate) fn tensors(&self) -> Tensors<'_> {
        let mut tensors = Tensors::new(MODEL_FORMAT);
        tensors.set("recipe", "a = \"é\"\n\u{1f},\"header_crc32\":\"").add("fine", &self.fine);
        tensors.add("shared", &self.shared).add("coarse", &self.coarse);
        tensors
    }

    /// Fails if `file` is readable but holds anything else.
    pub(crate) fn compare(&self, file: Result<TensorFile, Error>) -> Result<(), Error> {
        let file = file?;
        assert_eq!(file.read("fine", self.fine.lattice())?.to_vec(), self.fine.to_vec());
        for (name, field) in [("coarse", &self.coarse), ("shared", &self.shared)] {
            assert_eq!(file.read(name, field.lattice())?.to_vec(), field.to_vec());
        }
        assert_eq!(file.metadata().keys().collect::<Vec<_>>(), ["recipe"]);
        Ok(())
    }
}

#[test]
fn files_and_buffers_hold_the_same_bytes_and_lose_nothing() {
    let (model, scratch) = (Model::on(&lattice(DIMS)), Scratch::new());
    model.tensors().write(&scratch, model.fine.lattice()).unwrap();
    assert!(model.tensors().to_bytes().unwrap() == scratch.bytes());
    model.compare(TensorFile::from_bytes(scratch.bytes(), MODEL_FORMAT)).unwrap();

    let file = TensorFile::open(&scratch, MODEL_FORMAT).unwrap();
    let names: Vec<_> = file.tensors().map(|info| info.name.as_str()).collect();
    assert_eq!(names, ["coarse", "fine", "shared"]);
    let fine = file.tensor("fine").unwrap();
    assert_eq!((fine.dims, fine.components, fine.precision), (DIMS, 1, Precision::Single));
    let widened = file.read::<f64>("fine", model.fine.lattice()).unwrap();
    assert_eq!(widened.to_vec(), model.fine.cast().to_vec());
    assert_refused(file.read::<f32>("fine", &lattice([4; 4])), "4x2x6x8 lattice, not 4x4x4x4");
    assert_refused(file.read::<f32>("other", &lattice(DIMS)), "no tensor `other`");
    model.compare(Ok(file)).unwrap();
}

#[test]
fn the_order_of_the_calls_does_not_change_the_bytes() {
    let Model { coarse: a, shared: b, .. } = Model::on(&lattice([2; 4]));
    let one = Tensors::new("x").set("k", "1").set("l", "2").add("a", &a).add("b", &b).to_bytes();
    let other = Tensors::new("x").add("b", &b).add("a", &a).set("l", "2").set("k", "1").to_bytes();
    assert_eq!(one.unwrap(), other.unwrap());
}

#[test]
fn the_safetensors_library_reads_it() {
    let model = Model::on(&lattice(DIMS));
    let bytes = model.tensors().to_bytes().unwrap();
    let file = SafeTensors::deserialize(&bytes).unwrap();
    let (fine, coarse) = (file.tensor("fine").unwrap(), file.tensor("coarse").unwrap());
    assert_eq!((fine.dtype(), fine.shape()), (Dtype::F32, &[8, 6, 2, 4, 1, 2][..]));
    assert_eq!(coarse.data(), encode(&model.coarse.to_vec(), (64, '<')));
}

#[test]
fn every_flipped_bit_and_every_truncation_is_refused() {
    let model = Model::on(&lattice([2; 4]));
    let bytes = model.tensors().to_bytes().unwrap();
    let refused =
        |bytes: Vec<u8>| model.compare(TensorFile::from_bytes(bytes, MODEL_FORMAT)).is_err();
    for bit in 0..8 * bytes.len() {
        let mut flipped = bytes.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        assert!(refused(flipped), "bit {bit}");
    }
    assert!((0..bytes.len()).all(|length| refused(bytes[..length].to_vec())));
}

#[test]
fn other_formats_and_newer_versions_are_refused_by_name() {
    let bytes = Tensors::new("equigrid-checkpoint").to_bytes().unwrap();
    assert_refused(TensorFile::from_bytes(&*bytes, MODEL_FORMAT), "`equigrid-checkpoint`, not");
    let newer = replaced(&bytes, r#""format_version":"1""#, r#""format_version":"2""#);
    assert_refused(TensorFile::from_bytes(newer, "equigrid-checkpoint"), "version 2 is newer");
    let model = Tensors::new(MODEL_FORMAT).to_bytes().unwrap();
    let newer = replaced(&model, r#""format_version":"2""#, r#""format_version":"3""#);
    assert_refused(TensorFile::from_bytes(newer, MODEL_FORMAT), "version 3 is newer");
    let gauge = written(&hot([2; 4]), equigrid_io::Format::Nersc);
    assert_refused(TensorFile::from_bytes(gauge, MODEL_FORMAT), "not an equigrid-model file");
}

#[test]
fn what_cannot_be_read_back_is_not_written() {
    let Model { mut fine, mut shared, .. } = Model::on(&lattice([2; 4]));
    let new = || Tensors::new(MODEL_FORMAT);
    assert_refused(new().set("format", "x").to_bytes(), "reserved");
    assert_refused(new().add("a", &fine).add("a", &shared).to_bytes(), "is taken");
    assert_refused(new().add("__metadata__", &fine).to_bytes(), "is taken");
    assert_refused(Tensors::new("x").add("a", &fine.on(Sites::Odd)).to_bytes(), "all sites");
    fine.set_site([0, 1, 0, 0], &[f64::NAN.into()]);
    assert_refused(Tensors::new("x").add("a", &fine).to_bytes(), "tensor `a` at site [0, 1, 0, 0]");

    shared.set_site([0; 4], &[1e300.into()]);
    let bytes = Tensors::new("x").add("a", &shared).to_bytes().unwrap();
    let narrowed = TensorFile::from_bytes(bytes, "x").unwrap().read::<f32>("a", shared.lattice());
    assert_refused(narrowed, "non-finite");
}
