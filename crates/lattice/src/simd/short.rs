//! Coefficients in 16-bit fixed point, for kernels that wait for memory.

use super::{Isa, LANES, Lanes, Load, Pack, Real, Simd, Window};
use crate::with_windows;

/// [`Lanes`] with parts between -1 and 1, to within 2e-5.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub struct ShortLanes(
    /// The lower half of a word is the imaginary part. The whole word is the real part, whose last
    /// 16 bits are thus noise, so it needs no unpacking.
    pub(super) [i32; LANES],
);

// SAFETY: zero bits are valid integers.
unsafe impl bytemuck::Zeroable for ShortLanes {}
// SAFETY: any bits are valid integers, and they fill the 64 bytes.
unsafe impl bytemuck::Pod for ShortLanes {}

impl ShortLanes {
    /// What [`Window::load_short`](super::Window::load_short) gives for 1.
    pub const ONE: f64 = (1_u32 << 31) as f64;

    /// Overwrites `out` with `factor` times `values`, and tells whether all were within range.
    #[must_use]
    pub fn round_all<T: Real>(
        isa: Isa,
        factor: f64,
        values: &[Lanes<T>],
        out: &mut [Self],
    ) -> bool {
        let mut all_fit = true;
        with_windows!(isa, |_windows: T| for i in 0..out.len() {
            let (short, fits) = Self::nearest(factor, &values[i]);
            (out[i], all_fit) = (short, all_fit & fits);
        });
        all_fit
    }

    #[inline(always)]
    fn nearest<T: Real>(factor: f64, lanes: &Lanes<T>) -> (Self, bool) {
        // A sum with this number has no bits left for a fraction.
        const SHIFT: f32 = (3 << 22) as f32;
        let nearest = |units: f32| (units + SHIFT).to_bits().wrapping_sub(SHIFT.to_bits()) as i32;
        let (mut words, mut fits, unit) = ([0; LANES], true, 32768.0 * factor as f32);
        for lane in 0..LANES {
            let (re, im): (f64, f64) = (lanes.re[lane].into(), lanes.im[lane].into());
            let (re, im) = (unit * re as f32, unit * im as f32);
            fits &= (re.abs() < 32766.0) & (im.abs() < 32766.0);
            words[lane] = (nearest(re - im / 65536.0) << 16).wrapping_add(nearest(im));
        }
        (Self(words), fits)
    }
}

/// Values load times [`ONE`](Self::ONE).
impl<T: Real> Load<T> for ShortLanes {
    #[inline(always)]
    fn load<S: Simd>(&self, at: Window<T, S>) -> Pack<T, S> {
        at.load_short(self)
    }
}
