//! The few ranks that hold a small lattice.

use std::sync::Arc;

use crate::{Communicator, Message};

/// Some of `all` ranks, numbered anew. The others stay in step by taking part in every call, with
/// nothing to add or send.
#[derive(Debug)]
pub(crate) struct Holders {
    pub(crate) all: Arc<dyn Communicator>,
    /// For each part of the lattice, the rank among `all` that holds it.
    pub(crate) ranks: Vec<usize>,
    /// The part that this rank holds, or has handed its sites to.
    pub(crate) part: usize,
}

impl Communicator for Holders {
    fn rank(&self) -> usize {
        self.part
    }

    fn size(&self) -> usize {
        self.ranks.len()
    }

    fn sum(&self, values: &mut [f64]) {
        if self.ranks[self.part] != self.all.rank() {
            values.fill(0.0);
        }
        self.all.sum(values);
    }

    fn exchange(&self, messages: &mut [Message<'_>], meanwhile: &mut dyn FnMut()) {
        for message in messages.iter_mut() {
            (message.to, message.from) = (self.ranks[message.to], self.ranks[message.from]);
        }
        self.all.exchange(messages, meanwhile);
    }
}
