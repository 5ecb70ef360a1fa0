//! The processes that run one command: one alone, or the ranks of an MPI job.

use std::ffi::OsString;
use std::sync::Arc;
use std::time::Duration;

use equigrid_lattice::{Communicator, Coordinates};
#[cfg(feature = "mpi")]
use equigrid_mpi::{World, default_split};
use equigrid_threads::Allotment;

use crate::failure::Failure;
use crate::launcher::{ALONE, Launch};

/// This process among those that run the command.
pub struct Job {
    #[cfg(feature = "mpi")]
    world: Option<World>,
}

impl Job {
    /// The launch, if it has made several copies that are not joined by MPI.
    fn stray_copy(&self) -> Option<Launch> {
        Launch::find().filter(|launch| launch.copies > 1 && self.size() == 1)
    }

    /// Refuses to do the same work several times over, into the same files.
    pub(crate) fn check(&self) -> Result<(), Failure> {
        let Some(Launch { copies, .. }) = self.stray_copy() else { return Ok(()) };
        let why = match cfg!(feature = "mpi") {
            true => "by a launcher that this MPI library does not work with",
            false => "but built without the feature `mpi`",
        };
        Err(Failure::usage(format!(
            "started as at least {copies} MPI ranks, {why} (if each has work and files of its own, \
             set {ALONE}=1)"
        )))
    }

    /// Ends the job, and gives the exit status. One of the processes that failed calls `report`.
    pub fn finish(self, status: u8, report: impl FnOnce()) -> u8 {
        if self.stray_copy().is_some_and(|launch| !launch.speaks()) {
            // The launcher kills all copies when one fails, and another has yet to say why.
            std::thread::sleep(Duration::from_secs(3));
            return status;
        }
        #[cfg(feature = "mpi")]
        if let Some(world) = self.world {
            return world.finish(status, report);
        }
        if status != 0 {
            report();
        }
        status
    }

    pub(crate) fn size(&self) -> usize {
        self.ranks().map_or(1, |ranks| ranks.size())
    }

    pub(crate) fn on_any_rank(&self, holds: bool) -> bool {
        self.ranks().map_or(holds, |ranks| ranks.count(holds) > 0)
    }

    /// Runs `task` on the leading rank alone. All ranks fail if it does.
    pub(crate) fn on_leader<T>(
        &self,
        task: impl FnOnce() -> Result<T, Failure>,
    ) -> Result<Option<T>, Failure> {
        let outcome = self.leads().then(task).transpose();
        match self.on_any_rank(outcome.is_err()) {
            true => outcome.and(Err(Failure::failed("rank 0 has failed"))),
            false => outcome,
        }
    }

    /// Whether this is the process that prints.
    pub(crate) fn leads(&self) -> bool {
        self.ranks().is_none_or(|ranks| ranks.rank() == 0)
    }
}

#[cfg(feature = "mpi")]
impl Job {
    /// Starts MPI if a launcher may have started others with this process, or `arguments` ask for ranks.
    pub fn start(arguments: &[OsString]) -> Self {
        let wanted = Launch::find().is_some()
            || arguments.iter().any(|word| word.to_string_lossy().starts_with("--ranks"));
        Self { world: wanted.then(World::start).and_then(Result::ok) }
    }

    /// The ranks, if there are several.
    pub(crate) fn ranks(&self) -> Option<Arc<dyn Communicator>> {
        let ranks = self.world.as_ref()?.ranks().clone();
        (ranks.size() > 1).then_some(ranks)
    }

    /// The number of threads, given those that were `asked` for.
    pub(crate) fn threads(&self, asked: Option<usize>) -> Result<usize, Failure> {
        let allotment = Allotment::find();
        match (&self.world, asked) {
            (Some(world), Some(2..)) if !world.allows_threads() => Err(Failure::usage(
                "this MPI library grants only MPI_THREAD_SINGLE: use --threads 1, and more ranks",
            )),
            (_, Some(threads)) => Ok(threads),
            (Some(world), None) if !world.allows_threads() => Ok(1),
            // A batch job's allotment can be that of all its ranks together.
            (Some(world), None) if std::env::var_os("RAYON_NUM_THREADS").is_none() => {
                Ok(allotment.threads().min(world.cores()))
            }
            _ => Ok(allotment.threads()),
        }
    }

    pub(crate) fn default_split(&self, dims: Coordinates) -> Result<Coordinates, Failure> {
        default_split(dims, self.size()).map_err(Failure::failed)
    }

    /// This rank's bytes, messages and global sums so far, if there are several ranks.
    pub(crate) fn traffic(&self) -> Option<[u64; 3]> {
        let traffic = self.world.as_ref().filter(|_| self.size() > 1)?.ranks().traffic();
        Some([traffic.bytes, traffic.messages, traffic.global_sums])
    }
}

#[cfg(not(feature = "mpi"))]
impl Job {
    /// Without the feature `mpi`, a job is one process.
    pub fn start(_arguments: &[OsString]) -> Self {
        Self {}
    }

    pub(crate) fn ranks(&self) -> Option<Arc<dyn Communicator>> {
        None
    }

    pub(crate) fn threads(&self, asked: Option<usize>) -> Result<usize, Failure> {
        Ok(asked.unwrap_or_else(|| Allotment::find().threads()))
    }

    pub(crate) fn default_split(&self, _dims: Coordinates) -> Result<Coordinates, Failure> {
        Ok([1; 4])
    }

    pub(crate) fn traffic(&self) -> Option<[u64; 3]> {
        None
    }
}
