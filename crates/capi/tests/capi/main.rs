//! The interface as C sees it. `check.sh` tests the installed libraries from C itself.
#![allow(
    unsafe_code,
    clippy::undocumented_unsafe_blocks,
    reason = "all pointers are of live locals"
)]

mod calls;
mod devices;
mod following;
mod hadrons;
mod refusals;
mod solver;

use std::ffi::CStr;
use std::mem::MaybeUninit;
use std::path::Path;
use std::{env, fs, ptr};

use equigrid::gauge::GaugeField;
use equigrid::lattice::{Field, Lattice, Seed};
use equigrid::linear::C64;
use equigrid_capi::*;

const DIMS: [usize; 4] = [4, 4, 4, 8];

fn doubles(values: Vec<C64>) -> Vec<f64> {
    values.iter().flat_map(|value| [value.re, value.im]).collect()
}

fn gauge(dims: [usize; 4]) -> GaugeField {
    GaugeField::random(&Lattice::new(dims).unwrap(), Seed::new(1))
}

fn spinor(seed: u64) -> Field<f64> {
    Field::random(&Lattice::new(DIMS).unwrap(), 12, Seed::new(seed))
}

fn last_error() -> String {
    unsafe { CStr::from_ptr(equigrid_last_error()) }.to_string_lossy().into()
}

#[track_caller]
fn ok(status: EquigridStatus) {
    assert_eq!(status, EquigridStatus::Ok, "{}", last_error());
}

fn parameters() -> EquigridParameters {
    let mut parameters = MaybeUninit::<EquigridParameters>::uninit();
    ok(unsafe { equigrid_parameters_init(parameters.as_mut_ptr(), size_of_val(&parameters)) });
    let mut parameters = unsafe { parameters.assume_init() };
    (parameters.mass, parameters.threads) = (-0.5, 1);
    parameters
}

/// Handles are boxes, so these free themselves.
fn operator(dims: [usize; 4], parameters: &EquigridParameters) -> Box<EquigridOperator> {
    let (links, mut out) = (doubles(gauge(dims).to_vec()), ptr::null_mut());
    unsafe {
        ok(equigrid_operator_new(dims.as_ptr(), links.as_ptr(), links.len(), parameters, &mut out));
        Box::from_raw(out)
    }
}

fn model(dirac: &EquigridOperator) -> Box<EquigridModel> {
    let mut out = ptr::null_mut();
    unsafe {
        ok(equigrid_model_new(Some(dirac), c"fast".as_ptr(), 1, &mut out));
        Box::from_raw(out)
    }
}

#[test]
fn the_header_is_current() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(folder.join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(folder.join("src/lib.rs"));
    let (mut generated, path) = (Vec::new(), folder.join("include/equigrid.h"));
    builder.generate().unwrap().write(&mut generated);
    if env::var_os("EQUIGRID_WRITE_HEADER").is_some() {
        fs::write(&path, &generated).unwrap();
    }
    assert!(fs::read(&path).unwrap() == generated, "stale: run with EQUIGRID_WRITE_HEADER=1");
}
