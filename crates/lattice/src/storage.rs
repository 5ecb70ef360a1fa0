//! Aligned memory, on huge pages where the system has them, that can be cut up and joined again.
#![allow(unsafe_code, reason = "several owners hold parts of one mapping")]

use std::alloc::{Layout, handle_alloc_error};
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Arc;

use memmap2::{MmapMut, MmapRaw};

use crate::simd::Lanes;

/// The unit of storage for both precisions.
pub(crate) type Unit = Lanes<f32>;

/// A stencil streams through many large arrays at once, and on small pages it spends much of its time
/// translating addresses.
const HUGE_PAGE: usize = 2 << 20;

/// A slice of units within a region of memory, which lives as long as any slice of it. No two overlap.
pub(crate) struct Storage {
    region: Option<Arc<MmapRaw>>,
    start: NonNull<Unit>,
    len: usize,
}

// SAFETY: it owns its units, as a `Vec` would.
unsafe impl Send for Storage {}
// SAFETY: as above.
unsafe impl Sync for Storage {}

impl Storage {
    /// A region of its own, unless the system refuses. Pages take memory only once they are written.
    pub(crate) fn mapped(len: usize) -> Option<Self> {
        let bytes = len.checked_mul(size_of::<Unit>())?;
        let alignment = if bytes >= HUGE_PAGE { HUGE_PAGE } else { align_of::<Unit>() };
        let region = MmapRaw::from(MmapMut::map_anon(bytes.checked_add(alignment)?).ok()?);
        let offset = region.as_ptr().align_offset(alignment);
        // Only advice: small pages work too.
        #[cfg(target_os = "linux")]
        let _ = region.advise_range(memmap2::Advice::HugePage, offset, bytes);
        let start = NonNull::new(region.as_mut_ptr().wrapping_add(offset).cast())?;
        Some(Self { region: Some(Arc::new(region)), start, len })
    }

    /// Ends the process as a `Vec` does that cannot have `len` units.
    pub(crate) fn exhausted(len: usize) -> ! {
        handle_alloc_error(Layout::array::<Unit>(len).expect("no memory is so large"))
    }

    /// Gives up its first `len` units.
    pub(crate) fn split_front(&mut self, len: usize) -> Self {
        assert!(len <= self.len);
        let front = Self { region: self.region.clone(), start: self.start, len };
        // SAFETY: `len` units from the start lie within the region.
        (self.start, self.len) = (unsafe { self.start.add(len) }, self.len - len);
        front
    }

    /// Whether `next` starts where this ends, in the same region.
    pub(crate) fn adjoins(&self, next: &Self) -> bool {
        let region = |storage: &Self| storage.region.as_ref().map(Arc::as_ptr);
        self.start.as_ptr().wrapping_add(self.len) == next.start.as_ptr()
            && region(self) == region(next)
    }

    /// Grows by `next`, which it must [adjoin](Self::adjoins).
    pub(crate) fn join(&mut self, next: Self) {
        assert!(self.adjoins(&next));
        self.len += next.len;
    }

    /// Whether dropping it would return memory to the system.
    pub(crate) fn is_whole(&self) -> bool {
        self.region.as_ref().is_some_and(|region| Arc::strong_count(region) == 1)
    }
}

impl Default for Storage {
    fn default() -> Self {
        Self { region: None, start: NonNull::dangling(), len: 0 }
    }
}

impl Deref for Storage {
    type Target = [Unit];

    #[inline(always)]
    fn deref(&self) -> &[Unit] {
        // SAFETY: the units are aligned, lie in a live mapping, are no one else's, and any bits are
        // valid for them.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl DerefMut for Storage {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Unit] {
        // SAFETY: as in `deref`.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}
