//! Field storage that returns to its lattice when dropped.
//!
//! Fresh pages cost more than a pass over them, so recycling lets code treat fields as values and
//! still keeps the allocator out of hot loops.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::simd::Lanes;
use crate::storage::{Storage, Unit};
use crate::{Lattice, Real};

/// Fields are cut from regions of this size, so that what one frees can serve others of any shape.
const REGION_BYTES_PER_SITE: usize = 1152;
const LEAST_REGION_BYTES: usize = 256 << 10;

/// The most that is kept for reuse. The Krylov bases of a batch fit, and so do the near-null vectors.
const SPARE_BYTES_PER_SITE: usize = 8192;
const LEAST_SPARE_BYTES: usize = 128 << 20;

/// The units after each buffer. Without them, equal tiles of all fields would share a set of the cache.
const GAP: usize = 9;

/// Spare storage, the most recently returned last. No two pieces adjoin.
pub(crate) struct Recycler {
    spare: Mutex<Vec<Storage>>,
    region: usize,
    limit: usize,
}

impl Recycler {
    pub(crate) fn new(volume: usize) -> Self {
        const BUFFERS_PER_REGION: usize = 64;
        let units =
            |per_site, least| volume.saturating_mul(per_site).max(least) / size_of::<Unit>();
        Self {
            spare: Mutex::default(),
            region: units(REGION_BYTES_PER_SITE, LEAST_REGION_BYTES) + BUFFERS_PER_REGION * GAP,
            limit: units(SPARE_BYTES_PER_SITE, LEAST_SPARE_BYTES),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Storage>> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn spare_bytes(&self) -> usize {
        self.lock().iter().map(|piece| piece.len() * size_of::<Unit>()).sum()
    }

    /// `units` and the gap, from the smallest piece that has them.
    fn take(&self, units: usize) -> Storage {
        let (units, mut spare) = (units.saturating_add(GAP), self.lock());
        let fitting = spare.iter().enumerate().rev().filter(|(_, piece)| piece.len() >= units);
        let mut piece = match fitting.min_by_key(|(_, piece)| piece.len()) {
            Some((place, _)) => spare.remove(place),
            None => {
                // Whole regions that are too small would only add to the peak.
                spare.retain(|piece| !piece.is_whole());
                let region = Storage::mapped(units.max(self.region));
                region
                    .or_else(|| Storage::mapped(units))
                    .unwrap_or_else(|| Storage::exhausted(units))
            }
        };
        let taken = piece.split_front(units);
        if !piece.is_empty() {
            spare.push(piece);
        }
        taken
    }

    fn give(&self, mut piece: Storage) {
        let mut spare = self.lock();
        if let Some(after) = spare.iter().position(|other| piece.adjoins(other)) {
            piece.join(spare.remove(after));
        }
        if let Some(before) = spare.iter().position(|other| other.adjoins(&piece)) {
            let after = std::mem::replace(&mut piece, spare.remove(before));
            piece.join(after);
        }
        let kept: usize = spare.iter().map(|other| other.len()).sum();
        if !piece.is_whole() || kept + piece.len() <= self.limit {
            spare.push(piece);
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
        bytemuck::cast_slice::<Unit, _>(&self.units[..self.units.len() - GAP])
    }
}

impl<T: Real> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Lanes<T>] {
        let len = self.units.len() - GAP;
        bytemuck::cast_slice_mut::<Unit, _>(&mut self.units[..len])
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        self.lattice.recycler().give(std::mem::take(&mut self.units));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::config;

    proptest! {
        #![proptest_config(config(32))]

        #[test]
        fn buffers_never_overlap_and_join_into_whole_regions(
            steps in prop::collection::vec((0..3000_usize, any::<Option<usize>>()), 1..60),
        ) {
            let (recycler, mut held) = (Recycler::new(16), Vec::new());
            for (mark, (units, returned)) in steps.into_iter().enumerate() {
                let (mut piece, mark) = (recycler.take(units), Lanes::splat((mark as f32).into()));
                piece.fill(mark);
                held.push((piece, mark));
                if let Some(index) = returned {
                    recycler.give(held.swap_remove(index % held.len()).0);
                }
            }
            for (piece, mark) in held {
                prop_assert!(piece.iter().all(|unit| *unit == mark));
                recycler.give(piece);
            }
            prop_assert!(recycler.lock().iter().all(Storage::is_whole));
        }
    }

    #[test]
    fn what_small_buffers_free_serves_a_large_one() {
        let recycler = Recycler::new(16);
        let small = [100, 200, 300].map(|units| recycler.take(units));
        let start = small[0].as_ptr();
        small.into_iter().for_each(|piece| recycler.give(piece));
        assert_eq!(recycler.take(600).as_ptr(), start);
    }
}
