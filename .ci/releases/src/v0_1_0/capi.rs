//! `equigrid-capi`.

use std::ffi::{c_char, c_int};
use std::fmt::Debug;

use equigrid_capi::{
    EQUIGRID_BASIS_DEGRAND_ROSSI, EQUIGRID_BASIS_GRID, EQUIGRID_BASIS_OPENQCD,
    EQUIGRID_BASIS_UKQCD, EquigridModel, EquigridOperator, EquigridParameters, EquigridStatus,
    equigrid_apply, equigrid_last_error, equigrid_model_free, equigrid_model_load,
    equigrid_model_new, equigrid_model_notes, equigrid_model_save, equigrid_model_update,
    equigrid_operator_free, equigrid_operator_new, equigrid_operator_new_mpi,
    equigrid_operator_plaquette, equigrid_operator_set_mass, equigrid_parameters_init,
    equigrid_precondition, equigrid_solve, equigrid_version,
};

use crate::forms::Auto;

paths! {
    equigrid_capi => {EQUIGRID_BASIS_DEGRAND_ROSSI, EQUIGRID_BASIS_GRID, EQUIGRID_BASIS_OPENQCD,
        EQUIGRID_BASIS_UKQCD, EquigridModel, EquigridOperator, EquigridParameters, EquigridStatus,
        equigrid_apply, equigrid_last_error, equigrid_model_free, equigrid_model_load,
        equigrid_model_new, equigrid_model_notes, equigrid_model_save, equigrid_model_update,
        equigrid_operator_free, equigrid_operator_new, equigrid_operator_new_mpi,
        equigrid_operator_plaquette, equigrid_operator_set_mass, equigrid_parameters_init,
        equigrid_precondition, equigrid_solve, equigrid_version}
}

implements! { EquigridModel => Send + Sync + Unpin }
implements! { EquigridOperator => Clone + Send + Sync + Unpin }

constant! { EQUIGRID_BASIS_GRID: u32 }
constant! { EQUIGRID_BASIS_DEGRAND_ROSSI: u32 }
constant! { EQUIGRID_BASIS_OPENQCD: u32 }
constant! { EQUIGRID_BASIS_UKQCD: u32 }

fields! {
    EquigridParameters { size: usize, mass: f64, csw: f64, boundary: [[f64; 2]; 4], basis: u32,
        threads: u32 }
}
implements! { EquigridParameters => Clone + Copy + Debug + Auto }

variants! {
    EquigridStatus { Ok, NullPointer, WrongSize, InvalidArgument, NonFinite, NotConverged, File,
        Unsupported, Failed, Panic }
}
implements! { EquigridStatus => Clone + Copy + Debug + PartialEq + Eq + Auto }

const _: unsafe extern "C" fn(
    c_int,
    *const usize,
    *const usize,
    *const f64,
    usize,
    *const EquigridParameters,
    *mut *mut EquigridOperator,
) -> EquigridStatus = equigrid_operator_new_mpi;
const _: unsafe extern "C" fn(
    Option<&EquigridOperator>,
    *const c_char,
    u64,
    *mut *mut EquigridModel,
) -> EquigridStatus = equigrid_model_new;
const _: extern "C" fn(Option<&mut EquigridModel>, Option<&EquigridOperator>) -> EquigridStatus =
    equigrid_model_update;
const _: unsafe extern "C" fn(Option<&mut EquigridModel>, *const c_char) -> EquigridStatus =
    equigrid_model_save;
const _: unsafe extern "C" fn(
    Option<&EquigridOperator>,
    *const c_char,
    *mut *mut EquigridModel,
) -> EquigridStatus = equigrid_model_load;
const _: extern "C" fn(Option<&EquigridModel>) -> *const c_char = equigrid_model_notes;
const _: unsafe extern "C" fn(*mut EquigridModel) = equigrid_model_free;
const _: unsafe extern "C" fn(
    *const usize,
    *const f64,
    usize,
    *const EquigridParameters,
    *mut *mut EquigridOperator,
) -> EquigridStatus = equigrid_operator_new;
const _: extern "C" fn(Option<&mut EquigridOperator>, f64) -> EquigridStatus =
    equigrid_operator_set_mass;
const _: unsafe extern "C" fn(Option<&EquigridOperator>, *mut f64) -> EquigridStatus =
    equigrid_operator_plaquette;
const _: unsafe extern "C" fn(*mut EquigridOperator) = equigrid_operator_free;
const _: unsafe extern "C" fn(*mut EquigridParameters, usize) -> EquigridStatus =
    equigrid_parameters_init;
const _: unsafe extern "C" fn(
    Option<&EquigridOperator>,
    *const f64,
    *mut f64,
    usize,
) -> EquigridStatus = equigrid_apply;
const _: unsafe extern "C" fn(
    Option<&EquigridModel>,
    *const f64,
    *mut f64,
    usize,
) -> EquigridStatus = equigrid_precondition;
const _: unsafe extern "C" fn(
    Option<&EquigridOperator>,
    Option<&EquigridModel>,
    usize,
    *const f64,
    *mut f64,
    usize,
    f64,
    usize,
    *mut usize,
    *mut f64,
) -> EquigridStatus = equigrid_solve;
const _: extern "C" fn() -> *const c_char = equigrid_last_error;
const _: extern "C" fn() -> *const c_char = equigrid_version;
