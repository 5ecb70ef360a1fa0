//! What every call shares: the state, its threads, and how a failure reaches C.

use std::cell::{OnceCell, RefCell};
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use equigrid_threads::{Allotment, with_dedicated_threads};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::state::State;
use crate::structs::Status;

pub(crate) type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

// They belong to the thread that initialises the library, since no other may call MPI.
thread_local! {
    pub(crate) static STATE: RefCell<Option<State>> = const { RefCell::new(None) };
    static POOL: OnceCell<ThreadPool> = const { OnceCell::new() };
}

/// Makes this thread the first of a pool of `count`, unless it leads one already: rayon cannot undo that.
/// All work starts on this thread, and only kernels go to the others.
pub(crate) fn start_threads(count: usize) -> Result<()> {
    if rayon::current_thread_index().is_none() {
        let allotment = Allotment::find();
        let builder = ThreadPoolBuilder::new().num_threads(count).use_current_thread();
        let pool = builder.start_handler(move |_| allotment.occupy()).build()?;
        POOL.with(|known| _ = known.set(pool));
    }
    Ok(())
}

/// Runs the call `name`, and gives `None` after a failure, which it prints.
pub(crate) fn guarded<T>(name: &str, body: impl FnOnce() -> Result<T>) -> Option<T> {
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or(Err("a bug in equigrid".into()));
    // Ranks write at once, so each line goes out whole.
    let tell = |why| std::io::stderr().write_all(format!("{name} (equigrid): {why}\n").as_bytes());
    outcome.map_err(tell).ok()
}

/// [`guarded`] for a call with a `status`.
///
/// # Safety
/// The crate's contract.
pub(crate) unsafe fn reported(
    name: &str,
    status: *mut Status,
    body: impl FnOnce() -> Result<Status>,
) {
    let start = Instant::now();
    let mut outcome = guarded(name, body).unwrap_or(Status::new(0, f64::NAN));
    outcome.time = start.elapsed().as_secs_f64();
    if !status.is_null() {
        // SAFETY: the crate's contract.
        unsafe { status.write(outcome) };
    }
}

/// Whether a pointer is null, and its name.
pub(crate) type Pointer = (bool, &'static str);

/// Runs `body` on the state, if there is one and no rank has one of its `pointers` null.
pub(crate) fn with_state<T>(
    pointers: &[Pointer],
    body: impl FnOnce(&mut State) -> Result<T>,
) -> Result<T> {
    STATE.with_borrow_mut(|state| {
        let state = state.as_mut().ok_or("call DDalphaAMG_initialize first, from this thread")?;
        state.grid.agree(check_pointers(pointers))?;
        match POOL.with(|pool| pool.get().is_some()) {
            true => with_dedicated_threads(|| body(state)),
            false => body(state),
        }
    })
}

pub(crate) fn check_pointers(pointers: &[Pointer]) -> Result<()> {
    let null = pointers.iter().find(|pointer| pointer.0);
    null.map_or(Ok(()), |(_, name)| Err(format!("`{name}` is null").into()))
}
