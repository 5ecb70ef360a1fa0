//! The element of a field's memory.

use equigrid_linear::C64;
use num_complex::Complex;

use super::Real;

/// The number of sites in a tile.
pub const LANES: usize = 16;

/// One complex number for each site of a tile, real and imaginary parts apart.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, align(64))]
pub struct Lanes<T> {
    /// The real parts.
    pub re: [T; LANES],
    /// The imaginary parts.
    pub im: [T; LANES],
}

// SAFETY: both members are arrays of floats, for which zero bits are valid.
unsafe impl<T: Real> bytemuck::Zeroable for Lanes<T> {}
// SAFETY: `Real` is sealed to f32 and f64. Any bits are valid, and each array fills whole 64-byte
// lines, so there is no padding.
unsafe impl<T: Real> bytemuck::Pod for Lanes<T> {}

impl<T: Real> Lanes<T> {
    /// Zero in every lane.
    // SAFETY: `Lanes` is `Zeroable`.
    pub const ZERO: Self = unsafe { std::mem::zeroed() };

    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(value: Complex<T>) -> Self {
        Self { re: [value.re; LANES], im: [value.im; LANES] }
    }

    /// The value in `lane`.
    #[inline(always)]
    pub fn get(&self, lane: usize) -> Complex<T> {
        Complex::new(self.re[lane], self.im[lane])
    }

    /// Sets the value in `lane`.
    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: Complex<T>) {
        (self.re[lane], self.im[lane]) = (value.re, value.im);
    }

    /// The sum over the lanes, in double precision.
    #[inline]
    pub fn total(&self) -> C64 {
        (0..LANES).map(|lane| T::widen(self.get(lane))).sum()
    }

    /// One in the lanes whose bit is set in `mask`, and zero in the others.
    #[inline]
    pub fn indicator(mask: u16) -> Self {
        let re = std::array::from_fn(|lane| T::round_from((mask >> lane & 1).into()));
        Self { re, ..Self::ZERO }
    }
}
