//! The calls that only link.

use std::ffi::{c_char, c_int};

use crate::call::{guarded, reported};
use crate::solves::spoil;
use crate::structs::Status;

pub(crate) const USE_CG: &str =
    "give the heavy doublet's monomials and operators one of tmLQCD's own solvers, such as cgmmsnd";
const OTHER_LEVELS: &str = "our coarse levels are not those of DDalphaAMG: use DDalphaAMG_solve or DDalphaAMG_preconditioner";
const OWN_FILES: &str = "read and write fields in your own program, or use `equigrid convert`";

fn refusal<T>(instead: &str) -> crate::call::Result<T> {
    Err(format!("this call is not supported: {instead}").into())
}

/// Each row has the C name, the types before `status`, and what to use.
macro_rules! refused {
    ($($name:ident($($type:ty),*) => $instead:expr;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($(_: $type,)* status: *mut Status) {
            // SAFETY: the crate's contract.
            unsafe { reported(stringify!($name), status, || refusal($instead)) }
        }
    )*};
}

refused! {
    DDalphaAMG_preconditioner_doublet(*mut f64, *mut f64, *mut f64, *mut f64) => "use DDalphaAMG_preconditioner on each flavour";
    DDalphaAMG_restrict(*mut f32, *mut f32, c_int) => OTHER_LEVELS;
    DDalphaAMG_prolongate(*mut f32, *mut f32, c_int) => OTHER_LEVELS;
    DDalphaAMG_apply_coarse_operator(*mut f32, *mut f32, c_int) => OTHER_LEVELS;
    DDalphaAMG_read_configuration(*mut f64, *mut c_char, c_int) => OWN_FILES;
    DDalphaAMG_read_vector(*mut f64, *mut c_char, c_int) => OWN_FILES;
    DDalphaAMG_write_vector(*mut f64, *mut c_char, c_int) => OWN_FILES;
    DDalphaAMG_test_routine() => "use `equigrid verify`";
}

/// Calls without a status, each with what it returns.
macro_rules! refused_bare {
    ($($name:ident($($type:ty),*) -> $result:ty = $value:expr;)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name($(_: $type),*) -> $result {
            guarded(stringify!($name), || refusal(OTHER_LEVELS)).unwrap_or($value)
        }
    )*};
}

refused_bare! {
    DDalphaAMG_coarse_vector_alloc(c_int) -> *mut f32 = std::ptr::null_mut();
    DDalphaAMG_coarse_vector_free(*mut f32, c_int) -> () = ();
    DDalphaAMG_coarse_vector_rand(*mut f32, c_int) -> () = ();
    DDalphaAMG_coarse_vector_residual(*mut f32, *mut f32, c_int) -> f32 = f32::NAN;
}

/// The solves of a split doublet at several shifts.
macro_rules! refused_shifts {
    ($($name:ident),*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(
            first: *const *mut f64, b: *const f64, second: *const *mut f64, c: *const f64,
            _: *const f64, _: *const f64, count: c_int, _: *const f64, status: *mut Status,
        ) {
            // SAFETY: the crate's contract.
            unsafe {
                reported(stringify!($name), status, || {
                    let lists = [first, second].into_iter().filter(|list| !list.is_null());
                    let outs = lists.flat_map(|list| (0..count.max(0) as usize).map(move |i| *list.add(i)));
                    spoil(&Vec::from_iter(outs), &[b, c]);
                    refusal(USE_CG)
                });
            }
        }
    )*};
}

refused_shifts!(
    DDalphaAMG_solve_ms_doublet,
    DDalphaAMG_solve_ms_doublet_squared,
    DDalphaAMG_solve_ms_doublet_squared_odd,
    DDalphaAMG_solve_ms_doublet_squared_even
);
