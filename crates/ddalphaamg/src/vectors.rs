//! Arithmetic on the caller's spinors, number by number, so that their order plays no part.

use equigrid_classical::lattice::Field;
use equigrid_classical::linear::C64;
use equigrid_dirac::SPINOR;

use crate::call::{guarded, with_state};
use crate::state::State;

fn length(state: &State) -> usize {
    SPINOR * state.grid.lattice.local_volume()
}

/// Writes `value(state)(i)` to each number `i` of `out`, if none of the `inputs` is null.
///
/// # Safety
/// The crate's contract.
unsafe fn fill<F: Fn(usize) -> C64>(
    name: &str,
    out: *mut C64,
    inputs: &[*const C64],
    value: impl FnOnce(&mut State) -> F,
) {
    let pointers = [(out.is_null(), "out"), (inputs.iter().any(|input| input.is_null()), "x or y")];
    guarded(name, || {
        with_state(&pointers, |state| {
            let value = value(state);
            // SAFETY: the crate's contract.
            (0..length(state)).for_each(|i| unsafe { out.add(i).write(value(i)) });
            Ok(())
        })
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn DDalphaAMG_define_vector_const(out: *mut C64, re: f64, im: f64) {
    // SAFETY: the crate's contract.
    unsafe { fill("DDalphaAMG_define_vector_const", out, &[], |_| move |_| C64::new(re, im)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn DDalphaAMG_define_vector_rand(out: *mut C64) {
    let draw = |state: &mut State| {
        state.noise = state.noise.child(0);
        let values = Field::<f64>::random(&state.grid.lattice, SPINOR, state.noise).to_vec();
        move |i: usize| values[i]
    };
    // SAFETY: the crate's contract.
    unsafe { fill("DDalphaAMG_define_vector_rand", out, &[], draw) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn DDalphaAMG_vector_saxpy(out: *mut C64, a: f64, x: *const C64, y: *const C64) {
    // SAFETY: the crate's contract. Each number is read before it is written.
    unsafe { fill("DDalphaAMG_vector_saxpy", out, &[x, y], |_| move |i| *x.add(i) + a * *y.add(i)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn DDalphaAMG_vector_norm(x: *const C64) -> f64 {
    let norm = |state: &mut State| {
        // SAFETY: the crate's contract.
        let mut square = [unsafe { std::slice::from_raw_parts(x, length(state)) }
            .iter()
            .map(C64::norm_sqr)
            .sum()];
        state.grid.lattice.sum_over_ranks(&mut square);
        Ok(square[0].sqrt())
    };
    guarded("DDalphaAMG_vector_norm", || with_state(&[(x.is_null(), "vector")], norm))
        .unwrap_or(f64::NAN)
}
