//! The cores that a cluster, or the program that calls us, has allotted to this process.

use std::thread::{self, available_parallelism};

use super::cores;

/// How many threads to start, and where they may run.
#[derive(Clone, Debug)]
pub struct Allotment {
    /// Those of an OpenMP host, which has bound the calling thread to one of them.
    cores: Option<Vec<usize>>,
}

impl Allotment {
    /// That of this process.
    pub fn find() -> Self {
        Self { cores: cores::openmp_cores() }
    }

    /// The threads that the environment asks for: `RAYON_NUM_THREADS`, or else the lesser of
    /// `OMP_NUM_THREADS` and `SLURM_CPUS_PER_TASK`, as far as there are cores.
    pub fn stated_threads(&self) -> Option<usize> {
        let number = |name| {
            // OpenMP takes a list, for nested levels.
            let text = std::env::var(name).ok()?;
            text.split(',').next()?.trim().parse().ok().filter(|&count: &usize| count > 0)
        };
        let allotted =
            ["OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"].into_iter().filter_map(number).min();
        number("RAYON_NUM_THREADS").or_else(|| Some(allotted?.min(self.usable_cores())))
    }

    /// [Those](Self::stated_threads), or else one for each core.
    pub fn threads(&self) -> usize {
        self.stated_threads().unwrap_or_else(|| self.usable_cores())
    }

    /// Lets the calling thread run on all allotted cores. A new thread inherits its parent's binding, so
    /// each worker calls this first.
    pub fn occupy(&self) {
        self.cores.iter().for_each(|all| cores::allow(all));
    }

    fn usable_cores(&self) -> usize {
        let count = || available_parallelism().map_or(1, usize::from);
        let unbound = || {
            self.occupy();
            count()
        };
        match self.cores {
            Some(_) => thread::scope(|scope| scope.spawn(unbound).join().unwrap_or(1)),
            None => count(),
        }
    }
}
