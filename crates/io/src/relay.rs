//! Sending every rank's bytes to rank 0, which alone writes.
//!
//! File systems such as NFS cache whole pages on each node. Nodes that write different parts of one
//! page can undo each other's bytes, with no error.

use std::fs::File;

use equigrid_lattice::{Communicator, Lattice, Message};

use crate::error::Result;
use crate::stream::{Sink, Target};

/// About what rank 0 receives in one round.
const ROUND_BYTES: usize = 4 << 20;

/// Lets each rank `write`, and brings the bytes to the `file` of rank 0. Collective, but only a rank
/// that has met an error returns it.
pub(crate) fn write_through_first_rank<T>(
    ranks: &Lattice,
    file: Option<&mut File>,
    write: impl FnOnce(&mut Sink<'_>) -> Result<T>,
) -> Result<T> {
    let Some(communicator) = ranks.communicator().map(|shared| &**shared) else {
        return Sink::fill(file.expect("the only rank has the file"), write);
    };
    let mut relay = Relay { ranks, communicator, file, batch: Vec::new(), outcome: Ok(()) };
    let result = Sink::fill(&mut relay, write);
    // A rank that has finished, or failed, still takes part until no other has anything to send.
    while relay.round() {}
    relay.outcome.and(result)
}

struct Relay<'a> {
    ranks: &'a Lattice,
    communicator: &'a dyn Communicator,
    file: Option<&'a mut File>,
    /// Pieces, each after its offset and its length.
    batch: Vec<u8>,
    /// The first failure to write.
    outcome: Result<()>,
}

impl Target for Relay<'_> {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.batch.extend([offset, bytes.len() as u64].map(u64::to_le_bytes).as_flattened());
        self.batch.extend_from_slice(bytes);
        if self.batch.len() * self.communicator.size() >= ROUND_BYTES {
            self.round();
        }
        Ok(())
    }
}

impl Relay<'_> {
    /// Moves the batches of all ranks to the file, and tells whether there was any.
    fn round(&mut self) -> bool {
        let lengths = self.ranks.gather(self.batch.len() as f64);
        if lengths.iter().all(|&length| length == 0.0) {
            return false;
        }
        if let Some(file) = &mut self.file {
            let mut batches: Vec<_> = lengths[1..].iter().map(|&n| vec![0; n as usize]).collect();
            let senders = (1..).zip(&mut batches).filter(|(_, batch)| !batch.is_empty());
            let mut messages: Vec<_> =
                senders.map(|(rank, batch)| Message::with_rank(rank, &[0], batch)).collect();
            self.communicator.exchange(&mut messages, &mut || ());
            if self.outcome.is_ok() {
                self.outcome = write_batches(file, batches.iter().chain([&self.batch]));
            }
        } else {
            let mut answer = [0];
            let message =
                (!self.batch.is_empty()).then(|| Message::with_rank(0, &self.batch, &mut answer));
            self.communicator.exchange({ message }.as_mut_slice(), &mut || ());
        }
        self.batch.clear();
        true
    }
}

/// In the order of the file, so that pieces of neighbouring ranks join into long writes.
fn write_batches<'a>(file: &mut File, batches: impl Iterator<Item = &'a Vec<u8>>) -> Result<()> {
    let mut pieces = Vec::new();
    for mut rest in batches.map(Vec::as_slice) {
        while let ([offset, length, ..], _) = rest.as_chunks() {
            let (piece, after) = rest[16..].split_at(u64::from_le_bytes(*length) as usize);
            pieces.push((u64::from_le_bytes(*offset), piece));
            rest = after;
        }
    }
    pieces.sort_by_key(|&(offset, _)| offset);
    Sink::fill(file, |sink| pieces.iter().try_for_each(|&(offset, piece)| sink.put(offset, piece)))
}
