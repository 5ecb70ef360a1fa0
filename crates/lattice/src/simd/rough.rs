//! Vectors in 16-bit floating point, for kernels that wait for memory.

use super::{LANES, Load, Pack, Real, Simd, Store, Window};

// With its noise, a real part of zero would load as a subnormal number, on which many processors
// take a hundred times as long. Mending that in a store costs far less than in every load.

/// The share of the imaginary part that keeps the real one from being zero.
const TRACE: f32 = 1.0 / (1 << 20) as f32;
/// A smaller number is stored as zero, without a sign.
const FLOOR: f32 = 1e-22;

/// [`Lanes`](super::Lanes) with a relative error of about 2e-3, from 1e-22 to the largest f32.
///
/// Unlike fixed point or IEEE's half, this needs no scale, and so no global sum to find one.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub struct RoughLanes(
    /// The lower half of a word is the upper half of the imaginary part. The whole word is the real
    /// part, whose last 16 bits are thus noise, so it needs no unpacking.
    pub(super) [u32; LANES],
);

// SAFETY: zero bits are valid integers.
unsafe impl bytemuck::Zeroable for RoughLanes {}
// SAFETY: any bits are valid integers, and they fill the 64 bytes.
unsafe impl bytemuck::Pod for RoughLanes {}

impl<T: Real> Load<T> for RoughLanes {
    #[inline(always)]
    fn load<S: Simd>(&self, at: Window<T, S>) -> Pack<T, S> {
        let words = &self.0[at.lanes()];
        Pack {
            re: at.convert(words, f32::from_bits),
            im: at.convert(words, |word| f32::from_bits(word << 16)),
        }
    }
}

impl<T: Real> Store<T> for RoughLanes {
    #[inline(always)]
    fn store<S: Simd>(&mut self, at: Window<T, S>, value: Pack<T, S>) {
        let single = |real: T| Into::<f64>::into(real) as f32;
        let (words, re, im) = (&mut self.0[at.lanes()], value.re.reals(), value.im.reals());
        for lane in 0..words.len() {
            let (re, im) = (single(re[lane]), single(im[lane]));
            // The noise is half a unit on average, so the real part is cut off and not rounded.
            let upper = (re + TRACE * im).to_bits() & 0xffff_0000;
            let word = upper | im.to_bits().wrapping_add(0x8000) >> 16;
            words[lane] = if re.abs() + im.abs() < FLOOR { 0 } else { word };
        }
    }
}
