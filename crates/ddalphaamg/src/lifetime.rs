//! The calls from `initialize` to `finalize` that take no spinor.

use std::ffi::c_int;

use equigrid_classical::lattice::{Communicator, Seed};
use equigrid_mpi::Ranks;
use equigrid_mpi::rsmpi::ffi::{self, MPI_Comm};

use crate::arrays;
use crate::call::{Result, STATE, check_pointers, guarded, reported, start_threads, with_state};
use crate::grid::{Grid, agree};
use crate::state::{Quark, Solvers, State};
use crate::structs::{Init, MOST_LEVELS, Parameters, Status};

/// More is taken for a mistake.
const MOST_THREADS: c_int = 4096;

fn solvers(init: &Init, seed: Seed) -> Result<Solvers> {
    let Init { number_of_levels: levels, number_openmp_threads: threads, .. } = *init;
    let why = if STATE.with_borrow(Option::is_some) {
        "it is initialised already: call DDalphaAMG_finalize first".into()
    } else if !init.init_file.is_null() {
        "init_file is not read: leave it null, and use DDalphaAMG_update_parameters".into()
    } else if !(1..=MOST_LEVELS as c_int).contains(&levels) {
        format!("number_of_levels is {levels}, and must be from 1 to {MOST_LEVELS}")
    } else if !(1..=MOST_THREADS).contains(&threads) {
        format!("number_openmp_threads is {threads}, and must be from 1 to {MOST_THREADS}")
    } else {
        Quark::of(&Parameters::new(init))?;
        let solvers = Solvers::new(init.csw, seed)?;
        return start_threads(threads as usize).map(|()| solvers);
    };
    Err(why.into())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn DDalphaAMG_initialize(
    init: Option<&Init>,
    out: *mut Parameters,
    status: *mut Status,
) {
    // SAFETY: the crate's contract.
    let body = || unsafe {
        let init = init.ok_or("`init` is null")?;
        let all = Ranks::from_raw(init.comm_cart)?;
        let pointers =
            check_pointers(&[(out.is_null(), "parameters"), (status.is_null(), "status")]);
        // The set-up draws the same numbers on any split, so all ranks need one seed.
        let own = init.rnd_seeds.as_ref().filter(|_| all.rank() == 0);
        let mut seed = [own.copied().map_or(0.0, f64::from)];
        all.sum(&mut seed);
        let seed = Seed::new(seed[0] as u64);
        let solvers = agree(&all, pointers.and_then(|()| solvers(init, seed)))?;
        let (grid, parameters) = (Grid::new(init, &all)?.into(), Parameters::new(init));
        STATE.set(Some(State {
            grid,
            parameters,
            solvers,
            setup_iterations: 0,
            noise: seed.named("vectors"),
        }));
        out.write(parameters);
        Ok(Status::new(init.number_of_levels, 0.0))
    };
    // SAFETY: the crate's contract.
    unsafe { reported("DDalphaAMG_initialize", status, body) }
}

/// [`reported`] and [`with_state`], for a call with at most one further pointer.
///
/// # Safety
/// The crate's contract.
unsafe fn call(
    (name, status): (&str, *mut Status),
    pointer: Option<(bool, &'static str)>,
    body: impl FnOnce(&mut State) -> Result<Status>,
) {
    let pointers = Vec::from_iter(pointer.into_iter().chain([(status.is_null(), "status")]));
    // SAFETY: the crate's contract.
    unsafe { reported(name, status, || with_state(&pointers, body)) }
}

/// It is not collective, since a caller may ask on one rank only.
#[unsafe(no_mangle)]
unsafe extern "C" fn DDalphaAMG_get_parameters(out: *mut Parameters) {
    guarded("DDalphaAMG_get_parameters", || {
        check_pointers(&[(out.is_null(), "parameters")])?;
        let parameters = STATE.with_borrow(|state| state.as_ref().map(|state| state.parameters));
        // SAFETY: the crate's contract.
        unsafe { out.write(parameters.ok_or("call DDalphaAMG_initialize first")?) };
        Ok(())
    });
}

/// Unfit values are kept too, so that every solve fails until they are mended.
#[unsafe(no_mangle)]
unsafe extern "C" fn DDalphaAMG_update_parameters(given: *const Parameters, status: *mut Status) {
    // SAFETY: the crate's contract.
    unsafe {
        call(
            ("DDalphaAMG_update_parameters", status),
            Some((given.is_null(), "parameters")),
            |state| {
                state.parameters = given.read();
                Quark::of(&state.parameters).map(|_| Status::new(1, 0.0))
            },
        );
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn DDalphaAMG_change_mu_sign(status: *mut Status) {
    let body = |state: &mut State| {
        state.parameters.change_mu_sign();
        Ok(Status::new(1, state.parameters.mu))
    };
    // SAFETY: the crate's contract.
    unsafe { call(("DDalphaAMG_change_mu_sign", status), None, body) }
}

#[unsafe(no_mangle)]
extern "C" fn DDalphaAMG_get_communicator() -> MPI_Comm {
    // SAFETY: a constant of MPI's.
    let mut duplicate = unsafe { ffi::RSMPI_COMM_NULL };
    let copy = |state: &mut State| {
        // SAFETY: the state's communicator is live.
        Ok(unsafe { ffi::MPI_Comm_dup(state.grid.cartesian.0, &mut duplicate) })
    };
    guarded("DDalphaAMG_get_communicator", || with_state(&[], copy));
    duplicate
}

#[unsafe(no_mangle)]
unsafe extern "C" fn DDalphaAMG_set_configuration(links: *const f64, status: *mut Status) {
    // SAFETY: the crate's contract.
    unsafe {
        call(
            ("DDalphaAMG_set_configuration", status),
            None,
            |State { grid, parameters, solvers, .. }| {
                let plaquette = solvers.set_links(grid.boundary, || {
                    grid.agree(check_pointers(&[(links.is_null(), "links")]))?;
                    arrays::links(grid, parameters, links)
                })?;
                Ok(Status::new(1 + c_int::from(solvers.has_setup()), plaquette))
            },
        );
    }
}

/// Callers take a count of zero for a failure.
fn follow(state: &mut State, earlier: c_int, iterations: c_int) -> Result<Status> {
    state.solvers.follow(Quark::of(&state.parameters)?)?;
    state.setup_iterations = earlier.saturating_add(iterations).max(1);
    Ok(Status::new(state.setup_iterations, 0.0))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn DDalphaAMG_setup(status: *mut Status) {
    let body = |state: &mut State| {
        state.solvers.free();
        follow(state, 0, state.parameters.setup_iterations[0])
    };
    // SAFETY: the crate's contract.
    unsafe { call(("DDalphaAMG_setup", status), None, body) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn DDalphaAMG_update_setup(iterations: c_int, status: *mut Status) {
    let body = |state: &mut State| {
        follow(
            state,
            if state.solvers.has_setup() { state.setup_iterations } else { 0 },
            iterations,
        )
    };
    // SAFETY: the crate's contract.
    unsafe { call(("DDalphaAMG_update_setup", status), None, body) }
}

#[unsafe(no_mangle)]
extern "C" fn DDalphaAMG_free() {
    let body = |state: &mut State| {
        state.solvers.free();
        Ok(())
    };
    guarded("DDalphaAMG_free", || with_state(&[], body));
}

#[unsafe(no_mangle)]
extern "C" fn DDalphaAMG_finalize() {
    guarded("DDalphaAMG_finalize", || {
        Ok(STATE.take().map(drop).ok_or("call DDalphaAMG_initialize first")?)
    });
}
