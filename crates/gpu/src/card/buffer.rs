//! Memory on a card.

use std::marker::PhantomData;
use std::sync::Arc;

use bytemuck::Pod;

use super::{Card, Queue, locked};
use crate::error::Error;

pub(crate) struct Buffer {
    queue: Arc<Queue>,
    address: u64,
    bytes: usize,
}

/// A part of a buffer as a kernel gets it: rows of `stride` elements, which are numbered from `first`.
/// The default is an operand that is not given.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct View<'a> {
    address: u64,
    bytes: u64,
    pub(crate) stride: u32,
    pub(crate) first: u32,
    buffer: PhantomData<&'a Buffer>,
}

impl Buffer {
    /// Its values are unspecified.
    pub(crate) fn new(card: &Card, bytes: usize) -> Result<Self, Error> {
        let (queue, bytes) = (card.0.queue.clone(), bytes.max(1));
        let Some(address) = queue.driver.allocate(bytes)? else {
            return Err(card.short_of(bytes as u64, card.room()?));
        };
        let mut tally = locked(&card.0.queue.tally);
        tally.held += bytes as u64;
        tally.peak = tally.peak.max(tally.held);
        Ok(Self { queue, address, bytes })
    }

    pub(crate) fn of<T: Pod>(card: &Card, values: &[T]) -> Result<Self, Error> {
        let buffer = Self::new(card, size_of_val(values))?;
        locked(&buffer.queue.tally).uploaded += size_of_val(values) as u64;
        // SAFETY: the buffer was made for them.
        unsafe { buffer.queue.driver.write(buffer.address, bytemuck::cast_slice(values)) }?;
        Ok(buffer)
    }

    /// Fills `out` from its start, once all earlier work is done.
    pub(crate) fn read<T: Pod>(&self, out: &mut [T]) -> Result<(), Error> {
        assert!(size_of_val(out) <= self.bytes, "a read stays within its buffer");
        // SAFETY: just checked.
        unsafe { self.queue.driver.read(self.address, bytemuck::cast_slice_mut(out)) }?;
        let mut tally = locked(&self.queue.tally);
        (tally.waits, tally.downloaded) =
            (tally.waits + 1, tally.downloaded + size_of_val(out) as u64);
        Ok(())
    }

    /// In rows of `stride` elements. With zero, it is one row of any length.
    pub(crate) fn view(&self, stride: usize) -> View<'_> {
        View { stride: stride as u32, ..self.part(0, self.bytes) }
    }

    /// So many `bytes` from `offset` on.
    pub(crate) fn part(&self, offset: usize, bytes: usize) -> View<'_> {
        assert!(offset + bytes <= self.bytes, "a view stays within its buffer");
        View { address: self.address + offset as u64, bytes: bytes as u64, ..View::default() }
    }
}

impl<'a> View<'a> {
    pub(crate) fn rows(self, stride: usize, first: usize) -> View<'a> {
        Self { stride: stride as u32, first: first as u32, ..self }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        locked(&self.queue.tally).held -= self.bytes as u64;
        // SAFETY: it is this allocation's only owner.
        unsafe { self.queue.driver.free(self.address, self.bytes) };
    }
}

impl Card {
    /// `N` flags that `launch` may raise. It waits for them.
    pub(crate) fn flags<const N: usize>(
        &self,
        launch: impl FnOnce(View) -> Result<(), Error>,
    ) -> Result<[bool; N], Error> {
        let mut flags = [0_u32; N];
        let buffer = Buffer::of(self, &flags)?;
        launch(buffer.view(N))?;
        buffer.read(&mut flags)?;
        Ok(flags.map(|flag| flag != 0))
    }
}
