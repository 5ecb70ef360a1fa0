//! What the system lets a thread know and choose about its core. Only Linux is asked.

#[cfg(target_os = "linux")]
pub(super) use linux::{Binding, processor_time};
#[cfg(not(target_os = "linux"))]
pub(super) use other::{Binding, processor_time};

#[cfg(target_os = "linux")]
mod linux {
    use std::time::Duration;

    use rustix::thread::{CpuSet, Pid, gettid, sched_getaffinity, sched_setaffinity};
    use rustix::time::{ClockId, clock_gettime};

    /// Binds the thread that made it to one core, until dropped.
    pub(crate) struct Binding {
        thread: Pid,
        all: CpuSet,
        own: CpuSet,
    }

    impl Binding {
        /// With more cores than `threads`, other processes may have the rest, so nothing is bound.
        pub(crate) fn new(index: usize, threads: usize) -> Option<Self> {
            let all = sched_getaffinity(None).ok().filter(|all| all.count() as usize == threads)?;
            let mut own = CpuSet::new();
            own.set((0..CpuSet::MAX_CPU).filter(|&core| all.is_set(core)).nth(index)?);
            let binding = Self { thread: gettid(), all, own };
            binding.enforce(true);
            Some(binding)
        }

        /// Binds the thread, or sets it free. A refusal costs speed at most.
        pub(crate) fn enforce(&self, bound: bool) {
            let _ = sched_setaffinity(Some(self.thread), if bound { &self.own } else { &self.all });
        }
    }

    impl Drop for Binding {
        fn drop(&mut self) {
            self.enforce(false);
        }
    }

    /// How long this thread has really run.
    pub(crate) fn processor_time() -> Option<Duration> {
        clock_gettime(ClockId::ThreadCPUTime).try_into().ok()
    }
}

#[cfg(not(target_os = "linux"))]
mod other {
    pub(crate) struct Binding;

    impl Binding {
        pub(crate) fn new(_index: usize, _threads: usize) -> Option<Self> {
            None
        }

        pub(crate) fn enforce(&self, _bound: bool) {}
    }

    pub(crate) fn processor_time() -> Option<std::time::Duration> {
        None
    }
}
