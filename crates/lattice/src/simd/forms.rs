//! The forms in which memory holds one complex number for each site of a tile.

use super::{Lanes, Pack, Real, Simd, Window};

/// A form that a kernel can read in precision `T`.
pub trait Load<T: Real>: bytemuck::Pod {
    /// The window `at` of these numbers.
    fn load<S: Simd>(&self, at: Window<T, S>) -> Pack<T, S>;
}

/// A form that it can write too.
pub trait Store<T: Real>: Load<T> {
    /// Overwrites the window `at` of these numbers.
    fn store<S: Simd>(&mut self, at: Window<T, S>, value: Pack<T, S>);
}

impl<T: Real> Load<T> for Lanes<T> {
    #[inline(always)]
    fn load<S: Simd>(&self, at: Window<T, S>) -> Pack<T, S> {
        at.load(self)
    }
}

impl<T: Real> Store<T> for Lanes<T> {
    #[inline(always)]
    fn store<S: Simd>(&mut self, at: Window<T, S>, value: Pack<T, S>) {
        at.store(self, value);
    }
}
