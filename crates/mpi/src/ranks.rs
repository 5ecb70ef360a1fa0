//! Global sums and halo exchange over MPI.
#![allow(unsafe_code, reason = "raw MPI handles")]

use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fmt, ops};

use equigrid_lattice::Message;
use mpi::collective::SystemOperation;
use mpi::environment::{is_finalized, is_initialized};
use mpi::ffi::{self, MPI_Comm};
use mpi::raw::FromRaw;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use crate::Error;

/// Up to this many numbers from all ranks together, latency is the whole cost of a sum.
const MOST_GATHERED: usize = 4096;

/// MPI counts in 32 bits, so anything longer goes in pieces.
const MOST_BYTES: usize = 1 << 30;

/// What one rank has communicated. The difference of two readings is what happened in between.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The bytes that it sent in halo exchanges. It received as many.
    pub bytes: u64,
    /// The messages that carried them.
    pub messages: u64,
    /// The global sums that it took part in, each of one or more numbers.
    pub global_sums: u64,
}

impl ops::Sub for Traffic {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self {
            bytes: self.bytes - earlier.bytes,
            messages: self.messages - earlier.messages,
            global_sums: self.global_sums - earlier.global_sums,
        }
    }
}

/// The ranks of an MPI communicator, for [`Lattice::distributed`](equigrid_lattice::Lattice).
///
/// It works on a duplicate, so its messages never meet the caller's. Making and dropping it are
/// collective. MPI is called only from the thread that calls into the lattice: `MPI_THREAD_FUNNELED`
/// is enough if that is the main thread, and `MPI_THREAD_SERIALIZED` if not.
pub struct Ranks {
    communicator: ManuallyDrop<SimpleCommunicator>,
    rank: usize,
    size: usize,
    on_node: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    traffic: Traffic,
    gathered: Vec<f64>,
}

// SAFETY: an MPI handle belongs to the process, not to a thread.
unsafe impl Send for Ranks {}
// SAFETY: the handle never changes, and the lock on `state` is held during every MPI call on it.
unsafe impl Sync for Ranks {}

impl Ranks {
    /// The ranks of a communicator of the `mpi` crate.
    pub fn new(communicator: &impl Communicator) -> Result<Self, Error> {
        // SAFETY: the borrow keeps the handle alive.
        unsafe { Self::from_raw(communicator.as_raw()) }
    }

    /// The ranks of a C `MPI_Comm`, which stays the caller's.
    ///
    /// # Safety
    ///
    /// `handle` must be `MPI_COMM_NULL` or a live communicator of the MPI that this crate links to.
    pub unsafe fn from_raw(handle: MPI_Comm) -> Result<Self, Error> {
        check_running()?;
        // SAFETY: MPI is running and the caller vouches for the handle. A duplicate of an
        // intra-communicator is one too, and is ours to free.
        let communicator = unsafe {
            let (mut is_inter, mut duplicate) = (0, ffi::RSMPI_COMM_NULL);
            if handle == ffi::RSMPI_COMM_NULL
                || ffi::MPI_Comm_test_inter(handle, &mut is_inter) != 0
                || is_inter != 0
                || ffi::MPI_Comm_dup(handle, &mut duplicate) != 0
            {
                return Err(Error::Communicator);
            }
            SimpleCommunicator::from_raw(duplicate)
        };
        let (rank, size) = (communicator.rank() as usize, communicator.size() as usize);
        let on_node = communicator.split_shared(communicator.rank()).size() as usize;
        let communicator = ManuallyDrop::new(communicator);
        Ok(Self { communicator, rank, size, on_node, state: Mutex::default() })
    }

    /// The ranks of a Fortran handle, such as `MPI_Comm_c2f` or mpi4py's `py2f` gives.
    ///
    /// # Safety
    ///
    /// As for [`from_raw`](Self::from_raw).
    pub unsafe fn from_fortran(handle: i32) -> Result<Self, Error> {
        check_running()?;
        // SAFETY: MPI is running and the caller vouches for the handle.
        unsafe { Self::from_raw(ffi::RSMPI_Comm_f2c(handle)) }
    }

    /// What this rank has communicated so far.
    pub fn traffic(&self) -> Traffic {
        self.lock().traffic
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn check_running() -> Result<(), Error> {
    if is_initialized() && !is_finalized() { Ok(()) } else { Err(Error::NotRunning) }
}

impl equigrid_lattice::Communicator for Ranks {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    /// `MPI_Allreduce` does not promise the same bits on all ranks, and ranks that disagree on a
    /// residual part ways. So each adds the same numbers in the same order, or one adds for all.
    fn ranks_on_node(&self) -> usize {
        self.on_node
    }

    fn sum(&self, values: &mut [f64]) {
        if values.is_empty() {
            return;
        }
        if size_of_val(values) > MOST_BYTES {
            return values
                .chunks_mut(MOST_BYTES / size_of::<f64>())
                .for_each(|part| self.sum(part));
        }
        let State { traffic, gathered } = &mut *self.lock();
        traffic.global_sums += 1;
        if values.len() * self.size <= MOST_GATHERED {
            gathered.resize(values.len() * self.size, 0.0);
            self.communicator.all_gather_into(&*values, &mut gathered[..]);
            values.fill(0.0);
            for part in gathered.chunks_exact(values.len()) {
                values.iter_mut().zip(part).for_each(|(sum, term)| *sum += term);
            }
            return;
        }
        let root = self.communicator.process_at_rank(0);
        if self.rank == 0 {
            gathered.clear();
            gathered.extend_from_slice(values);
            root.reduce_into_root(&gathered[..], values, SystemOperation::sum());
        } else {
            root.reduce_into(&*values, SystemOperation::sum());
        }
        root.broadcast_into(values);
    }

    fn exchange(&self, messages: &mut [Message<'_>], meanwhile: &mut dyn FnMut()) {
        let peer = |rank: usize| self.communicator.process_at_rank(rank as i32);
        let lengths = messages.iter().flat_map(|one| [one.send.len(), one.receive.len()]);
        let count = lengths.map(|length| length.div_ceil(MOST_BYTES)).sum();
        let outcome = mpi::request::multiple_scope(count, |scope, requests| {
            let mut state = self.lock();
            for Message { tag, to, send, from, receive, .. } in messages {
                let tag = i32::from(*tag);
                // Pieces with one tag arrive in their order.
                for piece in receive.chunks_mut(MOST_BYTES) {
                    requests.add(peer(*from).immediate_receive_into_with_tag(scope, piece, tag));
                }
                for piece in send.chunks(MOST_BYTES) {
                    requests.add(peer(*to).immediate_send_with_tag(scope, piece, tag));
                }
                state.traffic.bytes += send.len() as u64;
                state.traffic.messages += 1;
            }
            // A long message moves only after a handshake, and most MPIs answer one only within a
            // call. After this one, a network card can carry on alone.
            let mut statuses = Vec::new();
            let arrived = requests.test_all(&mut statuses);
            drop(state);

            // The buffers must outlive the transfers, even in a panic.
            let outcome = catch_unwind(AssertUnwindSafe(meanwhile));
            if !arrived {
                let _state = self.lock();
                requests.wait_all(&mut statuses);
            }
            outcome
        });
        outcome.unwrap_or_else(|panic| resume_unwind(panic));
    }
}

impl Drop for Ranks {
    fn drop(&mut self) {
        if !is_finalized() {
            // SAFETY: nothing uses the field after this.
            unsafe { ManuallyDrop::drop(&mut self.communicator) }
        }
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "MPI rank {} of {}", self.rank, self.size)
    }
}
