//! The processes that run one command: one alone, or the ranks of an MPI job.

use std::env;
use std::ffi::OsString;
use std::sync::Arc;
use std::time::Duration;

use equigrid_lattice::{Communicator, Coordinates};
#[cfg(feature = "mpi")]
use equigrid_mpi::{World, default_split};

use crate::failure::Failure;

/// The variables in which launchers tell a process the size of its job and its rank.
const LAUNCHERS: [(&str, &str); 2] =
    [("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"), ("PMI_SIZE", "PMI_RANK")];

/// This process among those that run the command.
pub struct Job {
    #[cfg(feature = "mpi")]
    world: Option<World>,
}

impl Job {
    /// The number of copies that a launcher has started, and this one's rank, if they are not
    /// joined by MPI.
    fn stray_copy(&self) -> Option<(usize, usize)> {
        let number = |name| env::var(name).ok()?.parse().ok();
        let launched = LAUNCHERS.iter().find_map(|(size, rank)| number(size).zip(number(rank)));
        launched.filter(|&(size, _)| size > 1 && self.size() == 1)
    }

    /// Refuses to do the same work several times over, into the same files.
    pub(crate) fn check(&self) -> Result<(), Failure> {
        let Some((size, _)) = self.stray_copy() else { return Ok(()) };
        Err(Failure::usage(match cfg!(feature = "mpi") {
            true => format!("started as {size} copies by the launcher of another MPI library"),
            false => format!("started as {size} MPI ranks, but built without the feature `mpi`"),
        }))
    }

    /// Ends the job, and gives the exit status. One of the processes that failed calls `report`.
    pub fn finish(self, status: u8, report: impl FnOnce()) -> u8 {
        if self.stray_copy().is_some_and(|(_, rank)| rank > 0) {
            // The launcher kills all copies when one fails, and the first has yet to say why.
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

    /// Whether this is the process that prints.
    pub(crate) fn leads(&self) -> bool {
        self.ranks().is_none_or(|ranks| ranks.rank() == 0)
    }
}

#[cfg(feature = "mpi")]
impl Job {
    /// Starts MPI if a launcher has started this process, or `arguments` ask for ranks.
    pub fn start(arguments: &[OsString]) -> Self {
        let further = ["PMIX_RANK", "SLURM_PROCID", "PALS_RANKID", "ALPS_APP_PE"];
        let mut signs = LAUNCHERS.iter().map(|(_, rank)| *rank).chain(further);
        let wanted = signs.any(|name| env::var_os(name).is_some())
            || arguments.iter().any(|word| word.to_string_lossy().starts_with("--ranks"));
        Self { world: wanted.then(World::start).and_then(Result::ok) }
    }

    /// The ranks, if there are several.
    pub(crate) fn ranks(&self) -> Option<Arc<dyn Communicator>> {
        let ranks = self.world.as_ref()?.ranks().clone();
        (ranks.size() > 1).then_some(ranks)
    }

    pub(crate) fn ranks_on_node(&self) -> usize {
        self.world.as_ref().map_or(1, World::ranks_on_node)
    }

    /// The default number of threads, where it is not rayon's.
    pub(crate) fn threads(&self) -> Option<usize> {
        self.world.as_ref().filter(|_| env::var_os("RAYON_NUM_THREADS").is_none()).map(World::cores)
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

    pub(crate) fn ranks_on_node(&self) -> usize {
        1
    }

    pub(crate) fn threads(&self) -> Option<usize> {
        None
    }

    pub(crate) fn default_split(&self, _dims: Coordinates) -> Result<Coordinates, Failure> {
        Ok([1; 4])
    }

    pub(crate) fn traffic(&self) -> Option<[u64; 3]> {
        None
    }
}
