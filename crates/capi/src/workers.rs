//! A thread pool that leaves nothing behind.

use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use equigrid::Allotment;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::status::{EquigridStatus, Result};

/// The threads of an operator and its models. They have ended when `drop` returns.
pub(crate) struct Workers {
    /// Locked by each call, because its threads are dedicated to that call.
    pool: Mutex<ThreadPool>,
    /// After the pool, whose drop tells them to end.
    _threads: Threads,
}

struct Threads(Vec<JoinHandle<()>>);

impl Workers {
    /// Zero `threads` gives those that are allotted. An MPI rank cannot tell with whom it shares its
    /// cores, so unless told it takes one.
    pub(crate) fn new(threads: usize, is_rank: bool) -> Result<Self> {
        let allotment = Allotment::find();
        let threads = match (threads, is_rank) {
            (0, true) => allotment.stated_threads().unwrap_or(1),
            (0, false) => allotment.threads(),
            _ => threads,
        };
        let mut spawned = Threads(Vec::new());
        let builder = ThreadPoolBuilder::new().start_handler(move |_| allotment.occupy());
        let builder = builder.num_threads(threads).spawn_handler(|worker| {
            spawned.0.push(thread::Builder::new().name("equigrid".into()).spawn(|| worker.run())?);
            Ok(())
        });
        let pool = builder.build().map_err(|error| {
            EquigridStatus::Failed.because(format!("the threads could not be started: {error}"))
        })?;
        Ok(Self { pool: Mutex::new(pool), _threads: spawned })
    }

    pub(crate) fn run<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let pool = self.pool.lock().unwrap_or_else(PoisonError::into_inner);
        pool.install(|| equigrid::with_dedicated_threads(work))
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.0.drain(..).for_each(|thread| drop(thread.join()));
        // Rayon's queues leave a record of each ended thread to the next user of crossbeam's
        // collector. Three epochs free those. A new thread does it, to leave no record of the caller's.
        let collect = || (0..8).for_each(|_| crossbeam_epoch::pin().flush());
        drop(thread::Builder::new().spawn(collect).map(JoinHandle::join));
    }
}
