//! What a lattice needs from the ranks that share it.

/// One buffer to send and one to fill, within [`Communicator::exchange`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Message<'a> {
    /// Tells apart the messages of one exchange between the same two ranks. Below 8.
    pub tag: u8,
    /// The rank that gets `send`.
    pub to: usize,
    /// The bytes to send.
    pub send: &'a [u8],
    /// The rank that fills `receive`.
    pub from: usize,
    /// Room for exactly the bytes that arrive.
    pub receive: &'a mut [u8],
}

impl<'a> Message<'a> {
    /// A message with tag 0 that sends to `rank` and receives from it.
    pub fn with_rank(rank: usize, send: &'a [u8], receive: &'a mut [u8]) -> Self {
        Self { tag: 0, to: rank, send, from: rank, receive }
    }
}

/// The ranks that share a lattice.
///
/// [`sum`](Self::sum) and [`exchange`](Self::exchange) are collective: all ranks call them in the
/// same order, each from one thread at a time.
pub trait Communicator: Send + Sync + std::fmt::Debug {
    /// This rank, from 0.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn size(&self) -> usize;

    /// The number of ranks that share this rank's memory, itself included.
    fn ranks_on_node(&self) -> usize {
        1
    }

    /// The number of ranks on which something `holds`. Collective.
    fn count(&self, holds: bool) -> usize {
        let mut count = [f64::from(holds)];
        self.sum(&mut count);
        count[0] as usize
    }

    /// Replaces each value by its sum over the ranks. All ranks must get the same bits.
    fn sum(&self, values: &mut [f64]);

    /// Starts all `messages`, calls `meanwhile` once, and waits for them.
    fn exchange(&self, messages: &mut [Message<'_>], meanwhile: &mut dyn FnMut());
}
