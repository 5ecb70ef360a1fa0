//! What the system lets a thread know and choose about its core. Only Linux is asked.

pub use system::allowed_cores;
pub(super) use system::{Binding, allow, openmp_cores, processor_time};

#[cfg(target_os = "linux")]
mod system {
    use std::ffi::c_int;
    use std::time::Duration;

    use procfs::process::{MMapPath, Process};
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

    /// The cores that the calling thread may run on. None where the system does not tell.
    pub fn allowed_cores() -> Vec<usize> {
        let all = sched_getaffinity(None).unwrap_or_default();
        (0..CpuSet::MAX_CPU).filter(|&core| all.is_set(core)).collect()
    }

    /// Lets the calling thread run on these `cores`. A refusal costs speed at most.
    pub(crate) fn allow(cores: &[usize]) {
        let mut set = CpuSet::new();
        cores.iter().filter(|&&core| core < CpuSet::MAX_CPU).for_each(|&core| set.set(core));
        let _ = sched_setaffinity(None, &set);
    }

    /// The cores of all places of an OpenMP runtime in this process, if it binds its threads. Only it
    /// still knows which cores the process was started on.
    #[allow(unsafe_code, reason = "it calls a C library")]
    pub(crate) fn openmp_cores() -> Option<Vec<usize>> {
        const BINDING: [&str; 4] =
            ["OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"];
        BINDING.into_iter().find_map(std::env::var_os)?;
        let path = Process::myself().ok()?.maps().ok()?.into_iter().find_map(|map| {
            let MMapPath::Path(path) = map.pathname else { return None };
            let name = path.file_name()?.to_str()?;
            let runtimes = ["libgomp", "libomp.", "libomp-", "libiomp"];
            runtimes.iter().any(|runtime| name.starts_with(runtime)).then_some(path)
        })?;
        // SAFETY: the library is loaded already, so nothing is initialised again. The OpenMP standard
        // fixes these signatures, and each buffer has the length that the runtime states for it.
        let cores = unsafe {
            let runtime = libloading::Library::new(path).ok()?;
            let places =
                runtime.get::<unsafe extern "C" fn() -> c_int>(b"omp_get_num_places").ok()?;
            let count = runtime
                .get::<unsafe extern "C" fn(c_int) -> c_int>(b"omp_get_place_num_procs")
                .ok()?;
            let fill = runtime
                .get::<unsafe extern "C" fn(c_int, *mut c_int)>(b"omp_get_place_proc_ids")
                .ok()?;
            Vec::from_iter((0..places()).flat_map(|place| {
                let mut cores = vec![0; count(place).try_into().unwrap_or(0)];
                fill(place, cores.as_mut_ptr());
                cores.into_iter().filter_map(|core| core.try_into().ok())
            }))
        };
        (!cores.is_empty()).then_some(cores)
    }

    /// How long this thread has really run.
    pub(crate) fn processor_time() -> Option<Duration> {
        clock_gettime(ClockId::ThreadCPUTime).try_into().ok()
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub(crate) struct Binding;

    impl Binding {
        pub(crate) fn new(_index: usize, _threads: usize) -> Option<Self> {
            None
        }

        pub(crate) fn enforce(&self, _bound: bool) {}
    }

    /// The cores that the calling thread may run on. None where the system does not tell.
    pub fn allowed_cores() -> Vec<usize> {
        Vec::new()
    }

    pub(crate) fn allow(_cores: &[usize]) {}

    pub(crate) fn openmp_cores() -> Option<Vec<usize>> {
        None
    }

    pub(crate) fn processor_time() -> Option<std::time::Duration> {
        None
    }
}
