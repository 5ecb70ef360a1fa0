//! Field storage that returns to its lattice when dropped.
//!
//! Fresh pages cost more than a pass over them, so recycling lets code treat fields as values and
//! still keeps the allocator out of hot loops.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::simd::Lanes;
use crate::storage::{Storage, Unit};
use crate::{Lattice, Real};

/// Spare buffers, the most recently returned last.
pub(crate) struct Recycler {
    spare: Mutex<Spare>,
    limit: usize,
}

#[derive(Default)]
struct Spare {
    buffers: VecDeque<Storage>,
    units: usize,
}

impl Recycler {
    pub(crate) fn new(volume: usize) -> Self {
        // The Krylov bases of a batch fit, and so do the near-null vectors.
        const BYTES_PER_SITE: usize = 4096;
        const LEAST_BYTES: usize = 128 << 20;
        let limit = volume.saturating_mul(BYTES_PER_SITE).max(LEAST_BYTES) / size_of::<Unit>();
        Self { spare: Mutex::default(), limit }
    }

    fn lock(&self) -> MutexGuard<'_, Spare> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self, units: usize) -> Storage {
        let mut spare = self.lock();
        let found = spare.buffers.iter().rposition(|buffer| buffer.len() == units);
        if let Some(buffer) = found.and_then(|place| spare.buffers.remove(place)) {
            spare.units -= units;
            return buffer;
        }
        drop(spare);
        Storage::zeroed(units)
    }

    fn give(&self, buffer: Storage) {
        if buffer.is_empty() || buffer.len() > self.limit / 2 {
            return;
        }
        let mut spare = self.lock();
        spare.units += buffer.len();
        spare.buffers.push_back(buffer);
        while spare.units > self.limit {
            spare.units -= spare.buffers.pop_front().map_or(0, |oldest| oldest.len());
        }
    }
}

/// A slice of [`Lanes`] on loan from a lattice.
pub(crate) struct Buffer<T> {
    pub(crate) lattice: Lattice,
    units: Storage,
    precision: PhantomData<T>,
}

impl<T: Real> Buffer<T> {
    /// `len` elements with unspecified values.
    pub(crate) fn scratch(lattice: &Lattice, len: usize) -> Self {
        let units = lattice.recycler().take(len * (size_of::<Lanes<T>>() / size_of::<Unit>()));
        Self { lattice: lattice.clone(), units, precision: PhantomData }
    }
}

impl<T: Real> Deref for Buffer<T> {
    type Target = [Lanes<T>];

    #[inline(always)]
    fn deref(&self) -> &[Lanes<T>] {
        bytemuck::cast_slice::<Unit, _>(&self.units)
    }
}

impl<T: Real> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Lanes<T>] {
        bytemuck::cast_slice_mut::<Unit, _>(&mut self.units)
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        self.lattice.recycler().give(std::mem::take(&mut self.units));
    }
}
