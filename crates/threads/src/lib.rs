//! The cores that a process is allotted, and keeping a pool's threads ready on them between kernels.

mod allotment;
mod cores;

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

pub use allotment::Allotment;
pub use cores::allowed_cores;
use cores::{Binding, processor_time};

/// A thread that has had no work for this long naps between its looks at the queue.
const PATIENCE: Duration = Duration::from_millis(5);
const NAP: Duration = Duration::from_micros(200);

/// A thread that loses its core in the midst of a kernel holds up all others. So one that got less
/// than this share of its core in several trials running stays out of the work for a rest. Fresh
/// pages can spoil a trial or two on an idle machine.
const LEAST_SHARE: f64 = 0.75;
const POOR_TRIALS: usize = 4;
const TRIAL: Duration = Duration::from_millis(100);
const REST: Duration = Duration::from_millis(700);

/// Runs `work` with the other threads of the current rayon pool polling for its kernels. If the pool
/// has one thread for each core that the process may use, each is bound to its core meanwhile.
///
/// A kernel on a small lattice takes about as long as waking a sleeping thread, and some schedulers
/// leave threads that often sleep on one core. Either takes away the gain from more threads. A thread
/// that finds its core in demand by other programs steps back for a while.
///
/// Call it from a thread of the pool. The pool must be yours alone and otherwise idle, and calls
/// must not nest: it waits for all the pool's threads. Outside any pool it only calls `work`.
pub fn with_dedicated_threads<R>(work: impl FnOnce() -> R) -> R {
    let threads = rayon::current_num_threads();
    let Some(leader) = rayon::current_thread_index().filter(|_| threads > 1) else {
        return work();
    };
    let (ready, done) = (AtomicUsize::new(1), AtomicBool::new(false));
    let binding = Binding::new(leader, threads);
    rayon::in_place_scope(|scope| {
        let _finish = SetOnDrop(&done);
        scope.spawn_broadcast(|_, thread| {
            if thread.index() != leader {
                let _binding = Binding::new(thread.index(), threads);
                ready.fetch_add(1, SeqCst);
                poll_until(&done, binding.as_ref());
            }
        });
        // A thread that began to poll in the midst of a kernel would never finish that kernel.
        while ready.load(SeqCst) < threads {
            std::thread::yield_now();
        }
        work()
    })
}

fn poll_until(done: &AtomicBool, leader: Option<&Binding>) {
    let (mut last_work, mut trial, mut poor) = (Instant::now(), Trial::start(), 0);
    while !done.load(SeqCst) {
        if rayon::yield_now() == Some(rayon::Yield::Executed) {
            last_work = Instant::now();
        } else if last_work.elapsed() < PATIENCE {
            std::thread::yield_now();
        } else {
            std::thread::sleep(NAP);
            trial = Trial::start();
        }
        if trial.start.elapsed() > TRIAL {
            let starved = trial.share().is_some_and(|share| share < LEAST_SHARE);
            poor = if starved { poor + 1 } else { 0 };
            if poor >= POOR_TRIALS {
                rest(done, leader);
            }
            trial = Trial::start();
        }
    }
}

/// Meanwhile the `leader` may go to whichever core is free.
fn rest(done: &AtomicBool, leader: Option<&Binding>) {
    let start = Instant::now();
    leader.inspect(|leader| leader.enforce(false));
    while start.elapsed() < REST && !done.load(SeqCst) {
        std::thread::sleep(PATIENCE);
    }
    leader.inspect(|leader| leader.enforce(true));
}

/// A stretch of time in which a thread wanted to run throughout.
struct Trial {
    start: Instant,
    ran_before: Option<Duration>,
}

impl Trial {
    fn start() -> Self {
        Self { start: Instant::now(), ran_before: processor_time() }
    }

    fn share(&self) -> Option<f64> {
        Some(
            processor_time()?.checked_sub(self.ran_before?)?.div_duration_f64(self.start.elapsed()),
        )
    }
}

/// Releases the polling threads even if the work panics.
struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, SeqCst);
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
