//! Keeping a pool's threads ready between kernels.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

/// A thread that has had no work for this long naps between its looks at the queue.
const PATIENCE: Duration = Duration::from_millis(5);
const NAP: Duration = Duration::from_micros(200);

/// Runs `work` with the other threads of the current rayon pool polling for its kernels. If the pool
/// has one thread for each core that the process may use, each is bound to its core meanwhile.
///
/// A kernel on a small lattice takes about as long as waking a sleeping thread, and some schedulers
/// leave threads that often sleep on one core. Either takes away the gain from more threads.
///
/// Call it from a thread of the pool. The pool must be yours alone and otherwise idle, and calls
/// must not nest: it waits for all the pool's threads. Outside any pool it only calls `work`.
pub fn with_dedicated_threads<R>(work: impl FnOnce() -> R) -> R {
    let threads = rayon::current_num_threads();
    let Some(leader) = rayon::current_thread_index().filter(|_| threads > 1) else {
        return work();
    };
    let (ready, done) = (AtomicUsize::new(1), AtomicBool::new(false));
    rayon::in_place_scope(|scope| {
        let _finish = SetOnDrop(&done);
        scope.spawn_broadcast(|_, thread| {
            if thread.index() != leader {
                let _binding = Binding::new(thread.index(), threads);
                ready.fetch_add(1, SeqCst);
                poll_until(&done);
            }
        });
        // A thread that began to poll in the midst of a kernel would never finish that kernel.
        while ready.load(SeqCst) < threads {
            std::thread::yield_now();
        }
        let _binding = Binding::new(leader, threads);
        work()
    })
}

fn poll_until(done: &AtomicBool) {
    let mut last_work = Instant::now();
    while !done.load(SeqCst) {
        if rayon::yield_now() == Some(rayon::Yield::Executed) {
            last_work = Instant::now();
        } else if last_work.elapsed() < PATIENCE {
            std::thread::yield_now();
        } else {
            std::thread::sleep(NAP);
        }
    }
}

/// Releases the polling threads even if the work panics.
struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, SeqCst);
    }
}

/// Binds this thread to one core until dropped.
struct Binding {
    #[cfg(target_os = "linux")]
    before: rustix::thread::CpuSet,
}

#[cfg(target_os = "linux")]
impl Binding {
    /// With more cores than `threads`, other processes may have the rest, so nothing is bound.
    fn new(index: usize, threads: usize) -> Option<Self> {
        use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};
        let before = sched_getaffinity(None).ok().filter(|all| all.count() as usize == threads)?;
        let mut own = CpuSet::new();
        own.set((0..CpuSet::MAX_CPU).filter(|&core| before.is_set(core)).nth(index)?);
        sched_setaffinity(None, &own).ok().map(|()| Self { before })
    }
}

#[cfg(target_os = "linux")]
impl Drop for Binding {
    fn drop(&mut self) {
        // This fails only if the cores were taken away, and then the system has moved the thread.
        let _ = rustix::thread::sched_setaffinity(None, &self.before);
    }
}

#[cfg(not(target_os = "linux"))]
impl Binding {
    fn new(_index: usize, _threads: usize) -> Option<Self> {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pool_works_during_and_after_and_survives_a_panic() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        let cores = || std::thread::available_parallelism().unwrap();
        let before = pool.install(cores);
        assert_eq!(pool.install(|| with_dedicated_threads(|| rayon::join(|| 1, || 2))), (1, 2));
        let failing = || pool.install(|| with_dedicated_threads(|| panic!("expected")));
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(failing)).is_err());
        assert_eq!(pool.broadcast(|_| cores()), [before; 2]);
    }
}
