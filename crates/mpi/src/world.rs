//! MPI for a whole program, from its start to its end, good or bad.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::thread::{available_parallelism, sleep};
use std::time::{Duration, Instant};

use mpi::environment::{Threading, Universe};
use mpi::request::{LocalScope, Request};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use crate::{Error, Ranks};

/// How long a failed rank waits for the others to end too.
const PATIENCE: Duration = Duration::from_secs(3);
/// How long a notice may take to reach all ranks.
const DELIVERY: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(1);

/// All ranks of a program that leaves MPI to this crate.
pub struct World {
    ranks: Arc<Ranks>,
    /// For the end alone, so that it never meets a sum that a failed rank has left.
    control: SimpleCommunicator,
    cores: usize,
    allows_threads: bool,
    /// Last, since dropping it finalises MPI.
    _universe: Universe,
}

impl World {
    /// Initialises MPI. A process can do so once.
    pub fn start() -> Result<Self, Error> {
        let started = mpi::initialize_with_threading(Threading::Serialized);
        let (universe, granted) = started.ok_or(Error::AlreadyStarted)?;
        let world = universe.world();
        let node = world.split_shared(world.rank());

        let own = affinity();
        let mut all = vec![0; node.size() as usize];
        node.all_gather_into(&own, &mut all[..]);
        let sharing = all.iter().filter(|&&other| other == own).count();
        Ok(Self {
            ranks: Arc::new(Ranks::new(&world)?),
            control: world.duplicate(),
            cores: (available_parallelism().map_or(1, usize::from) / sharing).max(1),
            allows_threads: granted >= Threading::Funneled,
            _universe: universe,
        })
    }

    /// The ranks.
    pub fn ranks(&self) -> &Arc<Ranks> {
        &self.ranks
    }

    /// This rank's share of the cores that it may run on, at least one.
    pub fn cores(&self) -> usize {
        self.cores
    }

    /// Whether the library has granted a thread level at which the process may have other threads.
    pub fn allows_threads(&self) -> bool {
        self.allows_threads
    }

    /// Ends MPI. Each rank calls this with its exit `status`, whatever the others are doing.
    ///
    /// If some status is not zero, exactly one such rank calls `report`. If all ranks come here
    /// within seconds of a failure, they all return that rank's status. Otherwise the others are
    /// waiting for a rank that has failed, and the job is aborted with that status.
    pub fn finish(self, status: u8, report: impl FnOnce()) -> u8 {
        let mut statuses = vec![0_u8; self.control.size() as usize];
        let mut report = Some(report);
        mpi::request::scope(|scope| {
            let mut pending =
                self.control.immediate_all_gather_into(scope, &status, &mut statuses[..]);
            let start = Instant::now();
            while let Err(request) = pending.test() {
                if status != 0 && start.elapsed() > PATIENCE {
                    self.abort(scope, status, report.take());
                }
                pending = request;
                sleep(POLL);
            }
        });
        let first = statuses.iter().position(|&status| status != 0);
        if first == Some(self.control.rank() as usize) {
            report.into_iter().for_each(|report| report());
        }
        // A launcher kills all ranks when one exits with a failure, so none may before the report.
        self.control.barrier();
        first.map_or(0, |rank| statuses[rank])
    }

    /// The ranks that have failed choose one to report: the first to say so, or the lowest of those
    /// that say so at once.
    fn abort(&self, scope: &LocalScope<'_>, status: u8, report: Option<impl FnOnce()>) -> ! {
        let own = self.control.rank();
        let notices = |ranks: std::ops::Range<i32>| {
            ranks
                .into_iter()
                .any(|rank| self.control.process_at_rank(rank).immediate_probe().is_some())
        };
        let stays_alone = |ranks: std::ops::Range<i32>, time| {
            let start = Instant::now();
            while start.elapsed() < time && !notices(ranks.clone()) {
                sleep(POLL);
            }
            !notices(ranks)
        };
        let everyone = 0..self.control.size();
        let mut sent: Vec<Request<'_, u8, _>> = Vec::new();
        if !notices(everyone.clone()) {
            let send = |rank| self.control.process_at_rank(rank).immediate_send(scope, &0_u8);
            sent.extend(everyone.filter(|&rank| rank != own).map(send));
            if stays_alone(0..own, DELIVERY) {
                report.into_iter().for_each(|report| report());
                self.control.abort(status.into());
            }
        }
        // Another rank reports and aborts. This is in case it cannot.
        sleep(10 * PATIENCE);
        self.control.abort(status.into())
    }
}

/// A digest of the cores that this process may run on. Ranks with the same one share those cores.
fn affinity() -> u64 {
    let mut hasher = DefaultHasher::new();
    equigrid_threads::allowed_cores().hash(&mut hasher);
    hasher.finish()
}
