//! Ranks that are threads of one process, to test distributed code without MPI.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use crate::{Communicator, Coordinates, Error, Lattice, Message};

/// Runs `body` once for each part of a lattice of size `dims` cut into `split` parts, each on a
/// thread of its own, and returns the results in rank order.
///
/// # Panics
///
/// If `body` panics, or if a rank ends while another waits for it.
pub fn on_ranks<R: Send>(
    dims: Coordinates,
    split: Coordinates,
    body: impl Fn(&Lattice) -> R + Sync,
) -> Result<Vec<R>, Error> {
    let size = split.iter().product();
    let mut ranks: Vec<_> =
        (0..size).map(|rank| Mailbox { rank, to: Vec::new(), from: Vec::new() }).collect();
    for sender in 0..size {
        for receiver in 0..size {
            let (to, from) = channel();
            ranks[sender].to.push(to);
            ranks[receiver].from.push(Mutex::new(from));
        }
    }
    let run = |rank: Mailbox| {
        let lattice = Lattice::distributed(dims, split, Arc::new(rank))?;
        // A pool of its own keeps a waiting rank from blocking another rank's kernels.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread");
        Ok(pool.install(|| body(&lattice)))
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = ranks.into_iter().map(|rank| scope.spawn(|| run(rank))).collect();
        let results = threads.into_iter().map(|thread| thread.join());
        results.map(|result| result.unwrap_or_else(|p| std::panic::resume_unwind(p))).collect()
    })
}

/// One ordered channel to and from every rank.
#[derive(Debug)]
struct Mailbox {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Vec<Mutex<Receiver<Vec<u8>>>>,
}

impl Mailbox {
    fn send(&self, rank: usize, bytes: &[u8]) {
        self.to[rank].send(bytes.to_vec()).expect("another rank has ended");
    }

    fn receive(&self, rank: usize, bytes: &mut [u8]) {
        let from = self.from[rank].lock().expect("this rank has panicked");
        let patience = std::time::Duration::from_secs(300);
        bytes.copy_from_slice(&from.recv_timeout(patience).expect("another rank has ended"));
    }
}

impl Communicator for Mailbox {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.to.len()
    }

    fn sum(&self, values: &mut [f64]) {
        (0..self.size()).for_each(|rank| self.send(rank, bytemuck::cast_slice(values)));
        values.fill(0.0);
        let mut part = values.to_vec();
        for rank in 0..self.size() {
            self.receive(rank, bytemuck::cast_slice_mut(&mut part));
            values.iter_mut().zip(&part).for_each(|(sum, term)| *sum += term);
        }
    }

    fn exchange(&self, messages: &mut [Message<'_>], meanwhile: &mut dyn FnMut()) {
        messages.iter().for_each(|message| self.send(message.to, message.send));
        meanwhile();
        messages.iter_mut().for_each(|message| self.receive(message.from, message.receive));
    }
}
