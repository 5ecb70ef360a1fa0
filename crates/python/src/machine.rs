//! Threads, the instruction set and memory.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{env, mem, process};

use equigrid_lattice::{Coordinates, Isa, Lattice};
use equigrid_memory::Need;
use equigrid_threads::Allotment;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::failure::{Result, invalid, parse};

/// More is taken for a mistake.
const MOST_THREADS: usize = 4096;

/// Zero stands for those that are allotted.
static THREADS: AtomicUsize = AtomicUsize::new(0);
static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

/// The threads of one call. Calls that overlap each have their own.
pub(crate) struct Pool {
    pub(crate) threads: ThreadPool,
    asked: usize,
    process: u32,
}

/// Held only with the interpreter's lock, so that `os.fork` never finds it locked.
fn idle(_: Python<'_>) -> MutexGuard<'static, Vec<Pool>> {
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pool {
    pub(crate) fn take(py: Python<'_>) -> PyResult<Self> {
        let (asked, process) = (THREADS.load(Relaxed), process::id());
        while let Some(pool) = idle(py).pop() {
            if pool.process != process {
                // Its threads did not survive the fork.
                mem::forget(pool);
            } else if pool.asked == asked {
                return Ok(pool);
            }
        }
        let allotment = Allotment::find();
        let count = if asked == 0 { allotment.threads() } else { asked };
        let builder =
            ThreadPoolBuilder::new().num_threads(count).start_handler(move |_| allotment.occupy());
        let threads = builder.thread_name(|_| "equigrid".into()).build().map_err(|error| {
            PyRuntimeError::new_err(format!("the threads could not be started: {error}"))
        })?;
        Ok(Self { threads, asked, process })
    }

    pub(crate) fn give_back(self, py: Python<'_>) {
        idle(py).push(self);
    }
}

/// Sets the number of threads that each later call uses. No result depends on it.
///
/// `None` restores the default: `RAYON_NUM_THREADS`, or the lesser of `OMP_NUM_THREADS` and
/// `SLURM_CPUS_PER_TASK`, or else all the cores of the process.
#[pyfunction]
pub(crate) fn set_num_threads(threads: Option<i64>) -> Result<()> {
    let check = |asked: i64| {
        let count = usize::try_from(asked).ok().and_then(NonZero::new);
        count.filter(|count| count.get() <= MOST_THREADS).ok_or_else(|| {
            invalid(format!("threads must lie between 1 and {MOST_THREADS}, but is {asked}"))
        })
    };
    THREADS.store(threads.map(check).transpose()?.map_or(0, NonZero::get), Relaxed);
    Ok(())
}

/// The number of threads that a call uses.
#[pyfunction]
pub(crate) fn get_num_threads(py: Python<'_>) -> PyResult<usize> {
    let pool = Pool::take(py)?;
    let count = pool.threads.current_num_threads();
    pool.give_back(py);
    Ok(count)
}

/// The instruction set of the kernels: "avx512", "avx2", "neon" or "scalar".
///
/// It is the best that the processor has, unless `EQUIGRID_SIMD` names another.
#[pyfunction]
pub(crate) fn instruction_set() -> Result<&'static str> {
    Ok(isa()?.name())
}

fn isa() -> Result<Isa> {
    const NAME: &str = "EQUIGRID_SIMD";
    let asked = env::var(NAME).ok().filter(|name| !name.trim().is_empty());
    asked.map_or(Ok(Isa::best()), |name| parse(NAME, &name))
}

/// The lattice of `dims`, if the memory holds a gauge field on it.
pub(crate) fn lattice(dims: Coordinates) -> Result<Lattice> {
    check_memory(dims, 36.0)?;
    Ok(Lattice::new(dims)?.with_isa(isa()?))
}

/// Succeeds if there is room for a field of so many `components`.
pub(crate) fn check_memory(dims: Coordinates, components: f64) -> Result<()> {
    check_need(dims, Need::bytes(16.0 * components))
}

/// A failed allocation would end the interpreter.
pub(crate) fn check_need(dims: Coordinates, need: Need) -> Result<()> {
    Ok(need.check(dims, [1; 4], None)?)
}
