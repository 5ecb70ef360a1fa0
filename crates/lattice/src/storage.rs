//! Aligned memory, on huge pages where the system has them.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use crate::simd::Lanes;

/// The unit of storage for both precisions.
pub(crate) type Unit = Lanes<f32>;

const HUGE_PAGE: usize = 2 << 20;

/// A slice of units.
pub(crate) enum Storage {
    Heap(Vec<Unit>),
    /// A stencil streams through many large arrays at once, and on small pages it spends much of
    /// its time translating addresses.
    Mapped {
        map: MmapMut,
        start: usize,
        end: usize,
    },
}

impl Storage {
    pub(crate) fn zeroed(units: usize) -> Self {
        let bytes = units.saturating_mul(size_of::<Unit>());
        if bytes >= HUGE_PAGE
            && let Ok(map) = MmapMut::map_anon(bytes.saturating_add(HUGE_PAGE))
        {
            let start = map.as_ptr().align_offset(HUGE_PAGE);
            // Only advice: small pages work too.
            #[cfg(target_os = "linux")]
            let _ = map.advise_range(memmap2::Advice::HugePage, start, bytes);
            return Self::Mapped { map, start, end: start + bytes };
        }
        Self::Heap(vec![Unit::ZERO; units])
    }
}

impl Default for Storage {
    fn default() -> Self {
        Self::Heap(Vec::new())
    }
}

impl Deref for Storage {
    type Target = [Unit];

    #[inline(always)]
    fn deref(&self) -> &[Unit] {
        match self {
            Self::Heap(units) => units,
            Self::Mapped { map, start, end } => bytemuck::cast_slice(&map[*start..*end]),
        }
    }
}

impl DerefMut for Storage {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Unit] {
        match self {
            Self::Heap(units) => units,
            Self::Mapped { map, start, end } => bytemuck::cast_slice_mut(&mut map[*start..*end]),
        }
    }
}
